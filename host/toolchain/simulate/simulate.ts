/** Runs a build on the simulated board, from boot to a clean close. */
import { setImmediate as nextTurn } from "node:timers/promises";
import { SimulatedBoard } from "./board.ts";
import type { Output } from "./output.ts";
import { Sender } from "./sender.ts";

export interface SimulateOptions {
  readonly durationMs?: number;
  readonly baud?: number;
  /** Keeps to the real clock, where the default is as fast as it can. */
  readonly paced?: boolean;
  readonly signal?: AbortSignal;
}

export interface Simulation {
  /** "silent": the app's links had closed and only its own timers were left. "runaway": see RUNAWAY_BYTES. */
  readonly ending: "finished" | "silent" | "runaway";
  readonly elapsedMs: number;
  readonly bytes: number;
  readonly uncaught: { count: number; first?: unknown };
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
  const { durationMs = Number.POSITIVE_INFINITY, baud, paced, signal } = options;
  const unbounded = options.durationMs === undefined && !paced;
  const sender = new Sender(output, paced ? 1 : undefined, signal);
  const uncaught: Simulation["uncaught"] = { count: 0 };
  let ending = "finished" as Simulation["ending"];
  let lastOutputMs = 0;

  const board = new SimulatedBoard(code, {
    baud,
    epochMs: Date.now(),
    output(bytes, atMs) {
      sender.take(bytes, atMs);
      lastOutputMs = atMs;
      if ((unbounded ? sender.total : sender.queued) > RUNAWAY_BYTES) ending = "runaway";
    },
    // A loop that never returns cannot be stopped from outside it.
    interrupted: (nowMs) => ending === "runaway" || nowMs > durationMs,
    uncaught(error) {
      if (uncaught.count++ === 0) uncaught.first = error;
    },
  });

  const stopped = (): boolean => ending !== "finished" || sender.closed || signal?.aborted === true;
  for (let steps = 1; Number.isFinite(board.due) && !stopped() && !(unbounded && board.idle); steps++) {
    if (sender.ready) await sender.flush();
    else if (steps % STEPS_PER_TURN === 0) await nextTurn();
    const until = Math.min(board.due, durationMs);
    if (paced) await sender.reach(until);
    if (stopped()) break;
    if (board.due > durationMs) {
      board.runUntil(until);
      break;
    }
    const quietMs = board.now - lastOutputMs;
    if (unbounded && quietMs > (board.linked ? SILENCE_MS : NO_LINK_MS)) ending = "silent";
    else board.step();
  }
  board.stop();
  await sender.flush();
  return { ending, elapsedMs: board.now, bytes: sender.total, uncaught };
}
