/** A board that runs an Espruino build in virtual time. It does no I/O, and it is not a sandbox. */

import { constants, createContext, runInContext } from "node:vm";
import { BITS_PER_BYTE } from "../../../protocol/live/serial-options.ts";
import type { RecordShape } from "../../../protocol/schema/types.ts";
import { AT_KIND, KIND_SINGLE, KIND_VARIABLE } from "../../../protocol/wire/constants.ts";
import { plainKind } from "../../../protocol/wire/expand.ts";
import { statedSize } from "../../../protocol/wire/frame.ts";
import { placeIn } from "../espruino/places.ts";
import { checkingWriters } from "./absent-fields.ts";
import { install } from "./builtins.ts";
import { Buses } from "./buses.ts";
import { Compressing } from "./compressing.ts";
import { INTERRUPT, instrument, LINK_HOOK, THROW_HOOK, WRITER_HOOK } from "./instrument.ts";
import type { Listener, Machine } from "./machine.ts";
import { Pins } from "./pins.ts";
import { type Sensors, sensorBoard } from "./sensors.ts";
import { MIN_INTERVAL_MS, Timers } from "./timers.ts";
import { binaryString, flatten, toBoardText } from "./typed-arrays.ts";

export interface BoardOptions {
  /** Takes a copy of each frame or piece of console text, in order, with the time at which its last byte left. */
  output(bytes: Uint8Array, atMs: number): void;
  /** Hears of each error that the app did not catch. It also goes to the console, and the app runs on. */
  uncaught?(error: unknown, place: string | undefined): void;
  /** Hears, once each, of likely mistakes that a real board would let pass. */
  warn?(message: string): void;
  /** The types that the app streams, to warn of their absent fields. */
  readonly records?: readonly RecordShape[];
  readonly sensors?: Sensors;
  /** The files in its Storage. Give the same map to a later board, and that is a power cycle. */
  readonly storage?: Map<string, string>;
  /** Limits the port, which then drops the records that find its queue full. */
  readonly baud?: number;
  /** Seeds `Math.random`, and so the run number. */
  readonly seed?: number;
  /** What `Date.now()` gives at boot; 0 by default, as on a board whose clock was never set. */
  readonly epochMs?: number;
  /** Stretches every shorter interval, the link's own included, to cover weeks in few frames. */
  readonly minIntervalMs?: number;
  /** Asked whenever the app reads the clock. True ends an app that is stuck in a loop. */
  interrupted?(nowMs: number): boolean;
}

/** With a limited port, a record is dropped if this much is already waiting. */
const QUEUE_BYTES = 1024;

/** An app that reads the clock this often and sends nothing is waiting for it, so the clock starts to move. */
const IDLE_READS = 10_000;
const IDLE_STEP_MS = 0.125;

const PROGRAM = "wirebind.js";

export class SimulatedBoard {
  /** Milliseconds since boot. */
  now = 0;
  /** The app's global object. */
  readonly global: typeof globalThis & Record<string, unknown>;
  /** What the script of the sensors threw, which ends the app. */
  sensorFault: { error: unknown } | undefined;
  readonly hasPromises: boolean;
  private readonly options: BoardOptions;
  private readonly lines: readonly string[];
  private readonly timers = new Timers();
  /** Callbacks of watches and of `emit`. */
  private readonly events = new Timers();
  private readonly pins: Pins;
  private readonly compressing = new Compressing();
  private readonly warnings = new Set<string>();
  private lastThrow: { value: unknown; stack?: string } | undefined;
  private readonly relays: Listener[] = [];
  private readonly closers: (() => void)[] = [];
  private readonly linkTimers = new Set<number>();
  private readonly listeners: { port: object; listener: Listener }[] = [];
  private readonly linkPorts = new Set<object>();
  private lastInterval = 0;
  private stopping = false;
  private parked = false;
  private consoleText = "";
  private clockReads = 0;
  private portFreeAt = 0;

