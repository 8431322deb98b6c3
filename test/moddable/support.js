import { readLog } from "wirebind/host";
import { collect } from "../support/recording.js";
import { runOnXs } from "../support/xs/run.js";

/** An app from statements that have the device API, the board and the given record types in scope. */
export function appOf(types, statements) {
  const source = `
    import { cborWriter, every, openLink } from "wirebind/device";
    import { advance, flash, input, memory, meter, openSerial, report, stall, stopLoop, ticks, useRun, useUsb, wire } from "board";
    import { ${Object.keys(types)} } from "./app.records";
    ${statements}`;
  return { source, types };
}

/** Runs such an app on XS, and reads what it sent. `counts` has each stream's report by the name of its type. */
export async function stream(types, statements, input) {
  const { bytes, reports } = await runOnXs(appOf(types, statements), input);
  const log = readLog(bytes, { onNotice() {} });
  const records = await collect(log.records());
  const report = log.report();
  const counts = Object.fromEntries(report.streams.map((counts) => [counts.type, counts]));
  return { bytes, reports, records, values: records.map(({ value }) => value), report, counts };
}

/** The frames of a clean capture, by their stated sizes. */
export function framesOf(bytes) {
  const frames = [];
  for (let at = 0; at < bytes.length; at += frames.at(-1).size) {
    frames.push({ at, kind: bytes[at + 3], size: bytes.readUInt16LE(at + 4), ticks: bytes.readUInt32LE(at + 17) });
  }
  return frames;
}
