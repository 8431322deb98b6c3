/** The board's pins, and the functions with which an app reads, writes and watches them. */
import { inspect } from "node:util";
import { callbackOf, type Machine, type Realm } from "./machine.ts";
import { Timers } from "./timers.ts";
import { flatten } from "./typed-arrays.ts";
import { flipAfter, PIN_MODES, Wire } from "./wire.ts";

const numbered = (stem: string, count: number, first = 0): string[] =>
  Array.from({ length: count }, (_, i) => stem + (first + i));

/** Those of the common boards together. A pin's number is its place here, so 5 is D5, as on nRF52 and ESP32. */
const PIN_NAMES = [
  ...numbered("D", 49),
  ...["A", "B", "C", "E", "H"].flatMap((port) => numbered(port, 16)),
  ...numbered("LED", 3, 1),
  ...numbered("BTN", 4, 1),
];
const ALIASES: Readonly<Record<string, string>> = { LED: "LED1", BTN: "BTN1" };

const EDGES: Readonly<Record<string, number>> = { rising: 1, falling: -1, both: 0 };
const BUTTON_DEBOUNCE_MS = 25;

interface WatchOptions {
  readonly repeat?: boolean;
  readonly edge?: string | number;
  readonly debounce?: number;
}

/** A pin of a port expander, which drivers make. */
interface VirtualPin {
  read(): unknown;
  write(value: number): void;
}

export class Pins {
  /** What is yet to happen on the wires, whatever the app is doing then. */
  readonly timers = new Timers();
  private readonly wires = new Map(PIN_NAMES.map((name) => [name, new Wire(name)]));
  /** The objects that stand for pins in the app. */
  private readonly objects = new Map<unknown, Wire>();
  private readonly watches = new Map<number, () => void>();
  private lastWatch = 0;

  constructor(
    private readonly global: Realm,
    private readonly machine: Machine,
  ) {}

  get watched(): boolean {
    return this.watches.size > 0;
  }

  isPin(value: unknown): boolean {
    return this.objects.has(value);
  }

  /** By a pin's object, name or number. */
  find(pin: unknown): Wire | undefined {
    const name = typeof pin === "number" ? PIN_NAMES[pin] : pin;
    return typeof name === "string" ? this.wires.get(ALIASES[name] ?? name) : this.objects.get(pin);
  }

  wireOf(pin: unknown): Wire {
    const wire = this.find(pin);
    if (!wire) throw new this.global.Error("Invalid pin");
    return wire;
  }

  globals(): object {
    const named: Record<string, object> = {};
    const wireOf = (pin: unknown): Wire => this.wireOf(pin);
    const calls = this.calls((wire) => named[wire.name]);
    function Pin(pin: unknown): object {
      return named[wireOf(pin).name];
    }
    Pin.prototype = Object.assign(new this.global.Object(), {
      read(): boolean {
        return calls.digitalRead(this) === 1;
      },
      write(level: unknown): void {
        wireOf(this).write(Boolean(level));
      },
      set(): void {
        this.write(true);
      },
      reset(): void {
        this.write(false);
      },
      toggle(): boolean {
        this.write(!wireOf(this).written);
        return wireOf(this).written;
      },
      mode(mode?: string): void {
        calls.pinMode(this, mode);
      },
      getMode(): string {
        return wireOf(this).mode;
      },
      analog(): number {
        return calls.analogRead(this);
      },
      pulse(level: unknown, times: number | number[]): void {
        calls.digitalPulse(this, level, times);
      },
      pwm(): void {},
    });
    for (const [number, wire] of [...this.wires.values()].entries()) {
      const name = (): string => wire.name;
      named[wire.name] = Object.create(Pin.prototype, {
        [Symbol.toPrimitive]: { value: (hint: string) => (hint === "number" ? number : wire.name) },
        [inspect.custom]: { value: name },
        toString: { value: name },
        toJSON: { value: name },
      });
      this.objects.set(named[wire.name], wire);
    }
    for (const [alias, name] of Object.entries(ALIASES)) named[alias] = named[name];
    return { ...named, ...calls, Pin, HIGH: 1, LOW: 0 };
  }

