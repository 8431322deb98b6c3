import { HEARTBEAT_COLUMNS } from "../wire/constants.ts";
import { readU32 } from "../wire/frame.ts";
import { type ItemReader, MalformedFrame } from "../wire/item-reader.ts";

/** A stream's row. */
export interface Counters {
  readonly fingerprint: number;
  readonly next: number;
  readonly dropped: number;
  readonly refused: number;
}

export interface Heartbeat {
  readonly name: string;
  readonly wraps: number;
  readonly rows: Counters[];
}

const U32_TAG = 70;
const ROW_BYTES = 4 * HEARTBEAT_COLUMNS;

/** The uptime that a heartbeat with these ticks states. */
export function uptimeOf(ticks: number, { wraps }: Heartbeat): number {
  return wraps * 2 ** 32 + ticks;
}

export function readHeartbeat(body: ItemReader): Heartbeat {
  if (body.head(4) < 3) throw new MalformedFrame("it has fewer than three items");
  const name = body.text();
  const wraps = body.head(0);
  const start = body.typedArray(U32_TAG);
  if ((body.at - start) % ROW_BYTES) throw new MalformedFrame("its counters do not make whole rows");
  const rows: Heartbeat["rows"] = [];
  for (let at = start; at < body.at; at += ROW_BYTES) {
    const column = (index: number): number => readU32(body.bytes, at + 4 * index);
    rows.push({ fingerprint: column(0), next: column(1), dropped: column(2), refused: column(3) });
  }
  return { name, wraps, rows };
}
