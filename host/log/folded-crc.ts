/**
 * A CRC-32 of long inputs with twice the speed of Node's on x64, where its zlib uses tables alone.
 *
 * x^300 + x^155 + x^117 + x^89 + 1 is a multiple of the CRC's polynomial (Sam Russell, "Chorba", 2024), and so it is with
 * bytes in place of bits. Dividing by it takes four exclusive-ors for each 16 bytes, in WebAssembly's vectors, and leaves
 * a short remainder that has the CRC of the whole input.
 */
import { crc32 } from "node:zlib";
import type { Crc32 } from "../../protocol/wire/crc32.ts";

const DEGREE = 300;
const POWERS = [0, 89, 117, 155];

/** What one turn of the loop takes. The remainder is whole turns too. */
const TURN = 64;
const REMAINDER = 320;

/** In the one page of memory, the input ends here, and its remainder is made after it. */
const END = 0x4000;
export const MAX_FOLDED_BYTES = END - DEGREE - TURN;

/** For each byte from `at + DEGREE` up to `end + DEGREE`, mixes the earlier bytes at POWERS into the one at `to`. */
type Fold = (at: number, end: number, to: number) => void;

/** As much of WebAssembly as is used here: Node's types leave it out. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: { f: Fold; m: { buffer: ArrayBuffer } } };
};

/** A module that exports its memory as `m`, and a Fold as `f`. */
function assemble(): Uint8Array {
  const number = (n: number): number[] => (n < 64 ? [n] : [0x80 | (n & 0x7f), ...number(n >> 7)]);
  const sized = (...bytes: number[]): number[] => [...number(bytes.length), ...bytes];
  const [AT, UNTIL, TO] = [0, 1, 2];
  const get = (local: number): number[] => [0x20, local];
  const load = (local: number, offset: number): number[] => [...get(local), 0xfd, 0x00, 0, ...number(offset)];
  const store = (offset: number): number[] => [0xfd, 0x0b, 0, ...number(offset)];
  const advance = (local: number): number[] => [...get(local), 0x41, ...number(TURN), 0x6a, 0x21, local];
  const [XOR, LOOP, AGAIN_IF_LESS, CLOSE] = [[0xfd, 0x51], [0x03, 0x40], [0x49, 0x0d, 0], 0x0b];
  const vector = (offset: number): number[] => {
    const mixed = POWERS.flatMap((power) => [...load(AT, offset + power), ...XOR]);
    return [...get(TO), ...load(TO, offset), ...mixed, ...store(offset)];
  };
  const turn = [...[0, 16, 32, 48].flatMap(vector), ...advance(AT), ...advance(TO)];
  const code = [...LOOP, ...turn, ...get(AT), ...get(UNTIL), ...AGAIN_IF_LESS, CLOSE, CLOSE];
  return Uint8Array.from(
    [
      [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0],
      [1, ...sized(1, 0x60, 3, 0x7f, 0x7f, 0x7f, 0)], // one type: three i32, and no result
      [3, ...sized(1, 0)], // one function, of that type
      [5, ...sized(1, 1, 1, 1)], // one memory, of one page
      [7, ...sized(2, ...sized(0x66), 0, 0, ...sized(0x6d), 2, 0)], // the exports
      [10, ...sized(1, ...sized(0, ...code))],
    ].flat(),
  );
}

/** For inputs of 512 up to MAX_FOLDED_BYTES. Throws where WebAssembly or its vectors are not to be had. */
export function foldedCrc32(): Crc32 {
  const { f: fold, m } = new WebAssembly.Instance(new WebAssembly.Module(assemble())).exports;
  const memory = new Uint8Array(m.buffer);
  const view = new DataView(m.buffer);
  const remainder = memory.subarray(END, END + REMAINDER);
  const quotientEnd = END - REMAINDER;
  return (bytes, start, end) => {
    const from = END - (end - start);
    // Zeros before an input do not change its remainder. The CRC's starting value is the same as inverting four bytes.
    const first = from & -TURN;
    memory.fill(0, first - DEGREE, from);
    memory.set(bytes.subarray(start, end), from);
    view.setInt32(from, ~view.getInt32(from));
    fold(first - DEGREE, quotientEnd - DEGREE, first);
    memory.copyWithin(END, quotientEnd, END).fill(0, quotientEnd, END);
    fold(quotientEnd - DEGREE, END - DEGREE, END);
    return crc32(remainder, 0xffffffff);
  };
}
