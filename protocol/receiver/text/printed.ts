/** Makes records of the lines that one source prints. See docs/text.md. */

import { toLatin1 } from "../../bind/values/bytes.ts";
import { SchemaError } from "../../schema/error.ts";
import { ON_HOST } from "../../schema/on-host.ts";
import { crc32 } from "../../wire/crc32.ts";
import { fingerprintOf } from "../../wire/schema-codec.ts";
import type { Context } from "../context.ts";
import type { RecordsEvent, StreamInfo } from "../events.ts";
import { type Counted, noCounts } from "../ledger.ts";
import { setNewest } from "../lru.ts";
import { NewReading } from "../new-reading.ts";
import type { SavedText } from "../saved-state.ts";
import { NO_UNITS, type Parsed } from "./named.ts";
import { LineParser } from "./parser.ts";
import { newTable } from "./rows.ts";
import {
  fieldCount,
  fits,
  hasUnits,
  normalize,
  type ObjectShape,
  recordTypeOf,
  type Units,
  type Values,
  widenObject,
} from "./shape.ts";

export const MAX_LINE_BYTES = 8192;
const MAX_FIELDS = 256;
const MAX_SHAPES = 256;
const MAX_SESSIONS_REMEMBERED = 1024;

const TYPE_NAME = "line";
const [LF, CR, BACKSPACE, TAB] = [0x0a, 0x0d, 0x08, 0x09];

const TOO_LONG = `a line is longer than ${MAX_LINE_BYTES} bytes, so it is console text and no record`;
const TOO_VARIED = `the lines have over ${MAX_FIELDS} fields or ${MAX_SHAPES} shapes, so those with others are console text`;

/** The source, which takes all that is no record. */
export interface Printer {
  readonly id: number;
  readonly label: string;
  other(bytes: Uint8Array): void;
  problem(message: string): void;
}

const utf8 = new TextDecoder("utf-8", { fatal: true });

export class Printed {
  private readonly state: SavedText;
  private readonly parser: LineParser;
  private readonly streams = new Map<string, StreamInfo>();
  private stream: StreamInfo | undefined;
  private hasUnits = false;
  private readonly counted: Counted;
  /** The event that is being filled. */
  private event: (RecordsEvent & { bytes: number }) | undefined;
  /** The numbers given out from this source of this session, by any file. Logs that overlap repeat some. */
  private readonly given: [from: number, to: number][];

  constructor(
    private readonly context: Context,
    private readonly printer: Printer,
    start: number | SavedText,
  ) {
    const empty = { next: 0, atStart: false, table: newTable(), shape: { fields: [] }, shapes: [] };
    this.state = typeof start === "number" ? { began: start, ...empty } : start;
    this.parser = new LineParser(this.state.table, (name) => this.state.shape.fields.some(([known]) => known === name));
    const key = `${this.state.began} ${printer.id}`;
    this.given = context.printed.get(key) ?? [];
    setNewest(context.printed, key, this.given, MAX_SESSIONS_REMEMBERED);
    this.counted = { device: printer.label, name: TYPE_NAME, counts: noCounts(), refusal: undefined, fromText: true };
  }

  /** Shares objects with this one. */
  save(): SavedText {
    return this.state;
  }

  /** The port was opened again, perhaps in the middle of a line. */
  opened(): void {
    this.state.atStart = false;
  }

  end(): void {
    this.context.ledger.close(this.counted);
  }

  /** Takes one entry of the log, which ends with a line unless that is cut short. Returns how many lines were records. */
  feed(bytes: Uint8Array, time: number): number {
    let found = 0;
    const ascii = ON_HOST ? asciiOf(bytes) : undefined;
    for (let start = 0, end = 0; start < bytes.length; start = ++end) {
      let plain = true;
      end = nextControl(bytes, start);
      for (; end < bytes.length && !isLineEnd(bytes[end]); end = nextControl(bytes, end + 1))
        plain &&= bytes[end] === TAB;
      if (end > start) {
        const line = bytes.subarray(start, end);
        const text = trimSpaces(ascii?.slice(start, end) ?? decode(line));
        if (this.line(line, plain ? text : withoutControls(text), end < bytes.length, time)) found++;
      }
      this.state.atStart = end < bytes.length;
    }
    this.event = undefined;
    return found;
  }

  private line(bytes: Uint8Array, text: string | undefined, hasEnd: boolean, time: number): boolean {
    if (bytes.length > MAX_LINE_BYTES) this.printer.problem(TOO_LONG);
    else {
      if (text === "" || text === ">") return false;
      const parsed = text === undefined ? undefined : this.parser.parse(text, this.state.atStart, hasEnd);
      if (parsed && this.take(parsed, bytes, time)) return true;
    }
    this.event = undefined;
    this.printer.other(bytes);
    return false;
  }

