/** What the link uses of Espruino and of generated code. Nothing is declared globally, as the host compiles beside it. */
import type { Stream, StreamOptions } from "../types.ts";

export interface Serial {
  /** Espruino's own ports return nothing and block when full. One that returns false has dropped the data. */
  write(data: unknown): unknown;
  on(event: "data", listener: (data: string) => void): void;
  setConsole(force?: boolean): void;
  /** Ours: closes the link that last opened this port. */
  link?: () => void;
}

export interface Utilities {
  CRC32?: (data: Uint8Array | string) => number;
  toUint8Array(...data: unknown[]): Uint8Array<ArrayBuffer>;
  toString(data: Uint8Array): string;
  on(event: "kill", listener: () => void): void;
  getConsole(): string | null;
}

export interface Global {
  setTime(seconds: number): void;
}

/** A frame that is ready but for its number, ticks and checksum, and can be sent again and again. */
export interface Frame {
  /** All of it before the checksum. */
  readonly bytes: Uint8Array;
  /** Fingerprint, seq and ticks. */
  readonly head: Uint32Array;
  readonly sum: Uint32Array;
  /** The whole frame, for `send`. */
  readonly parts: Uint8Array[];
  /** Copies it to a place in the ring, if it holds records and the link resends. */
  readonly keep?: (at: number) => void;
}

export interface EspruinoPort {
  /** The `write` of the port that the link is on now. */
  send(parts: Uint8Array[]): unknown;
  /** The clock at the time when the link opened. */
  readonly origin: number;
  /** `body` is any nesting of bytes, strings and arrays of them. */
  prepare(kind: number, id: number, body: unknown): Frame;
  /** Given the number of its `records`, it compresses the frame if it can. */
  post(frame: Frame, seq: number, ticks: number, records?: number): boolean;
}

export interface EspruinoType {
  readonly id: number;
  /** The body of its schema frame. */
  readonly schema: Uint8Array;
  open(port: EspruinoPort, options?: StreamOptions): EspruinoStream;
}

export interface EspruinoStream extends Stream<unknown> {
  /** Its row in a heartbeat: fingerprint, next, dropped, refused. Then its latest refusal. */
  readonly row: Uint32Array<ArrayBuffer>;
  schema: Uint8Array;
}
