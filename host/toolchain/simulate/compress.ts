/** What device/c/wirebind_compress.h does on a board, byte for byte. */
import {
  AT_BODY,
  AT_FINGERPRINT,
  AT_KIND,
  AT_RUN,
  AT_SEQ,
  AT_TICKS,
  CONTROL_ENVELOPE_BYTES,
  ENVELOPE_BYTES,
  KIND_BATCH,
  KIND_COMPRESSED_BATCH,
  KIND_COMPRESSED_SAMPLES,
  PAYLOAD_HEAD,
} from "../../../protocol/wire/constants.ts";
import { COUNT_BITS, columnBytes, RUN_LENGTH } from "../../../protocol/wire/expand.ts";
import { buildFrame, readU16, readU32 } from "../../../protocol/wire/frame.ts";
import { ItemReader } from "../../../protocol/wire/item-reader.ts";
import { itemHead } from "../../../protocol/wire/item-writer.ts";

class Bits {
  readonly bytes: number[] = [];
  private free = 0;

  put(value: number, width: number): void {
    for (let done = 0; done < width; ) {
      if (this.free === 0) {
        this.bytes.push(0);
        this.free = 8;
      }
      const part = Math.min(this.free, width - done);
      this.bytes[this.bytes.length - 1] |= ((value >>> done) << (8 - this.free)) & 0xff;
      this.free -= part;
      done += part;
    }
  }
}

/** The whole compressed form of a batch or samples frame of so many records, or undefined if it would be no smaller. */
export function compressFrame(plain: Uint8Array, records: number): Uint8Array | undefined {
  const batch = plain[AT_KIND] === KIND_BATCH;
  const body = new ItemReader(plain);
  body.at = AT_BODY;
  const bits = new Bits();
  bits.put(records, COUNT_BITS);
  let shortest = ENVELOPE_BYTES + 1;
  body.each(4, (index) => {
    const tag = body.head(6);
    const array = body.string(2);
    shortest += 2 + itemHead(2, array.length).length + array.length;
    const rows = index > 0 || batch ? records : 1;
    const [stride, size] = [array.length / rows, columnBytes(tag)];
    bits.put(tag, 8);
    bits.put(stride, COUNT_BITS);
    for (let column = 0; column < stride; column += size) {
      const values = Array.from({ length: rows }, (_, row) => readU32(array, row * stride + column));
      putColumn(bits, values, size, index === 0 && batch);
    }
  });
  const { length } = bits.bytes;
  if (CONTROL_ENVELOPE_BYTES + length >= shortest) return undefined;
  const head = {
    kind: batch ? KIND_COMPRESSED_BATCH : KIND_COMPRESSED_SAMPLES,
    run: readU16(plain, AT_RUN),
    fingerprint: readU32(plain, AT_FINGERPRINT),
    seq: readU32(plain, AT_SEQ),
    ticks: readU32(plain, AT_TICKS),
  };
  return buildFrame(head, Uint8Array.from([PAYLOAD_HEAD, length >> 8, length, ...bits.bytes]));
}

/** Only the low `size` bytes of each value count. */
function putColumn(bits: Bits, values: readonly number[], size: number, stamps: boolean): void {
  const unused = 32 - 8 * size;
  const codes = values.map((value, row) => {
    const expected = row === 0 ? 0 : stamps && row > 1 ? 2 * values[row - 1] - values[row - 2] : values[row - 1];
    const miss = ((value - expected) << unused) >> unused;
    return (miss << 1) ^ (miss >> 31);
  });
  for (let row = 0; row < codes.length; ) {
    const run = codes.slice(row, row + (row < (stamps ? 2 : 1) ? 1 : RUN_LENGTH));
    const width = 32 - Math.clz32(run.reduce((any, code) => any | code));
    bits.put(width, 4 + (size >> 1));
    for (const code of run) bits.put(code, width);
    row += run.length;
  }
}
