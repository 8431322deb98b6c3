// Random types, each with an arbitrary of its values.
import fc from "fast-check";
import * as w from "wirebind";

export const SEED = Number(process.env.SEED ?? 4);
export const runs = (count) => ({ seed: SEED, numRuns: count * Number(process.env.RUNS ?? 1) });

const AWKWARD = [
  ...[
    "",
    " ",
    " a ",
    "-",
    "NA",
    "null",
    "true",
    "NaN",
    "0",
    "1",
    "007",
    "1.5",
    "1,5",
    "1,234",
    "01/02/2024",
    "[]",
    "{}",
  ],
  ...["=1+1", "'=x", "+1", "@a", "#a", "a;b", "a,b", 'a"b', '"a"', "a\nb", "a\r\nb", "\r", "\t", "\0", "<a>&", "é€😀"],
  ...[
    "\ufeffa",
    "Total",
    "one two three, four five",
    "a.b",
    "a b",
    "A",
    "a",
    "item",
    "value",
    "kind",
    "C:\\new",
    "sep=;",
  ],
  ...["__proto__", "constructor", "toString", '");process.exit(1);//', "`*/", "_type", "#text", "(value)", "m", "kg"],
];
export const texts = fc.oneof(fc.constantFrom(...AWKWARD), fc.string({ maxLength: 30 }), fc.string({ unit: "binary" }));
const names = fc.oneof(
  { weight: 2, arbitrary: fc.stringMatching(/^[a-z][a-zA-Z]{0,8}$/) },
  { weight: 1, arbitrary: texts },
);

const integer = (type, min, max) => ({ type, values: fc.integer({ min, max }) });
const dates = fc.date({ noInvalidDate: true });

const KEYS = [
  { type: w.text(), values: texts },
  integer(w.i16(), -32768, 32767),
  { type: w.bool(), values: fc.boolean() },
  { type: w.u64(), values: fc.bigInt({ min: 0n, max: 2n ** 64n - 1n }) },
  { type: w.uuid(), values: fc.uuid() },
  { type: w.enumeration(["idle", "Idle", "-", "1"]), values: fc.constantFrom("idle", "Idle", "-", "1") },
];

const ATOMS = [
  ...KEYS,
  integer(w.u8(), 0, 255),
  integer(w.i8(), -128, 127),
  integer(w.u16({ max: 1000 }), 0, 1000),
  integer(w.u32(), 0, 2 ** 32 - 1),
  integer(w.i32(), -(2 ** 31), 2 ** 31 - 1),
  {
    type: w.i16({ scale: 0.01, offset: 20 }),
    values: fc.integer({ min: -32768, max: 32767 }).map((n) => (n + 2000) / 100),
  },
  { type: w.i64(), values: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }) },
  {
    type: w.f32(),
    values: fc.oneof(
      fc.float(),
      fc.integer({ min: -9999, max: 9999 }).map((n) => Math.fround(n / 1000)),
    ),
  },
  {
    type: w.f64(),
    values: fc.oneof(
      fc.double(),
      fc.integer().map((n) => n / 1000),
    ),
  },
  { type: w.text({ max: 200 }), values: texts },
  { type: w.bytes(), values: fc.uint8Array({ maxLength: 30 }) },
  { type: w.datetime(), values: dates },
  { type: w.datetime({ cbor: { tag: 1 } }), values: dates },
  { type: w.u8({ default: 7, cbor: { tag: 900 } }), values: fc.nat(255) },
];

/** Unlike `Object.fromEntries` on a record of fast-check, this keeps `__proto__` and leaves out what is absent. */
const objectOf = (keys, values) =>
  Object.fromEntries(keys.map((key, i) => [key, values[i]]).filter(([, v]) => v !== undefined));

const fieldsOf = (part) =>
  fc.uniqueArray(fc.tuple(names, part), { minLength: 1, maxLength: 4, selector: ([name]) => name });
const typesOf = (fields) => Object.fromEntries(fields.map(([name, { type }]) => [name, type]));

export function recordOf(fields) {
  const values = fc.tuple(...fields.map(([, field]) => field.values));
  const keys = fields.map(([name]) => name);
  return { type: w.record("r", typesOf(fields)), values: values.map((list) => objectOf(keys, list)) };
}

const optionalOf = ({ type, values }) => ({
  type: w.optional(type),
  values: fc.option(values, { nil: undefined, freq: 3 }),
});
export const sequenceOf = ({ type, values }) => ({
  type: w.sequence(type),
  values: fc.array(values, { maxLength: 3 }),
});

const { part, row } = fc.letrec((tie) => ({
  row: fieldsOf(tie("part")).map(recordOf),
  part: fc.oneof({ weight: 3, arbitrary: tie("present") }, { weight: 1, arbitrary: tie("present").map(optionalOf) }),
  present: fc.oneof(
    { maxDepth: 3, depthIdentifier: "type" },
    { weight: 6, arbitrary: fc.constantFrom(...ATOMS) },
    tie("row"),
    tie("part").map(sequenceOf),
    fc.tuple(tie("part"), fc.integer({ min: 1, max: 3 })).map(([{ type, values }, length]) => ({
      type: w.array(type, length),
      values: fc.array(values, { minLength: length, maxLength: length }),
    })),
    fc.tuple(fc.constantFrom(...KEYS, sequenceOf(KEYS[1])), tie("part")).map(([key, item]) => ({
      type: w.map(key.type, item.type),
      values: fc.array(fc.tuple(key.values, item.values), { maxLength: 3 }).map((entries) => new Map(entries)),
    })),
    fieldsOf(tie("part")).map((cases) => ({
      type: w.variant(typesOf(cases)),
      values: fc.oneof(...cases.map(([kind, { values }]) => values.map((value) => ({ kind, value })))),
    })),
  ),
}));

const withValue = (described) => described.chain(({ type, values }) => values.map((value) => ({ type, value })));

/** `{ type, value }` for any type, for a record, and for a sequence of records. */
export const anyValue = withValue(part);
export const recordValue = withValue(row);
export const rowsValue = withValue(row.map(sequenceOf));

/** Cuts input into chunks of these sizes, over and over. */
export function* chunksOf(input, sizes) {
  const bytes = typeof input === "string" ? Buffer.from(input) : input;
  for (let at = 0, i = 0; at < bytes.length; i++) {
    const size = sizes[i % sizes.length];
    yield bytes.subarray(at, at + size);
    at += size;
  }
}

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

export const hex = (bytes) => Buffer.from(bytes).toString("hex");
export const unhex = (text) => new Uint8Array(Buffer.from(text.replaceAll(" ", ""), "hex"));

/** The error that a function throws. */
export function thrown(run) {
  try {
    run();
  } catch (error) {
    return error;
  }
  throw new Error(`nothing was thrown by ${run}`);
}
