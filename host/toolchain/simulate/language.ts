/** The standard names that Espruino 2v29 has. A test compares this table with the real interpreter. */

const names = (list: string): readonly string[] => list.trim().split(/\s+/);

export const TYPED_ARRAYS = names(`
  Float64Array Float32Array Uint32Array Int32Array Uint16Array Int16Array Uint8Array Int8Array Uint8ClampedArray`);

export const STANDARD_GLOBALS = [
  ...TYPED_ARRAYS,
  ...names(`
    Array ArrayBuffer Boolean DataView Date Error Function Infinity JSON Math NaN Number Object Promise ReferenceError
    RegExp String SyntaxError TypeError decodeURIComponent encodeURIComponent eval globalThis isFinite isNaN parseFloat
    parseInt undefined`),
];

/** For each built-in, an expression that gives it and the members that it keeps. */
export const STANDARD_MEMBERS: Readonly<Record<string, readonly string[]>> = {
  Math: names(`
    E LN10 LN2 LOG10E LOG2E PI SQRT1_2 SQRT2 abs acos asin atan atan2 ceil cos exp floor log max min pow random round
    sign sin sqrt tan`),
  Number: names("MAX_VALUE MIN_VALUE NEGATIVE_INFINITY NaN POSITIVE_INFINITY"),
  "Number.prototype": names("toFixed toString valueOf"),
  Object: names(`
    assign create defineProperties defineProperty entries fromEntries getOwnPropertyDescriptor
    getOwnPropertyDescriptors getOwnPropertyNames getPrototypeOf keys setPrototypeOf values`),
  Array: names("isArray"),
  "Array.prototype": names(`
    concat every fill filter find findIndex forEach includes indexOf join map pop push reduce reverse shift slice some
    sort splice toString unshift`),
  String: names("fromCharCode"),
  "String.prototype": names(`
    charAt charCodeAt concat endsWith includes indexOf lastIndexOf match padEnd padStart repeat replace replaceAll slice
    split startsWith substr substring toLowerCase toString toUpperCase trim valueOf`),
  Promise: names("all reject resolve"),
  "Promise.prototype": names("catch then"),
  ArrayBuffer: [],
  "ArrayBuffer.prototype": names("byteLength"),
  Uint8Array: [],
  "Uint8Array.prototype": names(`
    buffer byteLength byteOffset every fill filter find findIndex forEach includes indexOf join map reduce reverse set
    slice some sort subarray toString`),
};

/** Members of every function or prototype, which are not part of the table. */
const PLUMBING = ["constructor", "prototype", "length", "name"];

type Holder = Record<string, unknown>;

/** Takes from a new realm whatever Espruino lacks, so that an app fails in simulation where it would on a board. */
export function narrow(global: Holder): void {
  const keepOnly = (holder: Holder, kept: readonly string[]): void => {
    for (const name of Object.getOwnPropertyNames(holder))
      if (!kept.includes(name)) Reflect.deleteProperty(holder, name);
  };
  for (const [path, kept] of Object.entries(STANDARD_MEMBERS)) {
    const holder = path.split(".").reduce((owner, name) => owner[name] as Holder, global);
    // All typed arrays inherit their members from one place.
    keepOnly(path.startsWith("Uint8Array") ? Object.getPrototypeOf(holder) : holder, [...kept, ...PLUMBING]);
  }
  keepOnly(global, STANDARD_GLOBALS);
}
