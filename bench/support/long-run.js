import { buildFrame } from "#protocol/wire/frame";
import { Board } from "../../test/support/board.js";

/**
 * Yields [uptime, bytes] for one run of any length, with a heartbeat and the schema every second. It reuses the bodies
 * of frames, so it is much faster than a simulated board. `board.stream(type).next` counts the records.
 */
export function* longRun({ type, values, periodMs }, batch, board = new Board()) {
  const samples = Array.from({ length: 64 }, (_, i) => {
    const some = values.slice(i * batch, (i + 1) * batch);
    return batch > 1 ? new Board().batch(type, some) : new Board().write(type, some[0]);
  });
  const stream = board.stream(type);
  for (let i = 0, beat = 0; ; i++) {
    board.uptime = (stream.next + batch) * periodMs;
    if (board.uptime >= beat) yield [board.uptime, board.announce(type)];
    if (board.uptime >= beat) beat += 1000;
    const sample = samples[i % samples.length];
    const body = sample.subarray(21, -5);
    const stamps = batch > 1 ? 4 + (batch < 12 ? 0 : 1) : 0; // past the heads of the array, the tag and the bytes
    for (let n = 0; stamps && n < batch; n++) {
      body.writeUInt16LE(Math.floor((stream.next + n + 1) * periodMs) & 0xffff, stamps + 2 * n);
    }
    const head = {
      kind: sample[3],
      run: board.run,
      fingerprint: stream.fingerprint,
      seq: stream.next,
      ticks: Math.floor(board.uptime),
    };
    stream.next += batch;
    yield [board.uptime, buildFrame(head, body)];
  }
}
