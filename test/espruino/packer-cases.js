/** Random streams for comparing the two writers. A value is source text, since many have no literal. */
import fc from "fast-check";
import * as w from "wirebind";
import { literal } from "#host/toolchain/compile/expressions";

const WRONG = fc.constantFrom(
  ...["null", "undefined", "true", "false", '"1"', '""', '"b"', "[1]", "[]", "{}", "NaN", "Infinity", "-Infinity"],
  ...["-1", "-0", "0.5", "256", "-129", "65536", "2147483648", "4294967296", "-2147483649", "1e300", "new Date(5)"],
  ...["new Number(3)", 'new String("a")', "(function () {})", "new Uint8Array(2)", "new ArrayBuffer(2)", "A0"],
);

const word = fc.integer({ min: -(2 ** 31), max: 2 ** 31 - 1 });
/** Exponents at which a single becomes zero, subnormal or infinite, and low words that end in a tie. */
const double = fc
  .tuple(
    fc.boolean(),
    fc.oneof(fc.constantFrom(0, 872, 873, 874, 896, 897, 1150, 1151, 2047), fc.integer({ min: 1000, max: 1060 })),
    fc.oneof(fc.constantFrom(0, 0xfffff), fc.nat(0xfffff)),
    fc.oneof(fc.constantFrom(0, 1, 0x10000000, 0x30000000, 0x10000001, -1), word),
  )
  .map(([minus, exponent, high, low]) => `bits(${(minus << 31) | (exponent << 20) | high}, ${low})`);

const between = (min, max) =>
  fc.oneof({ weight: 6, arbitrary: fc.integer({ min, max }) }, fc.constantFrom(min, max, min - 1, max + 1));
/** Espruino keeps `3` and `2.5 + 0.5` in different kinds of cell. */
const whole = (min, max) =>
  fc.tuple(between(min, max), fc.boolean()).map(([n, f]) => (f ? `(${n - 0.5} + HALF)` : `${n}`));
const decimal = (min, max) => between(min * 1000, max * 1000).map((n) => `${n / 1000}`);

/** Each is [type, arbitrary source of a value]. */
const FIXED = [
  [w.u8(), whole(0, 255)],
  [w.i8(), whole(-128, 127)],
  [w.u16(), whole(0, 65535)],
  [w.i16(), whole(-32768, 32767)],
  [w.u32(), whole(0, 2 ** 32 - 1)],
  [w.i32(), whole(-(2 ** 31), 2 ** 31 - 1)],
  [w.u16({ min: 10, max: 300 }), whole(10, 300)],
  [w.f32(), fc.oneof(double, word.map(String))],
  [w.f64(), fc.oneof(double, word.map(String))],
  [w.f32({ min: -1.5, max: 0.1 }), decimal(-1.5, 0.1)],
  [w.i16({ scale: 0.01 }), decimal(-327, 327)],
  [w.u8({ scale: 0.5, offset: -40, max: 80 }), decimal(-40, 80)],
  [w.u32({ scale: 0.001 }), decimal(0, 4294967)],
  [w.i8({ offset: 100 }), decimal(-28, 227)],
  [w.bool(), fc.boolean().map(String)],
  [w.enumeration(["a", "b", "é€"]), fc.constantFrom('"a"', '"b"', '"é€"')],
];
const textOf = (max) => [
  w.text({ max }),
  fc.string({ unit: fc.constantFrom(..."ab \0\né€"), maxLength: max / 2 }).map(literal),
];

const NAMES = ["x", "value", "aRatherLongFieldName", "length", "a b"];
const ODD_OBJECTS = [
  (body) => `Object.create({ ${body} })`,
  (body) => `onFunction({ ${body} })`,
  (body) => `{ more: 1, ${body} }`,
];

function recordOf(parts) {
  const field = ([, source], i) =>
    fc.oneof(
      { weight: 60, arbitrary: source.map((value) => `${literal(NAMES[i])}: ${value}`) },
      { weight: 2, arbitrary: WRONG.map((value) => `${literal(NAMES[i])}: ${value}`) },
      { weight: 1, arbitrary: fc.constant("absent: 0") },
      {
        weight: i < 3 ? 1 : 0,
        arbitrary: source.map((v) => `own${i}: ${v}, get ${NAMES[i]}() { return this.own${i}; }`),
      },
    );
  const source = fc
    .tuple(fc.tuple(...parts.map(field)), fc.nat(30))
    .map(([fields, odd]) => ODD_OBJECTS[odd]?.(fields.join()) ?? `{ ${fields} }`);
  return [Object.fromEntries(parts.map(([type], i) => [NAMES[i], type])), source];
}

function listOf(source, minLength, maxLength) {
  const items = fc.oneof(
    { weight: 20, arbitrary: fc.array(source, { minLength, maxLength }) },
    fc.array(source, { maxLength: 4 }),
  );
  return fc
    .tuple(items, fc.nat(12))
    .map(([list, odd]) => [`new Float64Array([${list}])`, `new Uint8Array([${list}]).buffer`][odd] ?? `[${list}]`);
}

function recordsOf(varies) {
  const { fields } = fc.letrec((tie) => ({
    leaf: fc.constantFrom(...FIXED, ...(varies ? [textOf(8), textOf(30), textOf(260)] : [])),
    array: fc.tuple(tie("leaf"), fc.constantFrom(1, 3)).map(([[type, v], n]) => [w.array(type, n), listOf(v, n, n)]),
    record: fc
      .array(tie("leaf"), { minLength: 1, maxLength: 2 })
      .map(recordOf)
      .map(([f, v]) => [w.record("part", f), v]),
    sequence: tie("leaf").map(([type, v]) => [w.sequence(type, { max: 3 }), listOf(v, 0, 3)]),
    optional: fc
      .oneof(tie("leaf"), tie("record"))
      .map(([type, v]) => [w.optional(type), fc.oneof(v, v, fc.constantFrom("null", "undefined"))]),
    fields: fc.array(
      fc.oneof(
        { weight: 5, arbitrary: tie("leaf") },
        ...["array", "record", ...(varies ? ["sequence", "optional"] : [])].map(tie),
      ),
      { minLength: 1, maxLength: NAMES.length },
    ),
  }));
  return fields.map(recordOf);
}

/** Each value comes with the milliseconds that pass before it. Some make a batch overdue. */
export const streams = fc.oneof(recordsOf(false), recordsOf(true)).chain(([fields, source]) =>
  fc.record({
    fields: fc.constant(fields),
    options: fc.constantFrom({ batch: 1 }, { batch: 3, maxDelayMs: 50 }, { batch: 8, maxDelayMs: 2000 }),
    values: fc.array(fc.tuple(fc.oneof({ weight: 40, arbitrary: source }, WRONG), fc.constantFrom(0, 1, 2.5, 7, 49)), {
      minLength: 20,
      maxLength: 20,
    }),
  }),
);
