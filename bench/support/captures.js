// The two datasets as objects for the host benchmarks, and captures of them from the generated writer.
import { openRecordBoard } from "#host/toolchain/simulate/record-board";
import { AT_RUN } from "#protocol/wire/constants";
import { crc32 } from "#protocol/wire/crc32";
import { Scanner } from "#protocol/wire/scanner";
import { imu, nineFields } from "./datasets.js";

export const WORKLOADS = [imu, nineFields].map(({ name, type, rows }) => {
  const values = rows(12_000).map((row) => Object.fromEntries(type.fields.map((field, i) => [field.name, row[i]])));
  return { name, type, values, periodMs: 2.5 };
});

/** All that a board sends for these values, heartbeats and schemas included. */
export async function captureOf({ type, values, periodMs }, batch, compress = false) {
  const chunks = [];
  const board = await openRecordBoard(type, {
    name: "bench",
    batch,
    compress,
    seed: 1,
    output: (bytes) => chunks.push(bytes),
  });
  for (const [i, value] of values.entries()) board.write(value, i * periodMs);
  board.close();
  return Buffer.concat(chunks);
}

/** A capture as `boots` runs of its board, each with a run number of its own, as a board draws one. */
export function rebooted(capture, boots) {
  const frames = [];
  const scanner = new Scanner({
    frame: (bytes, start, end) => frames.push(Buffer.from(bytes.subarray(start, end))),
    unframed: () => {},
  });
  scanner.push(capture);
  scanner.end();
  const runs = Array.from({ length: boots }, (_, run) => {
    for (const frame of frames) {
      frame.writeUInt16LE(run + 1, AT_RUN);
      frame.writeUInt32LE(crc32(frame, 0, frame.length - 4), frame.length - 4);
    }
    return Buffer.concat(frames);
  });
  return Buffer.concat(runs);
}

/** The values as a user would print them today: each with its timestamp. */
export function stamped({ values, periodMs }) {
  return values.map((value, i) => ({ t: Math.floor(i * periodMs), ...value }));
}
