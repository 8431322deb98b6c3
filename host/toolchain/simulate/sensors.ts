/** What a script of sensors is given. docs/simulate.md describes it. */
import { loadModule } from "../compile/load-module.ts";
import type { Buses } from "./buses.ts";
import { Chip, type Guard, type Replies } from "./chip.ts";
import type { Machine } from "./machine.ts";
import type { Pins } from "./pins.ts";
import { flipAfter, type Wire } from "./wire.ts";

/** The outside of the simulated board, to which a script attaches sensors. Pins go by name, and times are in ms. */
export interface SensorBoard {
  /** The time since boot. */
  readonly now: number;
  i2c(address: number, replies: Replies): void;
  spi(selectPin: string | null, replies: Replies): void;
  /** `rom` is the sensor's address: 16 hex digits. */
  oneWire(pin: string, rom: string, replies: Replies): void;
  /** What `analogRead` gives, from 0 to 1. */
  analog(pin: string, value: number | (() => number)): void;
  /** Sets a pin now, and flips it at the end of each duration. */
  drive(pin: string, level: boolean | number, durations?: readonly number[]): void;
  /** Hears when the app changes a pin's level. */
  watch(pin: string, callback: (level: boolean) => void): void;
  after(ms: number, callback: () => void): void;
  every(ms: number, callback: () => void): void;
}

export type Sensors = (board: SensorBoard) => void;

export async function loadSensors(path: string): Promise<Sensors> {
  const script = (await loadModule(path)).default;
  if (typeof script === "function") return script as Sensors;
  throw new Error(`${path} must export a function that attaches the sensors: export default (board) => { ... }`);
}

export function sensorBoard(machine: Machine, pins: Pins, buses: Buses, guard: Guard): SensorBoard {
  const { timers } = pins;
  const wireOf = (pin: string): Wire => {
    const wire = pins.find(pin);
    if (!wire)
      throw new TypeError(`there is no pin ${JSON.stringify(pin)}. Give a name such as "A0", "D12" or "BTN1".`);
    return wire;
  };
  const chipOf = (replies: Replies): Chip => {
    if (typeof replies === "function" || (replies && typeof replies === "object")) return new Chip(replies, guard);
    throw new TypeError("a sensor needs its replies: a table of registers, or a function");
  };
  return {
    get now() {
      return machine.uptime();
    },
    i2c(address, replies) {
      if (!(Number.isInteger(address) && address >= 0 && address < 0x80))
        throw new TypeError(`an I2C address is a number of 7 bits, such as 0x48, not ${JSON.stringify(address)}`);
      buses.addI2c(address, chipOf(replies));
    },
    spi: (pin, replies) => buses.addSpi(pin === null ? null : wireOf(pin), chipOf(replies)),
    oneWire(pin, rom, replies) {
      if (!/^[\da-f]{16}$/i.test(rom)) throw new TypeError('a OneWire address is 16 hex digits, as "28ff641e8216c3a1"');
      buses.addOneWire(wireOf(pin), rom.toLowerCase(), chipOf(replies));
    },
    analog(pin, value) {
      wireOf(pin).analog = () => (typeof value === "function" ? guard(value) : value);
    },
    drive(pin, level, durations = []) {
      const wire = wireOf(pin);
      flipAfter(timers, machine.uptime(), durations.map(checked), Boolean(level), (next) => wire.drive(next));
      wire.drive(Boolean(level));
    },
    watch(pin, callback) {
      wireOf(pin).listeners.add((level, byApp) => byApp && guard(() => callback(level)));
    },
    after: (ms, callback) => void timers.add(machine.uptime() + checked(ms), () => guard(callback)),
    every: (ms, callback) => void timers.add(machine.uptime() + checked(ms), () => guard(callback), ms),
  };
}

function checked(ms: number): number {
  if (typeof ms === "number" && ms > 0) return ms;
  throw new TypeError(`a time is a number of milliseconds above 0, not ${ms}`);
}
