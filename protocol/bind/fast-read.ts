/** Generates the reading half of the fast path. In it, `r` is the reader and `d` the depth that is left. */
import { isContainer } from "../schema/kinds.ts";
import type { MapShape, RecordShape, Type, VariantShape } from "../schema/types.ts";
import { atomCheck } from "./fast-atoms.ts";
import { type FastReader, MAX_FAST_FIELDS, specialiser } from "./fast-path.ts";
import { BY_NAME, caseNames, fieldIndex, isNameable, withMetadata } from "./fields.ts";
import { MORE } from "./format.ts";
import { constructorOf, DECLINED, FunctionBuilder } from "./function-builder.ts";
import { absentValue, MISSING, readMapKey, readValue } from "./read.ts";
import { ReadContext, readKey, skipValue } from "./read-context.ts";

type FastRead = (reader: FastReader, depthLeft: number) => unknown;

const { partOf, rootOf } = specialiser(compile);
/** Up to this many values of an enumeration, comparing bytes is faster than making a string and looking it up. */
const MAX_MATCHED_CHOICES = 8;
/** An array this short is made as a literal, since one built by `push` reserves memory that it never uses. */
const MAX_UNROLLED = 4;
const READ_STEPS = { boolean: "boolean", integer: "number", single: "number", double: "number", string: "string" };

/** Gives the same result as `readValue`, through the fast path if the format has one. */
export function readFast(context: ReadContext, type: Type): unknown {
  const { reader } = context;
  const { place } = reader;
  const fast = "acceptKey" in reader && (place as number) >= 0 && rootOf(type, reader as FastReader);
  if (fast) {
    try {
      return fast(reader as FastReader, context.maxDepth - context.depth);
    } catch (error) {
      if (error === MORE) throw error;
      reader.place = place;
    }
  }
  return readValue(context, type);
}

/** A context for the parts that have no generated code. Its first problem throws, which ends the fast path. */
function general(reader: FastReader, depthLeft: number): ReadContext {
  return new ReadContext(reader, { maxDepth: depthLeft });
}

function compile(type: Type, reader: FastReader): FastRead {
  const code = new FunctionBuilder();
  return code.build("r, d", `let x;\n${bodyOf(type, code, reader)}`);
}

function tagOf(type: Type, reader: FastReader): string {
  return type.cbor?.tag !== undefined && reader.acceptTag ? `r.acceptTag(${Number(type.cbor.tag)}); ` : "";
}

function bodyOf(type: Type, code: FunctionBuilder, reader: FastReader): string {
  if (!isContainer(type)) return `d++;\n${into("x", type, code, reader)}\nreturn x;`;
  const enter = (kind: string): string =>
    `if (d === 0) throw DECLINED;\n${tagOf(type, reader)}const level = r.enter("${kind}");`;
  switch (type.kind) {
    case "record":
      return `${enter("record")}\n${recordBody(type, code, reader)}`;
    case "variant":
      return `${enter("record")}\n${variantBody(type, code, reader)}`;
    case "map":
      if (!reader.inlineKeys && !isNameable(type.key)) throw DECLINED;
      return `${enter("record")}\n${mapBody(type, code, reader)}`;
    case "array":
    case "sequence": {
      if (type.kind === "array" && type.length <= MAX_UNROLLED) {
        const names = Array.from({ length: type.length }, (_, n) => `v${n}`);
        const reads = names.map(
          (x, n) => `if (!r.more(level, ${n})) throw DECLINED; let ${x}; ${into(x, type.item, code, reader)}`,
        );
        return `${enter("sequence")}\n${reads.join("\n")}\nif (r.more(level, ${names.length})) throw DECLINED;\nreturn [${names}];`;
      }
      const unfit = type.kind === "array" ? `i !== ${Number(type.length)}` : `i > ${Number(type.max)}`;
      return `${enter("sequence")}
        const items = [];
        let i = 0;
        for (; r.more(level, i); i++) { ${into("x", type.item, code, reader)} items.push(x); }
        if (${unfit}) throw DECLINED;
        return items;`;
    }
  }
}

