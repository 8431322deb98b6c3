/** What Espruino adds to the language, as far as an app can use it with no hardware attached. */
import { inspect } from "node:util";
import { crc32 } from "node:zlib";
import { narrow, TYPED_ARRAYS } from "./language.ts";
import { type ArrayClass, anyOffset, binaryString, flatten } from "./typed-arrays.ts";

export type Listener = (data: string) => void;

/** What the built-ins ask of the board. */
export interface Machine {
  /** The board's calendar clock, in milliseconds. */
  clock(): number;
  setClock(ms: number): void;
  random(): number;
  /** False if the port dropped the bytes. */
  transmit(bytes: Uint8Array): boolean;
  print(line: string): void;
  relayConsole(listener: Listener): void;
  parkConsole(parked: boolean): void;
  linkOpened(close: () => void): void;
  addTimer(callback: () => void, ms: number, repeats: boolean): number;
  clearTimer(...id: number[]): void;
}

type Realm = typeof globalThis;

export function install(global: Realm, machine: Machine): void {
  const holder = global as unknown as Record<string, unknown>;
  narrow(holder);
  for (const name of TYPED_ARRAYS) holder[name] = anyOffset(holder[name] as ArrayClass);
  const print = (...values: unknown[]): void =>
    machine.print(values.map((value) => (typeof value === "string" ? value : inspect(value))).join(" "));
  Object.assign(global.Math, {
    random: machine.random,
    // Espruino rounds a half away from zero.
    round: (value: number) => Math.sign(value) * Math.round(Math.abs(value)),
    clip: (value: number, low: number, high: number) => Math.min(high, Math.max(low, value)),
  });
  Object.assign(global, time(global, machine), ports(machine), pins(machine), {
    global,
    print,
    console: { log: print, debug: print, info: print, warn: print, error: print },
    echo() {},
    atob: (text: string) => binaryString(Buffer.from(text, "base64")),
    btoa: (data: unknown) => Buffer.from(flatten(data)).toString("base64"),
    require(name: string) {
      throw new Error(`the simulated board has no module "${name}"`);
    },
    E: {
      CRC32: (data: unknown) => crc32(flatten(data)),
      toUint8Array: (...data: unknown[]) => new global.Uint8Array(flatten(data)),
      getTemperature: () => 21 + Math.sin(machine.clock() / 60000),
      toArrayBuffer: (text: string) => new global.Uint8Array(Buffer.from(text, "latin1")).buffer,
      toString: (...data: unknown[]) => binaryString(flatten(data)),
      on() {},
    },
  });
}

function time(global: Realm, machine: Machine): object {
  const timer =
    (repeats: boolean) =>
    (callback: (...args: unknown[]) => void, ms: number, ...args: unknown[]) => {
      if (typeof callback !== "function") throw new TypeError("a timer needs a function: every(ms, callback)");
      return machine.addTimer(() => callback(...args), ms, repeats);
    };
  global.Date.now = machine.clock;
  return {
    Date: new Proxy(global.Date, {
      construct: (Real, args) => Reflect.construct(Real, args.length ? args : [machine.clock()]),
    }),
    getTime: () => machine.clock() / 1000,
    setTime: (seconds: number) => machine.setClock(seconds * 1000),
    setTimeout: timer(false),
    setInterval: timer(true),
    clearTimeout: machine.clearTimer,
    clearInterval: machine.clearTimer,
  };
}

/** Every port leads to the one output, so an app that streams over a UART can be simulated as it is. */
function ports(machine: Machine): object {
  const serial = (role?: "parks" | "relays"): object => {
    let closeLink: (() => void) | undefined;
    return {
      write: (...data: unknown[]) => (machine.transmit(flatten(data)) ? undefined : false),
      print: (text: unknown) => void machine.transmit(flatten(String(text))),
      println: (text: unknown) => void machine.transmit(flatten(`${String(text)}\r\n`)),
      setup() {},
      on: (name: string, listener: Listener) => name === "data" && role === "relays" && machine.relayConsole(listener),
      setConsole: () => machine.parkConsole(role === "parks"),
      get link(): (() => void) | undefined {
        return closeLink;
      },
      set link(close: () => void) {
        closeLink = close;
        machine.linkOpened(close);
      },
    };
  };
  return {
    USB: serial(),
    Serial1: serial(),
    Serial2: serial(),
    LoopbackA: serial("parks"),
    LoopbackB: serial("relays"),
  };
}

/** Outputs go nowhere, digital inputs are low, and analog inputs drift slowly. */
function pins(machine: Machine): object {
  const pin = { read: () => false, write() {}, set() {}, reset() {}, toggle() {}, mode() {} };
  const numbered = (stem: string, count: number): string[] => Array.from({ length: count }, (_, i) => stem + i);
  const names = [...numbered("A", 16), ...numbered("B", 16), ...numbered("C", 16), ...numbered("D", 32)];
  return {
    ...Object.fromEntries([...names, "LED", "LED1", "LED2", "BTN", "BTN1"].map((name) => [name, pin])),
    pinMode() {},
    digitalWrite() {},
    analogWrite() {},
    digitalRead: () => 0,
    analogRead: () => 0.5 + 0.25 * Math.sin(machine.clock() / 5000),
  };
}
