/** Generates the reading half of the specialised code. In it, `r` is the reader and `d` the depth that is left. */
import { isContainer } from "../schema/kinds.ts";
import type { Field, MapShape, RecordShape, Type, VariantShape } from "../schema/types.ts";
import { setOwn } from "../schema/values.ts";
import { BY_NAME, caseNames, fieldIndex, isNameable, withMetadata } from "./fields.ts";
import { MORE } from "./format.ts";
import { DECLINED, MAX_QUICK_FIELDS, type QuickReader, Source, specialiser } from "./quick.ts";
import { atomCheck } from "./quick-atoms.ts";
import { absentValue, MISSING, readMapKey, readValue } from "./read.ts";
import { Reading, readKey, skipValue } from "./reading.ts";

type QuickRead = (reader: QuickReader, depthLeft: number) => unknown;

const { partOf, rootOf } = specialiser(compile);
/** So few choices are found faster by their bytes than by making a string and looking it up. */
const MAX_MATCHED_CHOICES = 8;
/** An array this short is made as a literal, which has no spare room. */
const MAX_UNROLLED = 4;
const READ_STEPS = { boolean: "boolean", integer: "number", single: "number", double: "number", string: "string" };

/** As `readValue`, by specialised code where the format has it. */
export function readQuickly(reading: Reading, type: Type): unknown {
  const { reader } = reading;
  const { place } = reader;
  const quick = "acceptKey" in reader && (place as number) >= 0 && rootOf(type, reader as QuickReader);
  if (quick) {
    try {
      return quick(reader as QuickReader, reading.maxDepth - reading.depth);
    } catch (error) {
      if (error === MORE) throw error;
      reader.place = place;
    }
  }
  return readValue(reading, type);
}

/** A reading for the parts that have no code of their own. It throws at the first problem, which then declines. */
function general(reader: QuickReader, depthLeft: number): Reading {
  return new Reading(reader, { maxDepth: depthLeft });
}

function compile(type: Type, reader: QuickReader): QuickRead {
  const source = new Source();
  return source.build("r, d", `let x;\n${bodyOf(type, source, reader)}`);
}

function tagOf(type: Type, reader: QuickReader): string {
  return type.cbor?.tag !== undefined && reader.acceptTag ? `r.acceptTag(${Number(type.cbor.tag)}); ` : "";
}

function bodyOf(type: Type, source: Source, reader: QuickReader): string {
  if (!isContainer(type)) return `d++;\n${into("x", type, source, reader)}\nreturn x;`;
  const enter = (kind: string): string =>
    `if (d === 0) throw DECLINED;\n${tagOf(type, reader)}const level = r.enter${kind}();`;
  switch (type.kind) {
    case "record":
      return `${enter("Record")}\n${recordBody(type, source, reader)}`;
    case "variant":
      return `${enter("Record")}\n${variantBody(type, source, reader)}`;
    case "map":
      if (!reader.inlineKeys && !isNameable(type.key)) throw DECLINED;
      return `${enter("Record")}\n${mapBody(type, source, reader)}`;
    case "array":
    case "sequence": {
      if (type.kind === "array" && type.length <= MAX_UNROLLED) {
        const names = Array.from({ length: type.length }, (_, n) => `v${n}`);
        const reads = names.map(
          (x, n) => `if (!r.more(level, ${n})) throw DECLINED; let ${x}; ${into(x, type.item, source, reader)}`,
        );
        return `${enter("Sequence")}\n${reads.join("\n")}\nif (r.more(level, ${names.length})) throw DECLINED;\nreturn [${names}];`;
      }
      const unfit = type.kind === "array" ? `i !== ${Number(type.length)}` : `i > ${Number(type.max)}`;
      return `${enter("Sequence")}
        const items = [];
        let i = 0;
        for (; r.more(level, i); i++) { ${into("x", type.item, source, reader)} items.push(x); }
        if (${unfit}) throw DECLINED;
        return items;`;
    }
  }
}

/** Statements that read a value, one level below the function's own, into the variable `x`. */
function into(x: string, type: Type, source: Source, reader: QuickReader): string {
  const tag = tagOf(type, reader);
  if (isContainer(type)) return `${x} = ${source.ref(partOf(type, reader))}(r, d - 1);`;
  switch (type.kind) {
    case "optional":
      return `${tag}if (r.acceptNull()) ${x} = undefined; else { ${into(x, type.item, source, reader)} }`;
    case "recursive": {
      let read: QuickRead | undefined;
      const lazy: QuickRead = (r, d) => {
        read ??= rootOf(type.resolve(), r) ?? undefined;
        if (!read) throw DECLINED;
        return read(r, d);
      };
      return `${tag}${x} = ${source.ref(lazy)}(r, d - 1);`;
    }
    case "binding":
    case "adapter":
      throw DECLINED;
    case "any":
      return `${x} = ${source.ref((r: QuickReader, d: number) => readValue(general(r, d), type))}(r, d - 1);`;
    default: {
      const { step, check } = atomCheck(type, x, source);
      if (type.kind === "enumeration" && type.values.length <= MAX_MATCHED_CHOICES) {
        const matches = type.values.map(
          (value) => `if (r.acceptString(${source.ref(reader.prepare(value))})) ${x} = ${source.ref(value)}; else `,
        );
        return `${tag}${matches.join("")}{ ${x} = r.string(); ${check} }`;
      }
      if (step !== "other") return `${tag}${x} = r.${READ_STEPS[step]}(); ${check}`;
      return `${tag}if (r.peek("atom") !== "atom") throw DECLINED; ${x} = r.atom(${source.ref(type)}); ${check}`;
    }
  }
}

