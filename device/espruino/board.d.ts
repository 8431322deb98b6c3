/**
 * The globals of an Espruino board, for an app's tsconfig.json: "types": ["wirebind/espruino"]. No board has all of
 * these pins and ports. What only some boards have, and every module but Storage, is left unchecked.
 */

declare namespace Espruino {
  // biome-ignore lint/suspicious/noExplicitAny: an app must be able to use what has no types here
  type Unchecked = any;
  /** Bytes, in any nesting. */
  type Data = number | string | ArrayBuffer | ArrayBufferView | readonly Data[] | { data: Data; count: number };
  type Level = boolean | number;
  type PinLike = Pin | number | string;
  type Callback<Args extends unknown[]> = string | ((...args: Args) => unknown);
  type Address = number | { address: number; stop?: boolean };
  type PinMode =
    | "analog"
    | "input"
    | "input_pullup"
    | "input_pulldown"
    | "output"
    | "opendrain"
    | "opendrain_pullup"
    | "af_output"
    | "af_opendrain"
    | "auto";

  interface Emitter {
    on(event: string, listener: (...args: Unchecked[]) => unknown): void;
    emit(event: string, ...args: unknown[]): void;
    removeListener(event: string, listener: (...args: Unchecked[]) => unknown): void;
    removeAllListeners(event?: string): void;
  }

  interface Open extends Emitter {
    [member: string]: Unchecked;
  }

  /** Times are in seconds. */
  interface WatchEvent {
    state: boolean;
    time: number;
    lastTime: number;
    pin: Pin;
    data?: boolean;
  }

  interface WatchOptions {
    repeat?: boolean;
    edge?: "rising" | "falling" | "both" | number;
    debounce?: number;
    data?: Pin;
    irq?: boolean;
    hispeed?: boolean;
  }

  interface Utilities extends Open {
    CRC32(data: Data): number;
    clip(value: number, low: number, high: number): number;
    sum(values: ArrayLike<number> | string): number;
    variance(values: ArrayLike<number> | string, mean: number): number;
    toString(...data: Data[]): string;
    toUint8Array(...data: Data[]): Uint8Array<ArrayBuffer>;
    toArrayBuffer(text: string): ArrayBuffer;
    getTemperature(): number;
    getAnalogVRef(): number;
  }

  interface Storage extends Open {
    read(name: string, offset?: number, length?: number): string | undefined;
    readJSON(name: string, noExceptions?: boolean): Unchecked;
    write(name: string, data: unknown, offset?: number, size?: number): boolean;
    writeJSON(name: string, value: unknown): boolean;
    erase(name: string): void;
    list(pattern?: RegExp | string): string[];
  }
}

interface Pin {
  read(): boolean;
  write(level: Espruino.Level): void;
  set(): void;
  reset(): void;
  toggle(): boolean;
  mode(mode?: Espruino.PinMode): void;
  getMode(): Espruino.PinMode;
  getInfo(): Espruino.Unchecked;
  analog(): number;
  pwm(duty: number, options?: { freq?: number; soft?: boolean; forceSoft?: boolean }): void;
  pulse(level: Espruino.Level, ms: number | ArrayLike<number>): void;
}
declare const Pin: { (pin: Espruino.PinLike): Pin; new (pin: Espruino.PinLike): Pin };

declare class I2C {
  static find(pin: Pin): I2C | undefined;
  setup(options?: { scl?: Espruino.PinLike; sda?: Espruino.PinLike; bitrate?: number }): void;
  writeTo(address: Espruino.Address, ...data: Espruino.Data[]): void;
  readFrom(address: Espruino.Address, count: number): Uint8Array<ArrayBuffer>;
  readReg(address: number, register: number, count: number): Uint8Array<ArrayBuffer>;
}

declare class SPI {
  static find(pin: Pin): SPI | undefined;
  setup(
    options?: Partial<Record<"sck" | "miso" | "mosi", Espruino.PinLike>> &
      Partial<{ baud: number; mode: number; order: "msb" | "lsb"; bits: number }>,
  ): void;
  send(data: number, select?: Pin): number;
  send(data: string, select?: Pin): string;
  send(data: Espruino.Data, select?: Pin): Uint8Array<ArrayBuffer>;
  write(...data: (Espruino.Data | Pin)[]): void;
  send4bit(data: Espruino.Data, zero: number, one: number, select?: Pin): void;
  send8bit(data: Espruino.Data, zero: number, one: number, select?: Pin): void;
}

declare class OneWire {
  constructor(pin: Espruino.PinLike);
  reset(): boolean;
  select(rom: string): void;
  skip(): void;
  search(command?: number): string[];
  write(data: Espruino.Data, leavePowerOn?: boolean): void;
  read(): number;
  read(count: number): Uint8Array<ArrayBuffer>;
}

interface Serial extends Espruino.Open {
  setup(baud?: number, options?: object): void;
  write(...data: Espruino.Data[]): void;
  print(text: unknown): void;
  println(text: unknown): void;
  read(count?: number): string;
  available(): number;
  setConsole(force?: boolean): void;
}
declare const Serial: { new (): Serial; find(pin: Pin): Serial | undefined };