  private take({ records, units }: Parsed, bytes: Uint8Array, time: number): boolean {
    for (let values of records) {
      if (!this.stream || !this.holds(values, units)) {
        values = normalize(values);
        if (
          Object.keys(values).length === 0 ||
          !((this.stream && this.holds(values, units)) || this.change(values, units))
        )
          return false;
      }
      this.deliver(values, bytes, Math.ceil((bytes.length + 1) / records.length), time);
    }
    return true;
  }

  private holds(values: Values, units: Units): boolean {
    const { shape } = this.state;
    return fits(shape, values) && ((units === NO_UNITS && !this.hasUnits) || hasUnits(shape, values, units));
  }

  /** Goes on under a type that holds these values, if the limits allow one. */
  private change(values: Values, units: Units): boolean {
    const { state, streams, printer } = this;
    const shape = widenObject(state.shape, values, units);
    const key = JSON.stringify(shape);
    let stream = streams.get(key);
    try {
      stream ??= fieldCount(shape) > MAX_FIELDS ? undefined : this.streamOf(shape);
    } catch (error) {
      if (!(error instanceof SchemaError)) throw error;
      printer.problem(`a line is console text and no record: ${error.message}`);
      return false;
    }
    const id = crc32(new TextEncoder().encode(key));
    const isNew = !state.shapes.includes(id);
    if (!stream || (isNew && state.shapes.length === MAX_SHAPES)) {
      printer.problem(TOO_VARIED);
      return false;
    }
    if (isNew) state.shapes.push(id);
    streams.set(key, stream);
    state.shape = shape;
    this.hasUnits = shape.fields.some(([, , unit]) => unit !== undefined);
    this.stream = stream;
    this.event = undefined;
    this.context.ledger.add(this.counted);
    return true;
  }

  private streamOf(shape: ObjectShape): StreamInfo {
    const [type, device] = [recordTypeOf(TYPE_NAME, shape), this.printer.label];
    const run = Math.floor(this.state.began) % 0x10000;
    return { device, named: true, standIn: device, type, fingerprint: ON_HOST ? fingerprintOf(type) : 0, run };
  }

  private deliver(values: Values, line: Uint8Array, bytes: number, time: number): void {
    const { state, context, printer, counted } = this;
    const seq = state.next++;
    if (this.isRepeat(seq)) {
      counted.counts.repeats++;
      this.event = undefined;
      return;
    }
    if (!this.event) {
      // With no clock or checksum from the board, the first line and its number stand for them in the records' identity.
      const content = { ticks: seq % 2 ** 32, crc: crc32(line), numberReused: true, copy: 0 };
      const frame = { ...content, arrival: time, time, offset: 0, source: printer.id };
      this.event = { kind: "records", stream: this.stream as StreamInfo, records: [], bytes: 0, frame };
      context.events.push(this.event);
    }
    const record = new NewReading(TYPE_NAME, printer.label, seq, Math.max(0, Math.floor(time - state.began)), values);
    (record as { time: Date | null }).time = new Date(time);
    this.event.records.push(record);
    this.event.bytes += bytes;
    counted.counts.records++;
    counted.counts.bytes += bytes;
  }

  private isRepeat(seq: number): boolean {
    let before: number[] | undefined;
    for (const range of this.given) {
      if (seq >= range[0] && seq < range[1]) return true;
      if (range[1] === seq) before = range;
    }
    if (before) before[1]++;
    else this.given.push([seq, seq + 1]);
    return false;
  }
}

export function isLineEnd(byte: number): boolean {
  return byte === LF || byte === CR;
}

function nextControl(bytes: Uint8Array, from: number): number {
  const { length } = bytes;
  let at = from;
  while (at < length && bytes[at] >= 0x20) at++;
  return at;
}

/** Most entries have a character for each byte, and decoding one whole costs a fraction of decoding its lines. */
function asciiOf(bytes: Uint8Array): string | undefined {
  try {
    const text = utf8.decode(bytes);
    return text.length === bytes.length ? text : undefined;
  } catch {
    return undefined;
  }
}

/** Sketches that were saved on Windows print a degree sign in Latin-1. */
function decode(bytes: Uint8Array): string {
  try {
    return utf8.decode(bytes);
  } catch {
    return toLatin1(bytes);
  }
}

/** What a terminal would show, as a REPL erases its prompt before it prints. Undefined if the line is noise. */
function withoutControls(line: string): string | undefined {
  const shown: string[] = [];
  // biome-ignore lint/suspicious/noControlCharactersInRegex: a terminal's escape sequence
  for (const char of line.replace(/\x1b\[[\d;?]*[A-Za-z]/g, "")) {
    const code = char.charCodeAt(0);
    if (code === BACKSPACE) shown.pop();
    else if (code < 0x20 && code !== TAB) return undefined;
    else shown.push(char);
  }
  return trimSpaces(shown.join(""));
}

/** A tab at either end stands beside an empty cell, so it stays. */
function trimSpaces(line: string): string {
  return line.startsWith(" ") || line.endsWith(" ") ? line.replace(/^ +|(?<! ) +$/g, "") : line;
}
