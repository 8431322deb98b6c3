import { ON_HOST } from "../schema/on-host.ts";
import { HEARTBEAT_COLUMNS, REFUSAL_BYTES } from "../wire/constants.ts";
import { readU32 } from "../wire/frame.ts";
import { type ItemReader, MalformedFrame } from "../wire/item-reader.ts";
import { type Refusal, readRefusal } from "../wire/refusal.ts";

/** A stream's row. */
export interface Counters {
  readonly fingerprint: number;
  readonly next: number;
  readonly dropped: number;
  readonly refused: number;
  readonly refusal?: Refusal;
}

export interface Heartbeat {
  readonly name: string;
  readonly wraps: number;
  readonly rows: Counters[];
}

const U32_TAG = 70;
const NULL = 0xf6;
const ROW_BYTES = 4 * HEARTBEAT_COLUMNS;

/** The uptime that a heartbeat with these ticks states. */
export function uptimeOf(ticks: number, { wraps }: Heartbeat): number {
  return wraps * 2 ** 32 + ticks;
}

export function readHeartbeat(body: ItemReader): Heartbeat {
  const items = body.head(4);
  if (items < 3) throw new MalformedFrame("it has fewer than three items");
  const name = ON_HOST ? nameIn(body) : body.text();
  const wraps = body.head(0);
  const start = body.typedArray(U32_TAG);
  if ((body.at - start) % ROW_BYTES) throw new MalformedFrame("its counters do not make whole rows");
  const { bytes } = body;
  const rows: Heartbeat["rows"] = [];
  for (let at = start; at < body.at; at += ROW_BYTES) {
    rows.push({
      fingerprint: readU32(bytes, at),
      next: readU32(bytes, at + 4),
      dropped: readU32(bytes, at + 8),
      refused: readU32(bytes, at + 12),
    });
  }
  const refusals = items > 3 ? readRefusals(body, rows.length) : [];
  for (let i = 0; i < refusals.length; i++) if (refusals[i]) rows[i] = { ...rows[i], refusal: refusals[i] };
  return { name, wraps, rows };
}

let lastName = "";

/** Nearly every heartbeat has the name of the last. Comparing costs less than decoding, and keeps it one string. */
function nameIn(body: ItemReader): string {
  const { bytes, at } = body;
  const length = body.head(3);
  let same = length === lastName.length && length <= body.end - body.at;
  for (let i = 0, from = body.at; same && i < length; i++, from++) {
    same = bytes[from] < 0x80 && bytes[from] === lastName.charCodeAt(i);
  }
  body.at = same ? body.at + length : at;
  if (!same) lastName = body.text();
  return lastName;
}

/** At the index of each row that has one. A fourth item of any other shape gives none, and does not spoil the heartbeat. */
function readRefusals(body: ItemReader, rows: number): (Refusal | undefined)[] {
  try {
    if (body.head(4) !== rows) return [];
    const refusals: Refusal[] = [];
    for (let i = 0; i < rows; i++) {
      if (body.accept(NULL)) continue;
      const bytes = body.string(2);
      if (bytes.length !== REFUSAL_BYTES) return [];
      refusals[i] = readRefusal(bytes);
    }
    return refusals;
  } catch (error) {
    if (error instanceof MalformedFrame) return [];
    throw error;
  }
}
