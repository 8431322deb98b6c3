import { Receiver } from "#protocol/receiver/receiver";
import { Board } from "./board.js";
import { Motion, next, random, recordsOf } from "./receive.js";
import { START } from "./recording.js";

/**
 * Streams for `seconds` of true time from a board whose clock is off by `drift`, over a link that delays each frame by
 * up to `jitterMs` plus `delay(true time)`. Returns each record with its `error` from the true time of writing.
 */
export function timedRun({
  seed = 1,
  drift,
  jitterMs = 20,
  periodMs,
  batch = 1,
  seconds = 150,
  uptime = 0,
  delay = () => 0,
  during,
}) {
  const draw = random(seed);
  const board = new Board({ uptime });
  const receiver = new Receiver();
  const trueTime = (ticks) => START + (ticks - uptime) / (1 + drift);
  let arrival = 0;
  const link = { receiver, hostOffset: 0 };
  const send = (bytes) => {
    const now = trueTime(board.uptime);
    during?.(now - START, link);
    arrival = Math.max(arrival, now + draw() * jitterMs + delay(now - START));
    receiver.source(0).feed(bytes, arrival + link.hostOffset);
  };
  send(board.announce(Motion));
  for (let beat = uptime + 1000, due = uptime + periodMs * batch; trueTime(board.uptime) < START + seconds * 1000; ) {
    board.uptime = Math.min(beat, due);
    send(beat < due ? board.heartbeat() : next(board, Motion, batch, periodMs));
    if (beat < due) beat += 1000;
    else due += periodMs * batch;
  }
  return recordsOf(receiver.take()).map(({ seq, time }) => {
    const written = trueTime(uptime + (seq + 1) * periodMs);
    return { at: written - START, time: time.getTime(), error: time - written };
  });
}

export function worstError(records, from = 60_000) {
  return records.reduce((worst, { at, error }) => (at >= from ? Math.max(worst, Math.abs(error)) : worst), 0);
}
