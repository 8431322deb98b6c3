/** What a receiver makes of bytes. Live ports, raw captures and logs all give these events. */
import type { RecordType } from "../schema/types.ts";

/** One record, with where and when it was written. */
export interface Reading<T = Record<string, unknown>> {
  /** The name of its record type. */
  readonly type: string;
  /** The name that the board gave to `openLink`. */
  readonly device: string;
  /** Counts the stream's records from 0 at boot, lost ones included. */
  readonly seq: number;
  /** When it was written, by the host's clock. Null in a raw capture, which has no host clock. */
  readonly time: Date | null;
  /** When it was written, by the board's clock. */
  readonly uptimeMs: number;
  readonly value: T;
}

/** One record type from one run (boot) of one device. The same object stands for it in every event. */
export interface StreamInfo {
  readonly device: string;
  /** The type as the device sent it. */
  readonly type: RecordType;
  readonly fingerprint: number;
  /** The 16 random bits that the board drew at boot. */
  readonly run: number;
}

/** The records of one frame, in order and with no gap between them. */
export interface RecordsEvent {
  readonly kind: "records";
  readonly stream: StreamInfo;
  readonly records: Reading[];
  /** The frame's size on the wire. */
  readonly bytes: number;
  /** The frame's checksum and its arrival time (in a raw capture, its offset): see `frameId`. */
  readonly crc: number;
  readonly arrival: number;
}

/** Records that were written and will never be delivered. `Receiver.report()` tells where they were lost. */
export interface GapEvent {
  readonly kind: "gap";
  readonly device: string;
  /** The record type's name, or its fingerprint in hex if its schema has not arrived. */
  readonly type: string;
  /** The first one missing. */
  readonly seq: number;
  readonly count: number;
  readonly time: Date | null;
}

/** A run was first seen: `reboot` says that it follows another of the same port or device. */
export interface RunEvent {
  readonly kind: "run";
  readonly device: string;
  readonly reboot: boolean;
  readonly time: Date | null;
}

/** A line that the board printed. Control characters in it are already escaped. */
export interface ConsoleEvent {
  readonly kind: "console";
  readonly device: string;
  readonly text: string;
  readonly time: Date | null;
}

/** Something was wrong with the input. The message names the likely cause. */
export interface DamageEvent {
  readonly kind: "damage";
  readonly device: string;
  readonly bytes: number;
  readonly message: string;
  readonly time: Date | null;
}

export type LinkEvent = RecordsEvent | GapEvent | RunEvent | ConsoleEvent | DamageEvent;

/** News of a port itself. A log does not hold these. */
export interface PortEvent {
  readonly kind: "port";
  readonly path: string;
  readonly state: "open" | "closed";
  readonly message: string;
}

/** With a record's `seq`, this identifies it: the same each time a log is decoded, from wherever that starts. */
export function frameId(event: RecordsEvent): string {
  return `${Math.floor(event.arrival).toString(36)}-${event.crc.toString(36)}`;
}

/** Counts for one record type of one device, over all its runs and schemas. */
export interface StreamReport {
  device: string;
  type: string;
  /** Delivered. */
  records: number;
  /** Written and not delivered: the sum of the next four. */
  lost: number;
  /** The device's output queue was full. */
  dropped: number;
  /** The device would not send a value that its field cannot hold. */
  refused: number;
  /** Sent, and damaged or missed on the way. */
  lostOnWire: number;
  /** Arrived whole, but with no schema, or with content that its schema rules out. */
  unreadable: number;
  /** Written before the input begins. Not counted as lost. */
  earlier: number;
  /** The size of the delivered frames. */
  bytes: number;
}

export interface Report {
  /** No record was lost and nothing was damaged. */
  complete: boolean;
  records: number;
  lost: number;
  frames: number;
  damagedBytes: number;
  consoleLines: number;
  reboots: number;
  streams: StreamReport[];
  /** Each distinct message of the damage events. */
  problems: string[];
}
