/** What Espruino adds to the language, but for its pins and buses. */
import { inspect } from "node:util";
import { installEvents } from "./events.ts";
import { narrow, TYPED_ARRAYS } from "./language.ts";
import { callbackOf, type Listener, type Machine, type Realm } from "./machine.ts";
import { modules } from "./modules.ts";
import { MIN_INTERVAL_MS } from "./timers.ts";
import { type ArrayClass, anyOffset, binaryString, flatten } from "./typed-arrays.ts";
import { clip, utilities } from "./utilities.ts";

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
    clip,
    randInt: (range: number) => Math.floor(machine.random() * range),
  });
  installEvents(global, machine);
  Object.assign(global, time(global, machine), ports(global, machine), {
    global,
    print,
    console: { log: print, debug: print, info: print, warn: print, error: print },
    echo() {},
    atob: (text: string) => binaryString(Buffer.from(text, "base64")),
    btoa: (data: unknown) => Buffer.from(flatten(data)).toString("base64"),
    ...modules(global, machine.storage),
    E: utilities(global, machine),
  });
}

function time(global: Realm, machine: Machine): object {
  const timer =
    (repeats: boolean) =>
    (callback: unknown, ms: number, ...args: unknown[]) => {
      const run = callbackOf(global, callback);
      return machine.addTimer(() => run(...args), ms, repeats);
    };
  const clear = (...id: number[]): void => {
    if (id.length > 0 && id[0] === undefined)
      throw new global.Error("clearInterval(undefined) not allowed. Use clearInterval() instead");
    machine.timers.clear(...id);
  };
  global.Date.now = machine.clock;
  return {
    Date: new Proxy(global.Date, {
      construct: (Real, args) => Reflect.construct(Real, args.length ? args : [machine.clock()]),
    }),
    getTime: () => machine.clock() / 1000,
    setTime: (seconds: number) => machine.setClock(seconds * 1000),
    // Espruino's hidden root, where the link marks its timers.
    "\xff": {
      get timers() {
        return machine.timers.byId;
      },
    },
    setTimeout: timer(false),
    setInterval: timer(true),
    clearTimeout: clear,
    clearInterval: clear,
    changeInterval(id: number, ms: number) {
      if (!machine.timers.change(id, machine.uptime(), Math.max(ms || 0, MIN_INTERVAL_MS)))
        throw new global.Error("Unknown Interval");
    },
  };
}

/** Every port leads to the one output, so an app that streams over a UART can be simulated as it is. */
function ports(global: Realm, machine: Machine): object {
  const serial = (role?: "parks" | "relays"): object => {
    let closeLink: (() => void) | undefined;
    return {
      __proto__: global.Object.prototype,
      write: (...data: unknown[]) => (machine.transmit(flatten(data)) ? undefined : false),
      print: (text: unknown) => void machine.transmit(flatten(String(text))),
      println: (text: unknown) => void machine.transmit(flatten(`${String(text)}\r\n`)),
      setup() {},
      on(name: string, listener: Listener): void {
        if (name !== "data") return;
        if (role === "relays") machine.relayConsole(listener);
        else machine.listen(this, listener);
      },
      setConsole: () => machine.parkConsole(role === "parks"),
      get link(): (() => void) | undefined {
        return closeLink;
      },
      set link(close: () => void) {
        closeLink = close;
        machine.linkOpened(this, close);
      },
    };
  };
  return {
    USB: serial(),
    Serial1: serial(),
    Serial2: serial(),
    Serial3: serial(),
    LoopbackA: serial("parks"),
    LoopbackB: serial("relays"),
  };
}
