/** Loads the native packer of c/packer.c where it is sure to work, and puts it in front of a stream's plain writer. */
import { KIND_VARIABLE } from "../../protocol/wire/constants.ts";
import type { VariableStream } from "../variable-stream.ts";
import { Bytes, bytesOf, Words } from "./frames.ts";
import type { Frame } from "./globals.ts";
import { clock } from "./port.ts";
import type { RingPort } from "./ring.ts";

type Write = (value: unknown) => boolean;
type Native = (...args: unknown[]) => number;

declare const E: {
  nativeCall(address: number, signature: string): Native;
  asUTF8(text: string): string;
  /** Of a value's cell; or of its bytes, and 0 if they do not lie in one piece. */
  getAddressOf(value: unknown, ofBytes?: number): number;
};
declare const process: {
  memory(collect: boolean): { free: number; blocksize: number; stackEndAddress?: number };
  env: { EXPTR?: number };
};
declare const global: object;
declare function atob(text: string): string;
declare function peek8(address: number, count: number): Uint8Array<ArrayBuffer>;
declare function peek32(address: number): number;
declare function poke32(address: number, words: number[]): void;
/** Set by the build. */
declare const APP_COMPRESSES: boolean;
declare const APP_NAMES_PORT: boolean;
declare const APP_RESENDS: boolean;
/** The linked code in base64, and the places of its two entries. */
declare const WIREBIND_PACKER_CODE: string;
declare const WIREBIND_PACKER_WRITE: number;
declare const WIREBIND_PACKER_COMPRESS: number;

let compress: Native;

/** The packer's `write`, if this board can run it. */
export const native = /* @__PURE__ */ load();

function load(): Native | undefined {
  // Loading takes up to 800 cells for a moment. A board with little more needs them for its app.
  const LEAST_FREE_CELLS = 1000;
  // The checksum of 40 zeros with 1 for ticks, and the known record as two i32 from offset 25.
  const KNOWN_SUM = 3998558168;
  // Only firmware for a bare ARM processor reports its stack, and the smallest has no native calls.
  if (!E.nativeCall) return undefined;
  const memory = process.memory(false);
  const table = memory.stackEndAddress && memory.free > LEAST_FREE_CELLS && process.env.EXPTR;
  if (!table) return undefined;
  const addressOf = E.getAddressOf;
  const code = atob(WIREBIND_PACKER_CODE);
  const size = memory.blocksize;
  const start = addressOf(code) + size;
  // Only a flat string has its bytes right after its cell. Any other is in pieces, or in flash.
  if (start !== addressOf(code, 1)) return undefined;
  const frame = new Bytes(40);
  const sum = new Words(1);
  // The global object is cell 1. A cell's third link starts after four bytes and two links, whose width is to be found.
  const cells = addressOf(global) - size;
  for (let bits = 8; bits <= 16; bits++) {
    const link = new Words(peek8(addressOf(sum) + 4 + (bits >> 2), 4).buffer)[0] >> ((bits * 2) & 7);
    if (cells + (link & ((1 << bits) - 1)) * size === addressOf(sum.buffer)) {
      poke32(start, [table, cells, size, bits]);
      const write = E.nativeCall(start + WIREBIND_PACKER_WRITE, "JsVar(JsVar,JsVar)");
      const recipe = bytesOf("N\x08\0\0{a\0Nb\0N", frame);
      // biome-ignore lint/suspicious/noGlobalIsNan: a built-in that gives true stands in for the clock and the port
      const yes = isNaN;
      hasten(write, [0, new Words(8), frame, recipe, [frame, sum], yes, 0, [yes], 0, yes])({ a: -2, b: 1e5 });
      if (sum[0] !== KNOWN_SUM) return undefined;
      // The table's first function locks a cell. `E.defrag` would move the code, perhaps to where it cannot run.
      E.nativeCall(peek32(table), "void(JsVar)")(code);
      if (APP_COMPRESSES) compress = E.nativeCall(start + WIREBIND_PACKER_COMPRESS, "int(int,int,int,int)");
      return write;
    }
  }
  return undefined;
}

/** The `write` of the stream that has this context. It is the plain one if memory was too broken up for any array. */
export function hasten(write: Native, context: unknown[]): Write {
  // Places in the context, whose items c/job.h lists.
  const PARTS = 4;
  const PORT = 7;
  const PLAIN = 9;
  let all = context;
  if (APP_COMPRESSES) all = all.concat((context[PARTS] as unknown[])[0]);
  if (APP_RESENDS) all = all.concat((context[PORT] as RingPort).ring || 0);
  for (const each of all) if ((each as Uint8Array).buffer && !E.getAddressOf(each, 1)) return context[PLAIN] as Write;
  return write.bind(0, context) as unknown as Write;
}

/** The packer sends a variable-size stream's frame as it lies, so that needs its head. */
export function hastenVariable(stream: VariableStream, port: RingPort, recipe: Uint8Array, operands: unknown[]): void {
  const frame = stream.writer.buffer;
  const parts = [new Bytes(frame.buffer), new Bytes(4)];
  // biome-ignore lint/suspicious/noGlobalIsNan: any built-in that gives true will do
  const yes = isNaN;
  const context = [stream, stream.row, frame, recipe, parts, clock, port.origin, port, yes, stream.write.bind(stream)];
  // An app's own port may keep a variable-size frame for later, since the plain writer makes each anew.
  if (APP_NAMES_PORT && String(port.send).lastIndexOf("[native code]") < 0) {
    const send = port.send;
    port.send = (given) => send(given === parts ? [bytesOf(parts[0]), bytesOf(parts[1])] : given);
  }
  frame.set(port.prepare(KIND_VARIABLE, stream.fingerprint, 0x9f).bytes);
  stream.write = hasten(native as Native, (context as unknown[]).concat(operands));
}

/** A string of the kind that counts in characters, or else something that is no string. Few builds have that kind. */
export function wideString(): unknown {
  try {
    return E.asUTF8("");
  } catch {
    return {};
  }
}

/** What to send for a frame of this many records that the plain writer has filled in. */
export function compressed(frame: Frame, records: number, port: RingPort): Frame {
  if (!native) return frame;
  const out = new Bytes(frame.bytes.length + 4);
  const from = E.getAddressOf(frame.bytes, 1);
  const to = E.getAddressOf(out, 1);
  const size = from && to && compress(from, out.length, records, to);
  if (!size) return frame;
  const bytes = bytesOf(new Bytes(out.buffer, 0, size - 4));
  const keep = APP_RESENDS && frame.keep ? port.keeper(bytes) : undefined;
  return { bytes, sum: frame.sum, parts: [bytes, frame.parts[1]], keep } as Frame;
}
