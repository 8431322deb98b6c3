/** UTF-8 output that numbers and times are printed straight into. Making a string of each would take most of the time. */

import { float32Places, POWERS_OF_TEN, shortestFloat32 } from "../../protocol/schema/numbers.ts";

const [MINUS, POINT, ZERO, ZULU] = Buffer.from("-.0Z");
const INT32_LIMIT = 2 ** 31;
const NUMBER_BYTES = 32;

/** Prints one value. */
export type Printer<T = unknown> = (out: TextBuffer, value: T) => void;

export class TextBuffer {
  private buffer = Buffer.allocUnsafe(1 << 12);
  private at = 0;
  private second = Number.NaN;
  private secondText: Uint8Array = Buffer.alloc(0);

  /** The output so far, which is then forgotten. */
  take(): Buffer {
    const bytes = Buffer.from(this.buffer.subarray(0, this.at));
    this.at = 0;
    return bytes;
  }

  takeString(): string {
    const text = this.buffer.toString("utf8", 0, this.at);
    this.at = 0;
    return text;
  }

  byte(byte: number): void {
    this.reserve(1)[this.at++] = byte;
  }

  bytes(bytes: Uint8Array): void {
    const { length } = bytes;
    const buffer = this.reserve(length);
    const { at } = this;
    if (length > 24) buffer.set(bytes, at);
    else for (let i = 0; i < length; i++) buffer[at + i] = bytes[i];
    this.at = at + length;
  }

  text(text: string): void {
    const written = this.reserve(text.length * 3).write(text, this.at);
    this.at += written;
  }

  /** As `String` prints it, but for the sign of -0, which is kept. */
  number(value: number): void {
    const size = Math.abs(value);
    if (size < INT32_LIMIT && Number.isInteger(size)) this.decimal(value, size, 0);
    else {
      const digits = Math.floor(size * 1e3 + 0.5);
      if (digits < INT32_LIMIT && digits / 1e3 === size) this.decimal(value, digits, 3);
      else this.text(String(value));
    }
  }

  /** Prints `shortestFloat32(value)`. */
  float32(value: number): void {
    const size = Math.abs(value);
    const places = float32Places(size);
    if (places < 0) this.number(shortestFloat32(value));
    else this.decimal(value, Math.floor(size * POWERS_OF_TEN[places] + 0.5), places);
  }

  /** As `toISOString` prints it. */
  time(time: Date): void {
    const ms = time.getTime();
    const second = Math.floor(ms / 1000);
    if (second !== this.second) {
      this.second = second;
      this.secondText = Buffer.from(time.toISOString().slice(0, -4));
    }
    this.bytes(this.secondText);
    const rest = (ms - second * 1000) | 0;
    const buffer = this.reserve(4);
    buffer[this.at++] = ZERO + ((rest / 100) | 0);
    buffer[this.at++] = ZERO + (((rest / 10) | 0) % 10);
    buffer[this.at++] = ZERO + (rest % 10);
    buffer[this.at++] = ZULU;
  }

  /** Prints `whole / 10 ** decimals` with the sign of `signed`. `whole` is below 2^31. */
  private decimal(signed: number, whole: number, decimals: number): void {
    const buffer = this.reserve(NUMBER_BYTES);
    let { at } = this;
    let digits = whole | 0;
    let places = decimals;
    if (signed < 0 || Object.is(signed, -0)) buffer[at++] = MINUS;
    for (; places > 0 && digits % 10 === 0; places--) digits = (digits / 10) | 0;
    let count = places + 1;
    while (digits >= POWERS_OF_TEN[count]) count++;
    at += places > 0 ? count + 1 : count;
    this.at = at;
    for (let i = 1; i <= count; i++) {
      const rest = (digits / 10) | 0;
      buffer[--at] = ZERO + digits - rest * 10;
      digits = rest;
      if (i === places) buffer[--at] = POINT;
    }
  }

  private reserve(bytes: number): Buffer {
    if (this.at + bytes > this.buffer.length) {
      this.buffer = Buffer.concat([this.buffer.subarray(0, this.at)], 2 * (this.at + bytes));
    }
    return this.buffer;
  }
}
