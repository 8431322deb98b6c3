import { enumeration, f32, i16, optional, record, text, u8, u16, u32 } from "wirebind";
import { seeded as random } from "#host/toolchain/simulate/board";
import { Receiver } from "#protocol/receiver/receiver";

export const Climate = record("climate", {
  sensor: u8(),
  temperature: f32({ unit: "Cel", label: "Air temperature" }),
  humidity: u16({ unit: "%RH", scale: 0.01 }),
  mode: enumeration(["idle", "heating"]),
});
export const Motion = record("motion", { n: u32(), x: i16(), y: i16() });
export const Note = record("note", { n: u32(), message: text({ max: 40 }), code: optional(u8()) });

/** Values that follow from their number, so that a test can tell a wrong record from a right one. */
export const valueFor = {
  climate: (n) => ({
    sensor: n % 256,
    temperature: Math.fround(n / 7),
    humidity: ((n * 37) % 10000) / 100,
    mode: n % 2 ? "heating" : "idle",
  }),
  motion: (n) => ({ n: n % 2 ** 32, x: (n % 2000) - 1000, y: 0x0a0d }),
  note: (n) => ({ n, message: `é€ ${n}\n`, ...(n % 2 ? { code: n % 256 } : {}) }),
};

/** The frame that holds the next `count` records of a stream. */
export function next(board, type, count = 1, periodMs = 0) {
  const first = board.stream(type).next;
  const values = Array.from({ length: count }, (_, i) => valueFor[type.name](first + i));
  return count === 1 ? board.write(type, values[0]) : board.batch(type, values, periodMs);
}

export function recordsOf(events) {
  return events.flatMap((event) => (event.kind === "records" ? event.records : []));
}

/** Runs the chunks of a raw capture through a receiver. */
export function receive(...chunks) {
  const receiver = new Receiver();
  for (const chunk of chunks.flat()) receiver.push(chunk);
  receiver.end();
  const events = receiver.take();
  const lines = events.filter((event) => event.kind === "console").map((event) => event.text);
  return { events, lines, records: recordsOf(events), report: receiver.report() };
}

/** Cuts bytes into chunks whose sizes repeat the given ones. */
export function chunked(bytes, sizes) {
  const chunks = [];
  for (let at = 0; at < bytes.length; at += chunks.at(-1).length) {
    chunks.push(bytes.subarray(at, at + sizes[chunks.length % sizes.length]));
  }
  return chunks;
}

export { random };

export function noise(length, seed = 1) {
  const draw = random(seed);
  return Buffer.from(Uint8Array.from({ length }, () => draw() * 256));
}
