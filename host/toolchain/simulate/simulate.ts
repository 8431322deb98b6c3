/** Runs a build on the simulated board, from boot to a clean close. */
import { setImmediate as nextTurn } from "node:timers/promises";
import type { StreamReport } from "../../../protocol/receiver/events.ts";
import { Receiver } from "../../../protocol/receiver/receiver.ts";
import { AT_KIND, KIND_HEARTBEAT, KIND_SCHEMA } from "../../../protocol/wire/constants.ts";
import { type BoardOptions, SimulatedBoard } from "./board.ts";
import type { Output } from "./output.ts";
import { Sender } from "./sender.ts";
import { fromBoardText } from "./typed-arrays.ts";

export interface SimulateOptions extends Pick<BoardOptions, "baud" | "records" | "sensors" | "warn"> {
  readonly durationMs?: number;
  /** Keeps to the real clock, where the default is as fast as it can. */
  readonly paced?: boolean;
  readonly signal?: AbortSignal;
}

export interface Simulation {
  /** "silent": the app's links had closed and only its own timers were left. "runaway": see RUNAWAY_BYTES. */
  readonly ending: "finished" | "silent" | "runaway";
  readonly elapsedMs: number;
  readonly bytes: number;
  /** `first` ends with the file and line, where they are known. */
  readonly uncaught: { count: number; first?: string };
  readonly refusing: Pick<StreamReport, "refused" | "refusal">[];
  readonly sensorFault?: { error: unknown };
}

/** Nothing else would stop an app that runs for ever, at full speed, before the disk or the memory is full. */
export const RUNAWAY_BYTES = 64e6;

/** An open link sends a heartbeat sooner than this, so a longer silence means that all links are closed. */
const SILENCE_MS = 60_000;
/** An app that has opened no link by now is not going to. */
const NO_LINK_MS = 3_600_000;

/** Steps between looks at the host's own events, such as Ctrl-C. */
const STEPS_PER_TURN = 4096;

export async function simulate(code: string, output: Output, options: SimulateOptions): Promise<Simulation> {
  const { durationMs = Number.POSITIVE_INFINITY, baud, records, sensors, warn, paced, signal } = options;
  const unbounded = options.durationMs === undefined && !paced;
  const sender = new Sender(output, paced ? 1 : undefined, signal);
  const uncaught: Simulation["uncaught"] = { count: 0 };
  let ending = "finished" as Simulation["ending"];
  let lastOutputMs = 0;
  const receiver = new Receiver();

  const board = new SimulatedBoard(code, {
    baud,
    records,
    sensors,
    warn,
    epochMs: Date.now(),
    output(bytes, atMs) {
      sender.take(bytes, atMs);
      lastOutputMs = atMs;
      // These two say all about refusals, and the records would take long to decode.
      if (bytes[AT_KIND] === KIND_HEARTBEAT || bytes[AT_KIND] === KIND_SCHEMA) {
        receiver.source(0).feed(bytes, null);
        receiver.take();
      }
      if ((unbounded ? sender.total : sender.queued) > RUNAWAY_BYTES) ending = "runaway";
    },
    // A loop that never returns cannot be stopped from outside it.
    interrupted: (nowMs) => ending === "runaway" || nowMs > durationMs,
    uncaught(error, place) {
      if (uncaught.count++ === 0) uncaught.first = fromBoardText(`${String(error)}${place ? ` at ${place}` : ""}`);
    },
  });

  // Node tells of a rejected promise only between its own turns. One of the app's is no instance of Node's class.
  const onRejection = (reason: unknown, promise: unknown): void => {
    if (promise instanceof Promise) throw reason;
    board.run(() => {
      throw reason;
    });
  };
  process.on("unhandledRejection", onRejection);

  const input: Uint8Array[] = [];
  let wake = new AbortController();
  signal?.addEventListener("abort", () => wake.abort());
  output.listen?.((bytes) => {
    input.push(bytes);
    wake.abort();
  });

  const stopped = (): boolean => ending !== "finished" || sender.closed || signal?.aborted === true;
  for (let steps = 1; Number.isFinite(board.due) && !stopped() && !(unbounded && board.idle); steps++) {
    if (sender.ready) await sender.flush();
    else if (board.hasPromises || steps % STEPS_PER_TURN === 0) await nextTurn();
    const until = Math.min(board.due, durationMs);
    if (paced) await sender.reach(until, wake.signal);
    if (stopped()) break;
    if (input.length > 0) {
      wake = new AbortController();
      board.runUntil(Math.min(until, sender.nowMs));
      board.receive(Buffer.concat(input.splice(0)));
      continue;
    }
    if (board.due > durationMs) {
      board.runUntil(until);
      break;
    }
    const quietMs = board.now - lastOutputMs;
    if (unbounded && quietMs > (board.linked ? SILENCE_MS : NO_LINK_MS)) ending = "silent";
    else board.step();
  }
  await nextTurn();
  process.off("unhandledRejection", onRejection);
  board.stop();
  await sender.flush();
  const refusing = receiver.report().streams.filter(({ refused }) => refused > 0);
  return { ending, elapsedMs: board.now, bytes: sender.total, uncaught, refusing, sensorFault: board.sensorFault };
}
