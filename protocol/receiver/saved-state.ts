/**
 * What a checkpoint holds of a receiver, as JSON. This is part of the log format, and "Checkpoints" in docs/logs.md
 * gives each key's meaning. Each class copies its fields to and from these, so only a change here changes the log.
 */
import type { Line, Moments, Point } from "./line-fit.ts";
import type { Table } from "./text/rows.ts";
import type { ObjectShape } from "./text/shape.ts";

export interface SavedState {
  schemas: string[];
  sources: { id: number; label: string; run: SavedRun | null; offers?: SavedOffers }[];
  text?: (SavedText & { id: number })[];
  resend?: { asking: number[]; leftOff: readonly LeftOff[] };
}

export interface SavedText {
  /** When the source's first bytes came. */
  began: number;
  next: number;
  /** Whether the next byte is known to start a line. */
  atStart: boolean;
  table: Table;
  shape: ObjectShape;
  /** The CRC-32 of each shape's JSON, for all shapes so far. */
  shapes: number[];
}

export interface LeftOff {
  device: string;
  run: number;
  next: [fingerprint: number, next: number][];
}

export interface SavedOffers {
  run: number;
  resendBytes: number;
  revisions: [id: number, revision: number][] | null;
  descriptions: string[];
  settings: SavedSettings[];
}

export interface SavedSettings {
  id: number;
  revision: number;
  values: string;
  uptimeMs: number;
  time: number | null;
}

export interface SavedRun {
  state: SavedTicks & {
    id: number;
    device: string;
    beat: number | null;
    whole: boolean;
    reboot: boolean;
    named: boolean;
    reused?: number;
  };
  clock: SavedClock;
  streams: [fingerprint: number, stream: SavedStream][];
}

export type SavedTicks = Record<"ticks" | "elapsed" | "origin", number> & {
  arrival: number | null;
  jump?: { at: number; by: number };
};

export type SavedStream = Record<"dropped" | "refused" | "time", number> & {
  next: number | null;
  missing?: [from: number, to: number][];
};

export interface SavedClock {
  buckets: { hull: Point[]; moments: Moments }[];
  line: Line | null;
  fitFromMs: number;
  lateSince: Point | null;
  slewing: boolean;
  pieces: { line: Line; floor: Line }[];
  given: number;
  changed: boolean;
}
