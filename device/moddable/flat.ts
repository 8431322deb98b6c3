/** Moves values between an object and their flat bytes, and checks them. See "Flat values" in docs/wire-format.md. */
import { attempt, isNumber, putText } from "./port.ts";

/** What the build adds to a type that is used for settings, a request or a reply. */
export interface FlatType {
  readonly name: string;
  readonly fingerprint: number;
  readonly bytes: number;
  /** Its part of a description, in hex. */
  readonly item: string;
  /** The values of each enumeration. */
  readonly choices: readonly (readonly string[])[];
  create(): object;
  /** Shows each part of `value` to the cursor, and assigns `got` wherever that returns true. */
  readonly visit: (cursor: FlatValue, value: object) => void;
}

const PACK = 0;
const CHECK = 1;
const UNPACK = 2;

/** Positions in ELEMENTS of protocol/schema/layout.ts. */
const F64 = 0;
const F32 = 1;
const I32 = 3;
const I16 = 5;
const U8 = 6;

// In C, since a DataView's floats must be aligned on an nRF52: XS lets the processor fault there.
const read = /* @__PURE__ */ native<(view: DataView, at: number, element: number) => number>("wirebind_flat_read");
const write =
  /* @__PURE__ */ native<(view: DataView, at: number, element: number, value: number) => void>("wirebind_flat_write");

/** One object of a type. Only unpacking text allocates. */
export class FlatValue {
  declare readonly type: FlatType;
  declare readonly value: object;
  /** Its own arrays and records. One that the app puts in their place is read, but never written into. */
  declare readonly parts: unknown[];
  declare view: DataView;
  declare at: number;
  declare nextPart: number;
  declare mode: number;
  declare fits: boolean;
  declare got: unknown;

  /** It starts with the type's first values. */
  constructor(type: FlatType) {
    this.type = type;
    this.value = type.create();
    this.parts = [];
    this.pack(new DataView(new ArrayBuffer(type.bytes)), 0);
  }

  /** Each of these returns whether every value fits its field. */
  pack(view: DataView, at: number): boolean {
    return this.run(PACK, view, at);
  }

  check(view: DataView, at: number): boolean {
    return this.run(CHECK, view, at);
  }

  unpack(view: DataView, at: number): boolean {
    return this.run(UNPACK, view, at);
  }

  run(mode: number, view: DataView, at: number): boolean {
    this.mode = mode;
    this.view = view;
    this.at = at;
    this.nextPart = 0;
    this.fits = true;
    return attempt(this.type.visit, this, this.value) && this.fits;
  }

  refuse(): false {
    this.fits = false;
    return false;
  }

  /** An array of this length, or without one a record. `got` is the object that holds its parts. */
  part(value: unknown, length?: number): boolean {
    this.got = this.parts[this.nextPart++] ??= value;
    if (this.mode !== PACK) return this.mode === UNPACK;
    const isList = Array.isArray(value) || ArrayBuffer.isView(value);
    if (length === undefined ? value : isList && (value as unknown[]).length === length) this.got = value;
    else this.fits = false;
    return false;
  }

  number(value: unknown, element: number, low?: number, high?: number): boolean {
    const { view, at } = this;
    if (this.mode === PACK) {
      if (!isNumber(value)) return this.refuse();
      // NaN has many forms, and swapping one for another would look like a change.
      if (!Number.isNaN(value) || !Number.isNaN(read(view, at, element))) write(view, at, element, value);
    }
    const stored = read(view, at, element);
    if (this.mode === PACK && element > F32 && stored !== value) this.fits = false;
    if (low !== undefined && !(stored >= low && stored <= (high as number))) this.fits = false;
    this.at += element === F64 ? 8 : element <= I32 ? 4 : element <= I16 ? 2 : 1;
    this.got = stored;
    return this.mode === UNPACK;
  }

  /** The value is `(stored * times + plus) / over`, as on the host. */
  scaled(
    value: unknown,
    element: number,
    low: number,
    high: number,
    times: number,
    plus: number,
    over: number,
  ): boolean {
    const steps = isNumber(value) ? Math.round((value * over - plus) / times) : undefined;
    if (!this.number(steps, element, low, high)) return false;
    this.got = ((this.got as number) * times + plus) / over + 0;
    return true;
  }

  bool(value: unknown): boolean {
    if (!this.number(value === true ? 1 : value === false ? 0 : -1, U8, 0, 1)) return false;
    this.got = this.got === 1;
    return true;
  }

  choice(value: unknown, element: number, index: number): boolean {
    const names = this.type.choices[index];
    if (!this.number(names.indexOf(value as string), element, 0, names.length - 1)) return false;
    this.got = names[this.got as number];
    return true;
  }

  text(value: unknown, max: number): boolean {
    const { view, mode } = this;
    const start = this.at + 1;
    const length = mode === PACK ? putText(value, view as never, start, max) : view.getUint8(start - 1);
    this.at = start + max;
    if (length < 0 || length > max) return this.refuse();
    if (mode === PACK) view.setUint8(start - 1, length);
    for (let at = start + length; at < this.at; at++) {
      if (mode === PACK) view.setUint8(at, 0);
      else if (view.getUint8(at)) this.fits = false;
    }
    if (mode === PACK) return false;
    this.got = textOf(view, start, start + length);
    return this.got === undefined ? this.refuse() : mode === UNPACK;
  }
}

/** Undefined for anything but well-formed UTF-8. The engine's own decoders let some of that through. */
function textOf(view: DataView, at: number, end: number): string | undefined {
  let text = "";
  while (at < end) {
    const lead = view.getUint8(at++);
    const more = lead < 0xc2 ? 0 : lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3;
    let code = lead & (0x7f >> more);
    for (let i = 0; i < more; i++) {
      if (at === end || view.getUint8(at) >> 6 !== 2) return undefined;
      code = (code << 6) | (view.getUint8(at++) & 0x3f);
    }
    const shortest = code < 0x80 ? lead < 0x80 : more === (code < 0x800 ? 1 : code < 0x10000 ? 2 : 3);
    if (!shortest || code > 0x10ffff || (code >= 0xd800 && code < 0xe000)) return undefined;
    text += String.fromCodePoint(code);
  }
  return text;
}
