import { LogWriter } from "#host/log/writer";
import { Recorder } from "#protocol/live/recorder";

export const START = Date.UTC(2026, 0, 5, 10);

/**
 * Writes a log as `listen` does, in simulated time. `arrivals` yields [ms after `start`, bytes, port = 0].
 * Resolves to the records that listening gave, unless `keep` is false.
 */
export async function writeLog(path, arrivals, { start = START, rotation = {}, keep = true, text } = {}) {
  const log = await LogWriter.open(path, rotation, (error) => {
    throw error;
  });
  const recorder = new Recorder(start, log, { text });
  const open = new Set();
  const records = [];
  const collect = (events) => {
    for (const event of keep ? events : []) if (event.kind === "records") records.push(...event.records);
  };
  let time = start;
  for (const [at, bytes, port = 0] of arrivals) {
    time = start + at;
    if (!open.has(port)) collect(recorder.open(time, port, `port${port}`));
    open.add(port);
    collect(recorder.push(time, port, bytes));
  }
  collect(recorder.end(time));
  await log.close();
  return records;
}

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}