  /** Boots the board, and runs the top level of `code`. */
  constructor(code: string, options: BoardOptions) {
    this.options = options;
    this.hasPromises = code.includes("Promise");
    const context = createContext(constants.DONT_CONTEXTIFY, { microtaskMode: "afterEvaluate" });
    this.global = context as SimulatedBoard["global"];
    const machine = this.machine();
    install(this.global, machine);
    this.pins = new Pins(this.global, machine);
    const buses = new Buses(this.global, machine, this.pins);
    Object.assign(this.global, this.pins.globals(), buses.globals(), {
      [WRITER_HOOK]: checkingWriters(options.records ?? [], machine.warn),
      [LINK_HOOK]: this.compressing.watch,
      [THROW_HOOK]: (value: unknown) => {
        this.lastThrow = { value, stack: new Error().stack };
        return value;
      },
    });
    this.lines = toBoardText(code).split("\n");
    const program = toBoardText(options.interrupted || code.includes("compress") ? instrument(code) : code);
    buses.scripted = options.sensors !== undefined;
    this.run(() => {
      this.guard(() => options.sensors?.(sensorBoard(machine, this.pins, buses, this.guard)));
      runInContext(program, context, { filename: PROGRAM, displayErrors: false });
    });
  }

  /** When the next timer fires; Infinity if none is left. */
  get due(): number {
    const mayRun = !this.sensorFault && (Number.isFinite(this.timers.due) || this.awaitsEvent);
    return mayRun ? this.next.due : Number.POSITIVE_INFINITY;
  }

  /** Whether the app has opened a link. */
  get linked(): boolean {
    return this.linkTimers.size > 0;
  }

  /** Whether nothing but heartbeats can ever happen again. */
  get idle(): boolean {
    for (const id of this.timers.ids) if (!this.linkTimers.has(id)) return false;
    return !this.awaitsEvent;
  }

  /** Fires the next timer. */
  step(): void {
    this.now = Math.max(this.now, this.due);
    this.run(this.next.take(this.now));
  }

  /** Fires every timer that is due up to and at this time. */
  runUntil(ms: number): void {
    while (this.due <= ms) this.step();
    this.now = Math.max(this.now, ms);
  }

  /** Bytes from the host arrive now, at every port that has had a link. There is no REPL to take them. */
  receive(bytes: Uint8Array): void {
    for (const { port, listener } of [...this.listeners]) {
      if (this.linkPorts.has(port) && !this.sensorFault) this.run(() => listener(binaryString(bytes)));
    }
  }

  /** Moves the clock and the timers on together, as if nothing had been due in between. */
  skip(ms: number): void {
    this.now += ms;
    this.timers.postpone(ms);
  }

  /** Ends the app cleanly: its links flush and close. To cut the power instead, just drop the board. */
  stop(): void {
    this.stopping = true;
    this.events.clear();
    (this.global.E as { emit(name: string): void }).emit("kill");
    for (let left = [...this.events.ids].length; left > 0; left--) this.run(this.events.take(this.now));
    for (const close of this.closers.splice(0)) this.run(close);
    this.halt();
  }

  /** Runs app code as one turn of the board's event loop. */
  run<T>(action: () => T): T | undefined {
    this.clockReads = 0;
    try {
      const result = action();
      if (this.hasPromises) runInContext("", this.global);
      return result;
    } catch (error) {
      if (error === INTERRUPT) this.halt();
      else this.report(error);
      return undefined;
    } finally {
      const text = this.consoleText;
      this.consoleText = "";
      if (text) for (const listener of this.relays) listener(text);
    }
  }

  /** A sensor that goes on by itself matters only to an app that watches a pin. */
  private get awaitsEvent(): boolean {
    return Number.isFinite(this.events.due) || (this.pins.watched && Number.isFinite(this.pins.timers.due));
  }

  /** The timers with the earliest one among them. */
  private get next(): Timers {
    return [this.pins.timers, this.events, this.timers].reduce((best, other) => (other.due < best.due ? other : best));
  }

