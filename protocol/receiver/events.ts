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
  /** False if no heartbeat has come, so that `device` is the `standIn`: the port's name. */
  readonly named: boolean;
  readonly standIn: string;
  /** The type as the device sent it. */
  readonly type: RecordType;
  readonly fingerprint: number;
  /** The 16 random bits that the board drew at boot. */
  readonly run: number;
}

/** What identity.ts makes a frame's identity from. */
export interface FrameInfo {
  readonly ticks: number;
  readonly crc: number;
  /** When it arrived, as its log entry says, and where it starts among its source's bytes. */
  readonly arrival: number | null;
  readonly offset: number;
  /** `arrival`, or the last good one before it if the entry is damaged. Null in a capture. */
  readonly time: number | null;
  readonly source: number;
  /** Whether an earlier run had the same number, and how many of those may have sent these bytes at this `time`. */
  readonly numberReused: boolean;
  readonly copy: number;
}

/** The records of one frame, in order and with no gap between them. */
export interface RecordsEvent {
  readonly kind: "records";
  readonly stream: StreamInfo;
  readonly records: Reading[];
  /** The frame's size on the wire. */
  readonly bytes: number;
  readonly frame: FrameInfo;
}

/** Records that were written and have not arrived. `Receiver.report()` tells where they were lost. */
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

/** Such as `air.rh`, and `40.5 is not a whole number`. */
export interface RefusalReason {
  readonly field: string;
  readonly reason: string;
}

/** Why the board refused a record. It tells of a stream's latest about once a second; the gap events count them. */
export interface RefusedEvent extends RefusalReason {
  readonly kind: "refused";
  readonly device: string;
  readonly type: string;
  /** Modulo 2^32. */
  readonly seq: number;
  readonly time: Date | null;
}

/** A run was first seen: `reboot` says that it follows another of the same port or device. */
export interface RunEvent {
  readonly kind: "run";
  readonly device: string;
  readonly reboot: boolean;
  /** Its frames are like those of an earlier run, and may be a repeat of them. Its records are delivered all the same. */
  readonly doubtful?: true;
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

/** The values of a board's settings: the first that are heard of a run, and then each change. */
export interface SettingsEvent {
  readonly kind: "settings";
  readonly device: string;
  /** The name of the settings, and their type as the board described it. */
  readonly type: string;
  readonly schema: RecordType;
  /** All the values in force. */
  readonly value: Record<string, unknown>;
  /** The fields that differ from the last event's. Empty in the first. */
  readonly changed: readonly string[];
  /** How many changes since the last event did not arrive. Their values and times are not known. */
  readonly missed: number;
  /** Counts the changes since boot. */
  readonly revision: number;
  /** When these values came into force, on the same two clocks as a record's. */
  readonly uptimeMs: number;
  readonly time: Date | null;
}

export type LinkEvent = RecordsEvent | SettingsEvent | GapEvent | RefusedEvent | RunEvent | ConsoleEvent | DamageEvent;

/** News of a port itself. A log does not hold these. */
export interface PortEvent {
  readonly kind: "port";
  readonly path: string;
  readonly state: "open" | "closed";
  readonly message: string;
}

/** Another program has moved, removed or truncated the log, which goes on in `path`. */
export interface LogEvent {
  readonly kind: "log";
  readonly path: string;
  readonly message: string;
  /** Whether a part of the log is in no file that could be found. */
  readonly lossy: boolean;
}

/** What listening gives. */
export type LiveEvent = LinkEvent | PortEvent | LogEvent;

/** Counts for one record type of one device, over all its runs and schemas. */
export interface StreamReport {
  device: string;
  type: string;
  /** Its records are printed lines, whose losses cannot be known. */
  fromText?: true;
  /** Delivered. */
  records: number;
  /** Written and not delivered: the sum of the next four. */
  lost: number;
  /** The device's output queue was full. */
  dropped: number;
  /** The device would not send a value that its field cannot hold. */
  refused: number;
  /** Why the latest was refused, if the device has said. That may have been before the input began. */
  refusal?: RefusalReason;
  /** Sent, and damaged or missed on the way. */
  lostOnWire: number;
  /** Arrived whole, but with no schema, or with content that its schema rules out. */
  unreadable: number;
  /** Written before the input begins. Not counted as lost. */
  earlier: number;
  /** Arrived again, and delivered only the first time. */
  repeats: number;
  /** The size of the delivered frames. */
  bytes: number;
}

export interface Report {
  /** No record was lost and nothing was damaged. */
  complete: boolean;
  records: number;
  lost: number;
  repeats: number;
  frames: number;
  damagedBytes: number;
  consoleLines: number;
  reboots: number;
  /** Reboots that could not be told from a repeat of earlier frames, so that their records may be there twice. */
  doubtfulRuns: number;
  /** Some records are printed lines, whose losses and damage cannot be known, and so are in none of these counts. */
  fromText?: true;
  /** Records that were missing until the board sent them again, if there were any. They are among `records`. */
  resent?: number;
  streams: StreamReport[];
  /** Each distinct message of the damage events. */
  problems: string[];
}
