/** What an app sees of the device API, and what the core asks of an engine's port and generated code. */

export interface LinkOptions {
  /** Names this board in every record on the host. The default is "device". */
  readonly name?: string;
  /**
   * Where the frames go; the board's USB port by default. On Espruino, a Serial that has been set up. On Moddable, the
   * options of an ECMA-419 Serial.
   */
  readonly port?: object;
  /** Moddable only: the size of the output queue. */
  readonly queueBytes?: number;
  /** Keeps this many bytes of the latest frames, to send again when the host misses some. None by default. */
  readonly resendBytes?: number;
}

export interface SettingsOptions<T> {
  /** Keeps the values over a power cycle. Flash is written only when one changes. */
  readonly save?: boolean;
  /** Runs after the host has changed a value, with the live object. */
  readonly onChange?: (settings: T) => void;
}

export interface StreamOptions {
  /** Records in a frame; 1 by default. */
  readonly batch?: number;
  /** The longest that a record waits for its batch to fill: 1,000 by default, and never over 60,000. */
  readonly maxDelayMs?: number;
  /** Makes batches and blocks of samples smaller, with no loss. Single and variable-size records are sent as they are. */
  readonly compress?: boolean;
}

export type Samples =
  Float64Array | Float32Array | Uint32Array | Int32Array | Uint16Array | Int16Array | Uint8Array | Int8Array;

export interface Stream<T> {
  /** False if the record was refused (a value does not fit its field) or dropped (the queue is full). Both are counted. */
  write(value: T): boolean;
  /** Sends a partial batch now. */
  flush(): void;
  /**
   * Sends a block of records that were taken `periodMs` apart, the last of them now. Every field of the type must be of
   * the array's element type. The elements are stored values, before any scale.
   */
  writeSamples(samples: Samples, periodMs: number): boolean;
}

/** One engine's way to the wire. */
export interface Port {
  /** Whole milliseconds since the port opened. It never wraps. */
  now(): number;
  /** Puts the envelope around the body in `frame`, and sends its first `size` bytes or nothing. */
  send(frame: Uint8Array, size: number, kind: number, fingerprint: number, seq: number, ticks: number): boolean;
  /** Tells a port with a queue the size of a frame that it must be able to hold. */
  reserve?(size: number, kind: number): void;
  /**
   * Describes the record that was refused last in places 4 to 7 of a stream's row, once its counters have moved on.
   * `found` is taken from the value unless it is given. See "Refusals" in docs/wire-format.md.
   */
  noteRefusal(row: Uint32Array, part: number, value: unknown, found?: number): void;
  close(): void;
}

export interface DeviceStream extends Stream<unknown> {
  /** Stores `next`, `dropped` and `refused` in places 1 to 3 of a heartbeat's row, and the latest refusal in 4 to 7. */
  count(row: Uint32Array): void;
  /** Flushes; every later write returns false. */
  end(): void;
}

/** What the build puts in place of a record type. */
export interface DeviceType {
  /** Its fingerprint. */
  readonly id: number;
  /** A buffer of a schema frame's size, with the body in place. */
  readonly schema: Uint8Array;
  open(port: Port, options?: StreamOptions): DeviceStream;
}

export interface LinkedStream extends DeviceStream {
  type: DeviceType;
}

export interface Heartbeat {
  /** Sends the next heartbeat, and returns its size. */
  (): number;
  /** Makes room for a stream that has just been added to the link. */
  add(type: DeviceType): void;
}
