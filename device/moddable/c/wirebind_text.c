/* What variable-size records need that would allocate in JavaScript, as even reading a string's length does. */
#include "xsPlatform.h"
#include "xsmc.h"
#include "wirebind_port.h"

/* The UTF-16 surrogate that three bytes spell, or 0. */
static uint32_t surrogateAt(const uint8_t *text) {
  return text[0] == 0xed && text[1] >= 0xa0 ? 0xd000 | (text[1] & 0x3f) << 6 | (text[2] & 0x3f) : 0;
}

/*
 * XS holds strings as UTF-8, except that NUL is C0 80 and that a surrogate may stand alone in three bytes. A pair
 * becomes the four bytes of its character, and a lone one U+FFFD.
 */
int32_t wirebindToUtf8(const char *text, uint8_t *to, uint32_t max) {
  uint32_t size = 0;
  for (const uint8_t *from = (const uint8_t *)text; *from;) {
    const uint32_t high = surrogateAt(from), low = high && high < 0xdc00 ? surrogateAt(from + 3) : 0;
    if (low >= 0xdc00) {
      const uint32_t code = 0x10000 + ((high & 0x3ff) << 10) + (low & 0x3ff);
      if (size + 4 > max) return -1;
      to[size++] = 0xf0 | code >> 18;
      for (int shift = 12; shift >= 0; shift -= 6) to[size++] = 0x80 | (code >> shift & 0x3f);
      from += 6;
    } else if (high) {
      if (size + 3 > max) return -1;
      c_memcpy(to + size, "\xef\xbf\xbd", 3);
      size += 3;
      from += 3;
    } else {
      const int nul = from[0] == 0xc0 && from[1] == 0x80;
      if (size == max) return -1;
      to[size++] = nul ? 0 : *from;
      from += 1 + nul;
    }
  }
  return size;
}

/* putText(text, bytes, at, max) */
void wirebind_put_text(xsMachine *the) {
  xsmcSetInteger(xsResult, -1);
  const xsType type = xsmcTypeOf(xsArg(0));
  if (type != xsStringType && type != xsStringXType) return;
  const uint32_t at = xsmcToInteger(xsArg(2));
  uint32_t max = xsmcToInteger(xsArg(3));
  void *bytes;
  xsUnsignedValue length;
  xsmcGetBufferWritable(xsArg(1), &bytes, &length);
  if (at > length) return;
  if (max > length - at) max = length - at;
  xsmcSetInteger(xsResult, wirebindToUtf8(xsmcToString(xsArg(0)), (uint8_t *)bytes + at, max));
}

void wirebind_is_number(xsMachine *the) {
  const xsType type = xsmcTypeOf(xsArg(0));
  xsmcSetBoolean(xsResult, type == xsIntegerType || type == xsNumberType);
}

/* attempt(action, first, second). A `try` in JavaScript calls malloc each time it is entered. */
void wirebind_attempt(xsMachine *the) {
  xsTry {
    xsCallFunction2(xsArg(0), xsUndefined, xsArg(1), xsArg(2));
    xsmcSetBoolean(xsResult, 1);
  }
  xsCatch {
    xsException = xsUndefined;
    xsmcSetBoolean(xsResult, 0);
  }
}
