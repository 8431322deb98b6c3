/* A real pseudo-terminal for tests. Prints the path of its port on stderr, then copies stdin to the port's reader and
   what is written to the port to stdout. Ending this program is unplugging the board.
   With the argument "cooked" the port keeps a new terminal's settings, echo included, until its reader changes them. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

int main(int argc, char **argv) {
  static char in[65536], out[65536];
  ssize_t from = 0, to = 0;
  struct termios settings;

  int master = posix_openpt(O_RDWR | O_NOCTTY);
  if (master < 0 || grantpt(master) || unlockpt(master)) return perror("pty"), 1;
  /* Holding the port open keeps its bytes and settings while no reader has it. */
  int port = open(ptsname(master), O_RDWR | O_NOCTTY);
  if (port < 0 || tcgetattr(port, &settings)) return perror("pty"), 1;
  if (argc < 2 || strcmp(argv[1], "cooked")) cfmakeraw(&settings);
  tcsetattr(port, TCSANOW, &settings);
  fcntl(master, F_SETFL, O_NONBLOCK);
  fprintf(stderr, "%s\n", ptsname(master));

  for (;;) {
    struct pollfd waits[] = {{from < to ? -1 : 0, POLLIN, 0}, {master, POLLIN | (from < to ? POLLOUT : 0), 0}};
    if (poll(waits, 2, -1) < 0 && errno != EINTR) return 1;
    if (waits[0].revents) {
      from = 0;
      if ((to = read(0, in, sizeof in)) <= 0) return 0;
    }
    if (waits[1].revents & POLLOUT) {
      ssize_t written = write(master, in + from, to - from);
      if (written > 0) from += written;
    }
    if (waits[1].revents & POLLIN) {
      ssize_t count = read(master, out, sizeof out);
      if (count > 0 && write(1, out, count) != count) return 1;
    }
  }
}