declare const I2C1: I2C, I2C2: I2C, I2C3: I2C;
declare const SPI1: SPI, SPI2: SPI, SPI3: SPI;
declare const USB: Serial, Bluetooth: Serial, LoopbackA: Serial, LoopbackB: Serial;
declare const Serial1: Serial, Serial2: Serial, Serial3: Serial, Serial4: Serial, Serial5: Serial, Serial6: Serial;
declare const HIGH: 1, LOW: 0;
// biome-ignore format: a table
declare const
  D0: Pin, D1: Pin, D2: Pin, D3: Pin, D4: Pin, D5: Pin, D6: Pin, D7: Pin, D8: Pin, D9: Pin,
  D10: Pin, D11: Pin, D12: Pin, D13: Pin, D14: Pin, D15: Pin, D16: Pin, D17: Pin, D18: Pin, D19: Pin,
  D20: Pin, D21: Pin, D22: Pin, D23: Pin, D24: Pin, D25: Pin, D26: Pin, D27: Pin, D28: Pin, D29: Pin,
  D30: Pin, D31: Pin, D32: Pin, D33: Pin, D34: Pin, D35: Pin, D36: Pin, D37: Pin, D38: Pin, D39: Pin,
  D40: Pin, D41: Pin, D42: Pin, D43: Pin, D44: Pin, D45: Pin, D46: Pin, D47: Pin, D48: Pin, A0: Pin,
  A1: Pin, A2: Pin, A3: Pin, A4: Pin, A5: Pin, A6: Pin, A7: Pin, A8: Pin, A9: Pin, A10: Pin,
  A11: Pin, A12: Pin, A13: Pin, A14: Pin, A15: Pin, B0: Pin, B1: Pin, B2: Pin, B3: Pin, B4: Pin,
  B5: Pin, B6: Pin, B7: Pin, B8: Pin, B9: Pin, B10: Pin, B11: Pin, B12: Pin, B13: Pin, B14: Pin,
  B15: Pin, C0: Pin, C1: Pin, C2: Pin, C3: Pin, C4: Pin, C5: Pin, C6: Pin, C7: Pin, C8: Pin,
  C9: Pin, C10: Pin, C11: Pin, C12: Pin, C13: Pin, C14: Pin, C15: Pin, E0: Pin, E1: Pin, E2: Pin,
  E3: Pin, E4: Pin, E5: Pin, E6: Pin, E7: Pin, E8: Pin, E9: Pin, E10: Pin, E11: Pin, E12: Pin,
  E13: Pin, E14: Pin, E15: Pin, H0: Pin, H1: Pin, H2: Pin, H3: Pin, H4: Pin, H5: Pin, H6: Pin,
  H7: Pin, H8: Pin, H9: Pin, H10: Pin, H11: Pin, H12: Pin, H13: Pin, H14: Pin, H15: Pin, LED: Pin,
  LED1: Pin, LED2: Pin, LED3: Pin, BTN: Pin, BTN1: Pin, BTN2: Pin, BTN3: Pin, BTN4: Pin;

declare function digitalRead(pins: Espruino.PinLike | Espruino.PinLike[]): number;
declare function digitalWrite(pins: Espruino.PinLike | Espruino.PinLike[], value: Espruino.Level): void;
declare function digitalPulse(pin: Espruino.PinLike, level: Espruino.Level, ms: number | ArrayLike<number>): void;
declare function analogRead(pin: Espruino.PinLike): number;
declare function analogWrite(pin: Espruino.PinLike, ...settings: Parameters<Pin["pwm"]>): void;
declare function pinMode(pin: Espruino.PinLike, mode?: Espruino.PinMode, automatic?: boolean): void;
declare function getPinMode(pin: Espruino.PinLike): Espruino.PinMode;
declare function shiftOut(pins: Pin | Pin[], options: object | undefined, data: Espruino.Data): void;
declare function setWatch(
  callback: Espruino.Callback<[Espruino.WatchEvent]>,
  pin: Espruino.PinLike,
  options?: Espruino.WatchOptions | boolean,
): number;
declare function clearWatch(id?: number): void;

declare function setTimeout<A extends unknown[]>(callback: Espruino.Callback<A>, ms?: number, ...args: A): number;
declare function setInterval<A extends unknown[]>(callback: Espruino.Callback<A>, ms: number, ...args: A): number;
declare function changeInterval(id: number, ms: number): void;
declare function clearTimeout(id?: number): void;
declare function clearInterval(id?: number): void;
/** In seconds. */
declare function getTime(): number;
declare function setTime(seconds: number): void;

declare function require(name: "Storage"): Espruino.Storage;
declare function require(name: string): Espruino.Unchecked;
declare function print(...values: unknown[]): void;
declare function atob(base64: string): string;
declare function btoa(data: Espruino.Data): string;
declare function getSerial(): string;
declare function setDeepSleep(sleep: boolean): void;
declare function reset(clearFlash?: boolean): void;
declare function load(file?: string): void;
declare function peek8(address: number, count?: number): Espruino.Unchecked;
declare function poke8(address: number, value: number | number[]): void;
declare const peek16: typeof peek8, peek32: typeof peek8, poke16: typeof poke8, poke32: typeof poke8;

declare const console: Record<"log" | "debug" | "info" | "warn" | "error", typeof print>;
declare const E: Espruino.Utilities;
declare const global: Espruino.Open, process: Espruino.Open, Modules: Espruino.Open;
declare const NRF: Espruino.Open, Puck: Espruino.Open, Pixl: Espruino.Open, Bangle: Espruino.Open, ESP32: Espruino.Open;
declare const Graphics: Espruino.Unchecked, Waveform: Espruino.Unchecked;