  private calls(objectOf: (wire: Wire) => object) {
    const { global, machine } = this;
    const isVirtual = (pin: unknown): pin is VirtualPin => typeof pin === "object" && pin !== null && !this.isPin(pin);
    const digitalWrite = (pins: unknown, value: unknown): void => {
      const bits = value === true ? -1 : Number(value) | 0;
      if (Array.isArray(pins)) for (const [i, pin] of [...pins].reverse().entries()) digitalWrite(pin, (bits >> i) & 1);
      else if (isVirtual(pins)) pins.write(bits);
      else this.wireOf(pins).write(bits !== 0);
    };
    const digitalRead = (pins: unknown): number => {
      if (Array.isArray(pins)) return pins.reduce((bits, pin) => (bits << 1) | digitalRead(pin), 0);
      return Number(isVirtual(pins) ? pins.read() : this.read(this.wireOf(pins)));
    };
    return {
      digitalWrite,
      digitalRead,
      digitalPulse: (pin: unknown, level: unknown, times: number | number[]) =>
        this.pulse(this.wireOf(pin), Boolean(level), typeof times === "number" ? [times] : Array.from(times)),
      shiftOut(pins: unknown, { clk, clkPol, repeat = 1 }: Record<string, number> = {}, data?: unknown): void {
        const count = Array.isArray(pins) ? pins.length : 1;
        for (const byte of flatten(data)) {
          for (let i = repeat - 1; i >= 0; i--) {
            digitalWrite(pins, (byte >> (i * count)) & ((1 << count) - 1));
            if (clk !== undefined) for (const level of [!clkPol, Boolean(clkPol)]) digitalWrite(clk, level);
          }
        }
      },
      pinMode: (pin: unknown, mode = "auto", automatic = false): void => {
        const wire = this.wireOf(pin);
        if (!PIN_MODES.includes(mode)) throw new global.Error("Unknown pin mode");
        wire.automatic = automatic || mode === "auto";
        if (mode !== "auto") wire.setMode(mode);
      },
      getPinMode: (pin: unknown) => this.wireOf(pin).mode,
      analogRead: (pin: unknown) => this.find(pin)?.analog?.() ?? 0.5 + 0.25 * Math.sin(machine.clock() / 5000),
      analogWrite(): void {},
      setWatch: (callback: unknown, pin: unknown, options: WatchOptions | boolean = {}) => {
        const wire = this.wireOf(pin);
        const run = callbackOf(global, callback);
        const settings = typeof options === "object" ? options : { repeat: options };
        return this.watch(wire, settings, (event) =>
          run(Object.assign(new global.Object(), event, { pin: objectOf(wire) })),
        );
      },
      clearWatch: (...id: number[]): void => {
        if (id.length > 0 && !this.watches.has(id[0])) throw new global.Error(`Unknown Watch ${id[0]}`);
        for (const [other, clear] of this.watches) if (id.length === 0 || other === id[0]) clear();
      },
    };
  }

  private read(wire: Wire): boolean {
    if (wire.automatic) wire.setMode("input");
    // An app may wait for a level in a loop, so time must pass and the sensors must act meanwhile.
    this.machine.clock();
    while (this.timers.due <= this.machine.uptime()) this.timers.take(this.machine.uptime())();
    return wire.level;
  }

  /** Returns at once. Pulses wait for those that were asked for before them. */
  private pulse(wire: Wire, level: boolean, times: number[]): void {
    const now = this.machine.uptime();
    if (wire.busyUntil <= now) wire.write(level);
    wire.busyUntil = flipAfter(this.timers, Math.max(now, wire.busyUntil), times, level, (next) => wire.write(next));
  }

  private watch(wire: Wire, options: WatchOptions, run: (event: object) => void): number {
    const { machine } = this;
    const isButton = wire.name.startsWith("BTN");
    const { repeat, edge = Number(isButton), debounce = isButton ? BUTTON_DEBOUNCE_MS : 0 } = options;
    const wanted = typeof edge === "number" ? Math.sign(edge) : EDGES[edge];
    if (wanted === undefined)
      throw new this.global.TypeError("'edge' in setWatch should be 1, -1, 0, 'rising', 'falling' or 'both'");
    if (wire.automatic) wire.setMode("input");
    const id = ++this.lastWatch;
    let reported = wire.level;
    let edges = 0;
    let lastTime: number | undefined;
    const listener = (state: boolean): void => {
      const number = ++edges;
      const time = machine.clock() / 1000;
      machine.queue(() => {
        if (!this.watches.has(id) || (debounce > 0 && (number !== edges || state === reported))) return;
        // `lastTime` is that of the edge before, even if that was one which is not watched for.
        const event = { state, lastTime, time };
        [reported, lastTime] = [state, time];
        if (wanted === (state ? -1 : 1)) return;
        try {
          run(event);
        } finally {
          if (!repeat) clear();
        }
      }, debounce);
    };
    const clear = (): void => {
      wire.listeners.delete(listener);
      this.watches.delete(id);
    };
    wire.listeners.add(listener);
    this.watches.set(id, clear);
    return id;
  }
}
