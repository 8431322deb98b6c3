/*
 * Recognises the SDK's request for the bootloader in a USB port's control lines. Its upload tool holds RTS alone for
 * 100 ms, then DTR alone for 50 ms, and drops both. The last two steps are not enough: they are also what opening and
 * closing a port does on Windows. Nordic's driver tells of the lines only when DTR changes.
 */
#ifndef WIREBIND_UPLOAD_H
#define WIREBIND_UPLOAD_H

#include <stdint.h>

/* As in the SET_CONTROL_LINE_STATE request. */
enum { kWirebindDtr = 1, kWirebindRts = 2, kWirebindUploadMs = 500 };

typedef struct {
  uint32_t rtsAloneAt;
  uint8_t lines, sawRtsAlone;
} WirebindUploadWatch;

static int wirebindAsksForUpload(WirebindUploadWatch *watch, uint8_t lines, uint32_t ms) {
  const uint8_t before = watch->lines;
  watch->lines = lines;
  if (lines == (kWirebindDtr | kWirebindRts)) {
    watch->sawRtsAlone = 0;
  } else if (lines == kWirebindRts && before != lines) {
    watch->sawRtsAlone = 1;
    watch->rtsAloneAt = ms;
  }
  return before == kWirebindDtr && !lines && watch->sawRtsAlone && ms - watch->rtsAloneAt < kWirebindUploadMs;
}

#endif
