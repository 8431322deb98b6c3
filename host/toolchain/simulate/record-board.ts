/** A simulated board whose app does nothing but write the records that the host hands it. */
import { types } from "node:util";
import type { Stream } from "../../../device/types.ts";
import type { RecordType } from "../../../protocol/schema/types.ts";
import { setOwn } from "../../../protocol/schema/values.ts";
import { literal } from "../compile/expressions.ts";
import { compileEspruino } from "../espruino/target.ts";
import { type BoardOptions, SimulatedBoard } from "./board.ts";
import { fromBoardText, toBoardText } from "./typed-arrays.ts";

export interface RecordBoardOptions extends BoardOptions {
  readonly name: string;
  readonly batch?: number;
  readonly maxDelayMs?: number;
  readonly compress?: boolean;
  /** Leaves out most heartbeats of a long gap between records, so that a year of daily rows is not 30 million frames. */
  readonly skipGaps?: boolean;
}

export interface RecordBoard<T> {
  readonly board: SimulatedBoard;
  /** Writes at an uptime, or now if that has passed. False if the record was refused or dropped. */
  write(value: T, atMs: number): boolean;
  close(): void;
}

/** Far less than a wrap of the ticks, so that a reader can still follow them across a gap. */
const LONGEST_SKIP_MS = 86_400_000;
const HEARTBEAT_MS = 1000;

export async function openRecordBoard<T>(type: RecordType<T>, options: RecordBoardOptions): Promise<RecordBoard<T>> {
  const { name, batch, maxDelayMs, compress } = options;
  const source = `
    import { openLink } from "wirebind/device";
    import { Row } from "./app.records";
    global.stream = openLink(${literal({ name })}).stream(Row, ${literal({ batch: batch ?? 1, maxDelayMs, ...(compress && { compress }) })});`;
  const { code } = await compileEspruino({ source, types: { Row: type } });
  let failure: unknown;
  const board = new SimulatedBoard(code, { ...options, uncaught: (error) => (failure ??= error) });
  const check = (): void => {
    if (failure !== undefined) throw new Error(fromBoardText((failure as Error).message), { cause: failure });
  };
  check();
  const stream = board.global.stream as Stream<unknown>;
  return {
    board,
    write(value, atMs) {
      while (options.skipGaps && atMs - board.now > 2 * HEARTBEAT_MS + (board.idle ? 0 : (maxDelayMs ?? 1000))) {
        if (board.idle) board.skip(Math.min(LONGEST_SKIP_MS, atMs - board.now - HEARTBEAT_MS));
        board.runUntil(board.now + HEARTBEAT_MS);
      }
      board.runUntil(atMs);
      const sent = board.run(() => stream.write(adopt(value, board.global)));
      check();
      return sent === true;
    },
    close: () => board.stop(),
  };
}

/** Copies a value into the board's realm, since the writer's `instanceof` checks need the board's own classes. */
function adopt(value: unknown, realm: typeof globalThis): unknown {
  if (typeof value === "string") return toBoardText(value);
  if (typeof value !== "object" || value === null) return value;
  if (types.isDate(value)) return new realm.Date(value.getTime());
  if (types.isUint8Array(value)) return new realm.Uint8Array(value);
  if (Array.isArray(value)) return value.map((item) => adopt(item, realm));
  const copy = new realm.Object() as Record<string, unknown>;
  for (const [name, item] of Object.entries(value)) setOwn(copy, toBoardText(name), adopt(item, realm));
  return copy;
}
