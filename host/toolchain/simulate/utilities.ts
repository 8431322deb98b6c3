/** Espruino's `E`. A test compares it with the real interpreter. */
import { crc32 } from "node:zlib";
import type { Machine, Realm } from "./machine.ts";
import { binaryString, flatten } from "./typed-arrays.ts";

type Numbers = ArrayLike<number> | string;
type Elements = Uint8Array | Uint16Array | Uint32Array;

export const clip = (value: number, low: number, high: number): number => Math.min(high, Math.max(low, value));

const numbersOf = (list: Numbers): number[] => Array.from(typeof list === "string" ? flatten(list) : list, Number);
const sum = (list: number[]): number => list.reduce((total, value) => total + value, 0);

export function utilities(global: Realm, machine: Machine): object {
  const toText = (...data: unknown[]): string => binaryString(flatten(data));
  return Object.assign(new global.Object(), {
    CRC32: (data: unknown) => crc32(flatten(data)),
    toUint8Array: (...data: unknown[]) => new global.Uint8Array(flatten(data)),
    toArrayBuffer: (text: string) => new global.Uint8Array(flatten(text)).buffer,
    toString: toText,
    toFlatString: toText,
    clip,
    sum: (list: Numbers) => sum(numbersOf(list)),
    // Espruino's is the sum of the squares, not their mean.
    variance: (list: Numbers, mean: number) => sum(numbersOf(list).map((value) => (value - mean) ** 2)),
    convolve(first: Numbers, second: Numbers, offset = 0) {
      const other = numbersOf(second);
      return sum(numbersOf(first).map((value, i) => value * (other.at((i + offset) % other.length) as number)));
    },
    reverseByte: (byte: number) => [0, 1, 2, 3, 4, 5, 6, 7].reduce((out, bit) => (out << 1) | ((byte >> bit) & 1), 0),
    mapInPlace,
    hwRand: () => (machine.random() * 2 ** 32) | 0,
    getTemperature: () => 21 + Math.sin(machine.clock() / 60000),
    getAnalogVRef: () => 3.3,
    getBattery: () => 100,
    getConsole: () => (machine.isParked() ? "LoopbackA" : "USB"),
    getErrorFlags: () => new global.Array(),
    setFlags() {},
    enableWatchdog() {},
    kickWatchdog() {},
    defrag() {},
  });
}

/** Cuts `from` into values of `bits` each: the highest bits first, or the lowest if `bits` is negative. */
function mapInPlace(from: Elements, to: Elements, map?: Numbers | ((value: number, at: number) => number), bits = 0) {
  const width = 8 * from.BYTES_PER_ELEMENT;
  const size = Math.abs(bits) || width;
  const bitAt = (at: number): number =>
    (from[Math.floor(at / width)] >> (bits < 0 ? at % width : width - 1 - (at % width))) & 1;
  const begun = (i: number): number => Math.ceil((i * size) / width);
  for (let i = 0; i < to.length && (begun(i) < from.length || (i + 1) * size <= from.length * width); i++) {
    let value = 0;
    for (let bit = 0; bit < size; bit++) value |= bitAt(i * size + bit) << (bits < 0 ? bit : size - 1 - bit);
    if (typeof map === "function") to[i] = map(value, begun(i));
    else to[i] = map ? Number(map[value]) : value;
  }
}