/** Statements that read a value, one level below the function's own, into the variable `x`. */
function into(x: string, type: Type, code: FunctionBuilder, reader: FastReader): string {
  const tag = tagOf(type, reader);
  if (isContainer(type)) return `${x} = ${code.ref(partOf(type, reader))}(r, d - 1);`;
  switch (type.kind) {
    case "optional":
      return `${tag}if (r.acceptNull()) ${x} = undefined; else { ${into(x, type.item, code, reader)} }`;
    case "recursive": {
      let read: FastRead | undefined;
      const lazy: FastRead = (r, d) => {
        read ??= rootOf(type.resolve(), r) ?? undefined;
        if (!read) throw DECLINED;
        return read(r, d);
      };
      return `${tag}${x} = ${code.ref(lazy)}(r, d - 1);`;
    }
    case "binding":
    case "adapter":
      throw DECLINED;
    case "any":
      return `${x} = ${code.ref((r: FastReader, d: number) => readValue(general(r, d), type))}(r, d - 1);`;
    default: {
      const { step, check } = atomCheck(type, x, code);
      if (type.kind === "enumeration" && type.values.length <= MAX_MATCHED_CHOICES) {
        const matches = type.values.map(
          (value) => `if (r.acceptBytes(${code.ref(reader.prepare(value))})) ${x} = ${code.ref(value)}; else `,
        );
        return `${tag}${matches.join("")}{ ${x} = r.string(); ${check} }`;
      }
      if (step !== "other") return `${tag}${x} = r.${READ_STEPS[step]}(); ${check}`;
      return `${tag}if (r.peek("atom") !== "atom") throw DECLINED; ${x} = r.atom(${code.ref(type)}); ${check}`;
    }
  }
}

/** Fields in the order of their declaration are matched as bytes. The loop after them takes any that are left. */
function recordBody({ fields }: RecordShape, code: FunctionBuilder, reader: FastReader): string {
  if (fields.length > MAX_FAST_FIELDS) throw DECLINED;
  const naming = reader.naming ?? BY_NAME;
  const indexOf = fieldIndex(naming)(fields);
  const parts = fields.map(({ name, type }, n) => {
    const key = naming.keyOf(name, withMetadata(type));
    if (indexOf(key) !== n) throw DECLINED;
    const read = `${into(`v${n}`, type, code, reader)} seen${n} = true;`;
    const filled = type.default === undefined ? "" : `v${n} = ${code.ref(absentValue)}(${code.ref(type)})`;
    const otherwise = filled || (absentValue(type) === MISSING ? "throw DECLINED" : "");
    return {
      declare: `let v${n}, seen${n} = false;`,
      inOrder: `if (more && r.acceptKey(${code.ref(reader.prepare(key))})) { ${read} more = r.more(level, ++i); }`,
      anyOrder: `case ${n}: if (seen${n}) throw DECLINED; ${read} break;`,
      absent: otherwise && `if (!seen${n}) ${otherwise};`,
    };
  });
  const lines = (part: "declare" | "inOrder" | "anyOrder" | "absent"): string => parts.map((p) => p[part]).join("\n");
  return `${lines("declare")}
    let i = 0, more = r.more(level, 0);
    ${lines("inOrder")}
    for (; more; more = r.more(level, ++i)) {
      switch (${code.ref(indexOf)}(${code.ref(readKey)}(r, level, i, 1, d))) {
        ${lines("anyOrder")}
        default: if (r.options.onLoss) throw DECLINED; ${code.ref(skipValue)}(r, 1, d);
      }
    }
    ${lines("absent")}
    return new ${code.ref(constructorOf(fields))}(${fields.map((_, n) => `v${n}`)});`;
}

function variantBody(type: VariantShape, code: FunctionBuilder, reader: FastReader): string {
  const key = (name: string, index: number): string =>
    `if (!r.more(level, ${index}) || !r.acceptKey(${code.ref(reader.prepare(name))})) throw DECLINED;`;
  const cases = type.cases.map(
    (field) => `case ${code.ref(field.name)}: ${into("x", field.type, code, reader)} break;`,
  );
  return `let kind;
    ${key("kind", 0)} ${into("kind", caseNames(type), code, reader)}
    ${key("value", 1)}
    switch (kind) { ${cases.join("\n")} }
    if (r.more(level, 2)) throw DECLINED;
    return { kind, value: x };`;
}

function mapBody(type: MapShape, code: FunctionBuilder, reader: FastReader): string {
  const otherKey = (r: FastReader, level: unknown, i: number): unknown => readMapKey(general(r, 1), type.key, level, i);
  let readsKey = `key = ${code.ref(otherKey)}(r, level, i);`;
  if (reader.inlineKeys) readsKey = into("key", type.key, code, reader);
  else if (type.key.kind === "text") readsKey = `key = r.key(level, i); ${atomCheck(type.key, "key", code).check}`;
  return `const entries = new Map();
    let i = 0, key;
    for (; r.more(level, i); i++) { ${readsKey} ${into("x", type.item, code, reader)} entries.set(key, x); }
    if (entries.size !== i || i > ${Number(type.max)}) throw DECLINED;
    return entries;`;
}
