/* Runs the boards' encoder. In: u16 records, u16 size, a plain frame. Out: u16 size, and the frame without its CRC. */
#include <stdio.h>
#include <string.h>
#include "../../device/c/wirebind_compress.h"

int main(void) {
  static _Alignas(4) uint8_t plain[1 << 14], out[1 << 15];
  for (uint16_t head[2]; fread(head, 2, 2, stdin) == 2 && fread(plain, 1, head[1], stdin) == head[1];) {
    memset(out, 0xee, sizeof(out));
    const uint16_t size = wirebindCompress(plain, head[1], head[0], out);
    for (size_t i = head[1]; i < sizeof(out); i++) {
      if (out[i] != 0xee) return fputs("it wrote past its buffer\n", stderr), 1;
    }
    fwrite(&size, 2, 1, stdout);
    fwrite(out, 1, size ? size - 4 : 0, stdout);
  }
  return 0;
}