/** Fields in the order of their declaration are matched as bytes. The loop after them takes any that are left. */
function recordBody({ fields }: RecordShape, source: Source, reader: QuickReader): string {
  if (fields.length > MAX_QUICK_FIELDS) throw DECLINED;
  const naming = reader.naming ?? BY_NAME;
  const indexOf = fieldIndex(naming)(fields);
  const parts = fields.map(({ name, type }, n) => {
    const key = naming.keyOf(name, withMetadata(type));
    if (indexOf(key) !== n) throw DECLINED;
    const read = `${into(`v${n}`, type, source, reader)} seen${n} = true;`;
    const filled = type.default === undefined ? "" : `v${n} = ${source.ref(absentValue)}(${source.ref(type)})`;
    const otherwise = filled || (absentValue(type) === MISSING ? "throw DECLINED" : "");
    return {
      declare: `let v${n}, seen${n} = false;`,
      inOrder: `if (more && r.acceptKey(${source.ref(reader.prepare(key))})) { ${read} more = r.more(level, ++i); }`,
      anyOrder: `case ${n}: if (seen${n}) throw DECLINED; ${read} break;`,
      absent: otherwise && `if (!seen${n}) ${otherwise};`,
    };
  });
  const lines = (part: "declare" | "inOrder" | "anyOrder" | "absent"): string => parts.map((p) => p[part]).join("\n");
  return `${lines("declare")}
    let i = 0, more = r.more(level, 0);
    ${lines("inOrder")}
    for (; more; more = r.more(level, ++i)) {
      switch (${source.ref(indexOf)}(${source.ref(readKey)}(r, level, i, 1, d))) {
        ${lines("anyOrder")}
        default: if (r.options.onLoss) throw DECLINED; ${source.ref(skipValue)}(r, 1, d);
      }
    }
    ${lines("absent")}
    return new ${source.ref(constructorOf(fields))}(${fields.map((_, n) => `v${n}`)});`;
}

/**
 * Makes plain objects with these fields. A literal with computed names is as fast at first, but in a program that does
 * other work between documents it measures twice as slow.
 */
function constructorOf(fields: readonly Field[]): unknown {
  const source = new Source();
  const stores = fields.map(({ name, type }, n) => {
    const key = source.ref(name);
    const store = name in Object.prototype ? `${source.ref(setOwn)}(this, ${key}, v${n});` : `this[${key}] = v${n};`;
    return type.kind === "any" ? store : `if (v${n} !== undefined) ${store}`;
  });
  const make = source.build<() => void>(fields.map((_, n) => `v${n}`).join(", "), stores.join("\n"));
  make.prototype = Object.prototype;
  return make;
}

function variantBody(type: VariantShape, source: Source, reader: QuickReader): string {
  const key = (name: string, index: number): string =>
    `if (!r.more(level, ${index}) || !r.acceptKey(${source.ref(reader.prepare(name))})) throw DECLINED;`;
  const cases = type.cases.map(
    (field) => `case ${source.ref(field.name)}: ${into("x", field.type, source, reader)} break;`,
  );
  return `let kind;
    ${key("kind", 0)} ${into("kind", caseNames(type), source, reader)}
    ${key("value", 1)}
    switch (kind) { ${cases.join("\n")} }
    if (r.more(level, 2)) throw DECLINED;
    return { kind, value: x };`;
}

function mapBody(type: MapShape, source: Source, reader: QuickReader): string {
  const otherKey = (r: QuickReader, level: unknown, i: number): unknown =>
    readMapKey(general(r, 1), type.key, level, i);
  let readsKey = `key = ${source.ref(otherKey)}(r, level, i);`;
  if (reader.inlineKeys) readsKey = into("key", type.key, source, reader);
  else if (type.key.kind === "text") readsKey = `key = r.key(level, i); ${atomCheck(type.key, "key", source).check}`;
  return `const entries = new Map();
    let i = 0, key;
    for (; r.more(level, i); i++) { ${readsKey} ${into("x", type.item, source, reader)} entries.set(key, x); }
    if (entries.size !== i || i > ${Number(type.max)}) throw DECLINED;
    return entries;`;
}
