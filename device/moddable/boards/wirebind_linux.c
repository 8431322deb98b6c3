/*
 * A headless Linux program (`mcconfig -p x-cli-lin`), for which the SDK has no main(). Its argument names the serial
 * port; without one, frames go to standard output. It ends when it has no timer and no port left.
 */
#include "xsAll.h"
#include "mc.xs.h"
#include "wirebind_board.h"

#include <fcntl.h>
#include <glib.h>
#include <poll.h>

static const char *gDevice;
/* Preloaded, and so never collected. */
static xsSlot gRuntime;

uint32_t wirebindBoardTicks(void) {
  return (uint32_t)(g_get_monotonic_time() / 1000);
}

void wirebindBoardSleep(uint32_t ms) {
  g_usleep(1000 * ms);
}

uint32_t wirebindBoardRandom(void) {
  return g_random_int();
}

int wirebindBoardUart(int *transmitPin, const char **device) {
  *device = gDevice;
  return gDevice != NULL;
}

const char *wirebindUsbOpen(void) {
  return isatty(STDOUT_FILENO) ? "frames are binary: name a serial port, or redirect standard output" : NULL;
}

/* A pipe that polls as writable takes PIPE_BUF bytes without blocking. */
uint32_t wirebindUsbWrite(const uint8_t *bytes, uint32_t count) {
  struct pollfd output = {STDOUT_FILENO, POLLOUT};
  if (poll(&output, 1, 0) < 1) return 0;
  const ssize_t written = write(STDOUT_FILENO, bytes, count < PIPE_BUF ? count : PIPE_BUF);
  if (written >= 0 || errno == EAGAIN || errno == EINTR) return written < 0 ? 0 : written;
  perror("cannot write to standard output");
  exit(1);
}

int wirebindBoardReceivePin(void) {
  return 0;
}

void wirebindUsbExpectInput(void) {}

/* Requests come on standard input when frames go to standard output, unless somebody types there. */
uint32_t wirebindBoardRead(const char *device, uint8_t *bytes, uint32_t max) {
  struct pollfd input = {device ? open(device, O_RDONLY | O_NOCTTY | O_NONBLOCK) : STDIN_FILENO, POLLIN};
  const int ready = (device || !isatty(input.fd)) && poll(&input, 1, 0) > 0;
  const ssize_t count = ready ? read(input.fd, bytes, max) : 0;
  if (device && input.fd >= 0) close(input.fd);
  return count > 0 ? count : 0;
}

/* The file of get(domain, key) and set(domain, key, bytes), under $XDG_DATA_HOME. */
static char *storagePath(xsMachine *the) {
  return g_build_filename(g_get_user_data_dir(), xsToString(xsArg(0)), xsToString(xsArg(1)), NULL);
}

void wirebind_storage_get(xsMachine *the) {
  char *path = storagePath(the), *bytes = NULL;
  gsize size;
  if (g_file_get_contents(path, &bytes, &size, NULL)) xsResult = xsArrayBuffer(bytes, size);
  g_free(bytes);
  g_free(path);
}

void wirebind_storage_set(xsMachine *the) {
  char *path = storagePath(the), *folder = g_path_get_dirname(path);
  const int saved = !g_mkdir_with_parents(folder, 0700) &&
                    g_file_set_contents(path, xsToArrayBuffer(xsArg(2)), xsGetArrayBufferLength(xsArg(2)), NULL);
  g_free(folder);
  g_free(path);
  if (!saved) xsUnknownError("cannot write in %s", g_get_user_data_dir());
}

/* Does what the boards' abort hook does, and writes the cause to stderr as well. */
void fxAbort(txMachine *the, int status) {
  static int aborting;
  if (aborting++) exit(1);
  if (status == XS_JAVASCRIPT_STACK_OVERFLOW_EXIT || status == XS_NATIVE_STACK_OVERFLOW_EXIT) {
    fprintf(stderr, "%s\n", fxAbortString(status));
    exit(1);
  }
  const int thrown = status == XS_UNHANDLED_EXCEPTION_EXIT || status == XS_UNHANDLED_REJECTION_EXIT;
  xsBeginHost(the);
  xsVars(2);
  xsVar(0) = xsVar(1) = xsException;
  xsException = xsUndefined;
  fprintf(stderr, "%s%s%s\n", fxAbortString(status), thrown ? ": " : "", thrown ? xsToString(xsVar(1)) : "");
  xsVar(1) = xsString(fxAbortString(status));
  xsCall2(gRuntime, xsID("reportAbort"), xsVar(1), xsVar(0));
  xsEndHost(the);
  exit(1);
}

/* With nothing to wait for, GLib would sleep for ever on its own wake-up descriptor alone. */
static int hasWork(void) {
  gint priority, timeout;
  const gboolean ready = g_main_context_prepare(NULL, &priority);
  GPollFD descriptors[2];
  return ready || g_main_context_query(g_main_context_default(), priority, &timeout, descriptors, 2) > 1 || timeout >= 0;
}

int main(int argc, char **argv) {
  gDevice = argc > 1 ? argv[1] : NULL;
  xsMachine *machine = fxPrepareMachine(NULL, xsPreparation(), "wirebind", NULL, NULL);
  if (!machine) return 1;
  xsBeginHost(machine);
  gRuntime = xsImportNow("wirebind/runtime");
  xsImportNow("main");
  xsEndHost(machine);
  g_main_context_acquire(g_main_context_default());
  for (;;) {
    /* After each turn, since a timer for this would keep the program from ending. */
    xsBeginHost(machine);
    xsCall0(gRuntime, xsID("reportRejection"));
    xsEndHost(machine);
    if (!hasWork()) return 0;
    g_main_context_iteration(NULL, TRUE);
  }
}
