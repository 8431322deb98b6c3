/** Moves values between an app's object and their flat bytes. See "Flat values" in docs/wire-format.md. */
import { Bytes, bytesOf } from "./frames.ts";
import type { Utilities } from "./globals.ts";

declare const E: Utilities;

type Owner = Record<string | number, unknown>;
type Element = "Uint8";
type Access = (...args: unknown[]) => number;

/** Takes one part of a value. Without an `element` it is a container of `width` items, or a record, and is returned. */
type Visitor = (
  owner: Owner,
  key: string | number,
  width?: number,
  element?: Element,
  low?: number,
  high?: number,
  /** The values that positions stand for; or `[times, plus, over]` of a scaled integer; or 0 for text. */
  meaning?: unknown[] | 0,
) => unknown;

/** What the build makes of a type for settings and commands. The bytes are behind functions, which stay in flash. */
export interface FlatType {
  readonly size: number;
  /** Stands for the type's name, and is short enough for a file's. */
  readonly file: string;
  readonly id: number;
  /** Its item in a description. */
  schema(): string;
  first(): string;
  visit(visitor: Visitor, value: object): void;
}

export const CHECK = 0;
export const PACK = 1;
export const UNPACK = 2;
/** Unpacks into new arrays and records, since the present ones may be the app's own. */
export const RENEW = 3;

/** Returns whether every value fits; packing may throw instead. Unpack only what has passed a CHECK. */
export function transfer(mode: number, type: FlatType, value: object, bytes: Uint8Array, at: number): boolean {
  const view = new DataView(bytes.buffer);
  let fits = true;
  type.visit((owner, key, width, element, low, high, meaning) => {
    let given = owner[key];
    if (!element) {
      if (mode !== RENEW && given && typeof given === "object" && (given as unknown[]).length === width) return given;
      if (mode === PACK) fits = false;
      given = width ? new Array(width) : {};
      if (mode > PACK) owner[key] = given;
      return given;
    }
    const scaled = meaning && typeof meaning[0] === "number" && (meaning as number[]);
    if (mode === PACK) {
      if (meaning === 0) {
        const text = typeof given === "string" && bytesOf(given);
        given = text && text.length < (width as number) ? text.length : -1;
        if ((given as number) > 0) bytes.set(text as Uint8Array, at + 1);
      } else if (meaning && !scaled) {
        // Espruino's `indexOf` takes 1 for true.
        given = typeof given === typeof meaning[0] ? meaning.indexOf(given) : -1;
      } else if (typeof given !== "number") throw new Error();
      else if (scaled) given = Math.floor((given * scaled[2] - scaled[1]) / scaled[0] + 0.5);
      (view[`set${element}`] as Access)(at, given, true);
    }
    const stored = (view[`get${element}`] as Access)(at, true);
    // A store wraps an integer that is too large, and cuts a fraction.
    if (mode === PACK && element[0] !== "F" && stored !== given) fits = false;
    if (low !== undefined && !(stored >= low && stored <= (high as number))) fits = false;
    if (mode > PACK) {
      if (meaning === 0) owner[key] = stored ? E.toString(new Bytes(bytes.buffer, at + 1, stored)) : "";
      else if (scaled) owner[key] = (stored * scaled[0] + scaled[1]) / scaled[2];
      else owner[key] = meaning ? meaning[stored] : stored;
    }
    at += width as number;
    return 0;
  }, value);
  return fits;
}

/** The bytes of a value, or undefined if it does not fit its type. */
export function pack(type: FlatType, value: object): Uint8Array | undefined {
  const bytes = new Bytes(type.size);
  try {
    return transfer(PACK, type, value, bytes, 0) ? bytes : undefined;
  } catch {
    return undefined;
  }
}