  private halt(): void {
    for (const timers of [this.timers, this.events, this.pins.timers]) timers.clear();
  }

  private report(error: unknown): void {
    const stack = (error as Error | null)?.stack ?? (this.lastThrow?.value === error ? this.lastThrow?.stack : "");
    const frames = [...String(stack).matchAll(new RegExp(`[ (]${PROGRAM}:(\\d+):`, "g"))];
    const places = [...new Set(frames.flatMap(([, line]) => placeIn(this.lines[Number(line) - 1] ?? "") ?? []))];
    this.print([`Uncaught ${String(error)}`, ...places].join("\n    at "));
    this.options.uncaught?.(error, places[0]);
  }

  private readonly guard = <T>(script: () => T): T => {
    try {
      return script();
    } catch (error) {
      if (error !== INTERRUPT) this.sensorFault ??= { error };
      throw INTERRUPT;
    }
  };

  private print(line: string): void {
    const text = `${line.replaceAll("\n", "\r\n")}\r\n`;
    if (this.parked) this.consoleText += text;
    else this.transmit(flatten(text));
  }

  /** Heartbeats, schemas, answers and text always find room, as they do in a real port's reserve. */
  private transmit(bytes: Uint8Array): boolean {
    const msPerByte = this.options.baud ? (BITS_PER_BYTE * 1000) / this.options.baud : 0;
    const full = this.portFreeAt - this.now > QUEUE_BYTES * msPerByte;
    const kind = plainKind(bytes[AT_KIND]);
    const holdsRecords = kind >= KIND_SINGLE && kind <= KIND_VARIABLE;
    if (full && statedSize(bytes, 0) === bytes.length && holdsRecords) return false;
    this.portFreeAt = Math.max(this.portFreeAt, this.now) + bytes.length * msPerByte;
    this.clockReads = 0;
    this.options.output(Buffer.from(bytes), this.portFreeAt);
    return true;
  }

  private machine(): Machine {
    const { minIntervalMs = 0, interrupted } = this.options;
    let epoch = this.options.epochMs ?? 0;
    return {
      uptime: () => this.now,
      clock: () => {
        if (++this.clockReads > IDLE_READS) this.now += IDLE_STEP_MS;
        if (!this.stopping && interrupted?.(this.now)) throw INTERRUPT;
        return epoch + this.now;
      },
      setClock: (ms) => {
        epoch = ms - this.now;
      },
      random: this.options.seed === undefined ? Math.random : seeded(this.options.seed),
      transmit: (bytes) => this.transmit(this.compressing.apply(bytes)),
      print: (line) => this.print(line),
      relayConsole: (listener) => this.relays.push(listener),
      parkConsole: (parked) => {
        this.parked = parked;
      },
      isParked: () => this.parked,
      listen: (port, listener) => this.listeners.push({ port, listener }),
      linkOpened: (port, close) => {
        this.linkPorts.add(port);
        this.closers.push(close);
        // A link starts its heartbeat just before it claims its port.
        this.linkTimers.add(this.lastInterval);
      },
      addTimer: (callback, ms, repeats) => {
        const wait = Math.max(ms || 0, MIN_INTERVAL_MS, repeats ? minIntervalMs : 0);
        const id = this.timers.add(this.now + wait, callback, repeats ? wait : 0);
        if (repeats) this.lastInterval = id;
        return id;
      },
      timers: this.timers,
      storage: this.options.storage ?? new Map(),
      queue: (callback, afterMs = 0) => void this.events.add(this.now + afterMs, callback),
      warn: (message) => {
        if (!this.warnings.has(message)) this.options.warn?.(message);
        this.warnings.add(message);
      },
    };
  }
}

/** A Weyl sequence through a 32-bit mixer: small, and even neighbouring seeds differ from the first number on. */
export function seeded(seed: number): () => number {
  let state = seed;
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32;
  };
}
