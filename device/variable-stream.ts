/** The stream of a record type whose size varies. See "Variable-size records" in docs/wire-format.md. */
import {
  AT_BODY,
  FOUND_BLOCK,
  FOUND_ERROR,
  HEARTBEAT_COLUMNS,
  KIND_VARIABLE,
  MAX_STAMP_AGE_MS,
  REFUSAL_BYTES,
  TRAILER_BYTES,
} from "../protocol/wire/constants.ts";
import { alarm, attempt } from "./port.ts";
import type { DeviceStream, Port, Samples } from "./types.ts";
import { Writer } from "./writer.ts";

/** The body is an array of indefinite length: one byte opens it and one closes it. */
const OPENING_BYTES = 1;
const STAMP_BYTES = 3;

const NEXT = 1;
const DROPPED = 2;
const REFUSED = 3;

export class VariableStream implements DeviceStream {
  declare port: Port;
  declare fingerprint: number;
  declare batch: number;
  declare maxDelayMs: number;
  declare put: (writer: Writer, value: unknown) => void;
  declare writer: Writer;
  declare setAlarm: (ms: number) => void;
  declare open: boolean;
  /** How many records wait in the frame, where they end, and when the first was written. */
  declare waiting: number;
  declare used: number;
  declare since: number;
  /** Its row in a heartbeat, and then its latest refusal. */
  declare row: Uint32Array;

  /** `put` is generated for the type, and writes at most `recordBytes`. */
  constructor(
    port: Port,
    batch: number,
    maxDelayMs: number,
    fingerprint: number,
    recordBytes: number,
    put: (writer: Writer, value: unknown) => void,
  ) {
    const frame = new Uint8Array(AT_BODY + OPENING_BYTES + batch * (STAMP_BYTES + recordBytes) + 1 + TRAILER_BYTES);
    frame[AT_BODY] = 0x9f;
    if (port.reserve) port.reserve(frame.length, KIND_VARIABLE);
    this.port = port;
    this.fingerprint = fingerprint;
    this.batch = batch;
    this.maxDelayMs = maxDelayMs;
    this.put = put;
    this.writer = new Writer(frame);
    this.setAlarm = alarm(this.flush.bind(this));
    this.open = true;
    this.used = AT_BODY + OPENING_BYTES;
    this.waiting = this.since = 0;
    this.row = new Uint32Array(HEARTBEAT_COLUMNS + REFUSAL_BYTES / 4);
  }

  write(value: unknown): boolean {
    if (!this.open) return false;
    const now = this.port.now();
    // A busy app keeps the alarm from ringing.
    if (this.waiting && now - this.since >= this.maxDelayMs) this.flush();
    const from = this.used;
    const next = this.row[NEXT];
    const read = attempt(this.put, this.writer.start(from).head(0, now & 0xffff), value);
    const end = this.writer.end();
    if (end < 0) return this.refuse(this.writer.part, this.writer.found);
    // A getter may throw, or use this stream and so take the record's place in the frame.
    if (!read || from !== this.used || next !== this.row[NEXT]) return this.refuse(0, 0, FOUND_ERROR);
    this.used = end;
    if (!this.waiting++) {
      this.since = now;
      if (this.batch > 1) this.setAlarm(this.maxDelayMs);
    }
    return this.waiting < this.batch || this.flush();
  }

  /** Samples need a fixed size. Their number in records is unknown here, so the block counts as one. */
  writeSamples(samples: Samples, _periodMs: number): boolean {
    return this.open && this.refuse(0, samples, FOUND_BLOCK);
  }

  refuse(part: number, value: unknown, found?: number): boolean {
    this.flush();
    this.row[NEXT]++;
    this.row[REFUSED]++;
    this.port.noteRefusal(this.row, part, value, found);
    // The value may be large, and is the app's to let go.
    this.writer.found = 0;
    return false;
  }

  flush(): boolean {
    if (!this.waiting) return true;
    const frame = this.writer.buffer;
    const size = this.used + 1 + TRAILER_BYTES;
    const ticks = Math.min(this.port.now(), this.since + MAX_STAMP_AGE_MS);
    frame[this.used] = 0xff;
    const sent = this.port.send(frame, size, KIND_VARIABLE, this.fingerprint, this.row[NEXT], ticks);
    if (!sent) this.row[DROPPED] += this.waiting;
    if (this.batch > 1) this.setAlarm(0);
    this.row[NEXT] += this.waiting;
    this.waiting = 0;
    this.used = AT_BODY + OPENING_BYTES;
    return sent;
  }

  count(row: Uint32Array): void {
    for (let column = NEXT; column < row.length; column++) row[column] = this.row[column];
  }

  end(): void {
    this.flush();
    this.setAlarm(-1);
    this.open = false;
  }
}
