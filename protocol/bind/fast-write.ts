/** Generates the writing half of the fast path. In it, `w` is the writer and `d` the depth that is left. */

import { type AtomShape, isContainer } from "../schema/kinds.ts";
import type { MapShape, RecordShape, Type, VariantShape } from "../schema/types.ts";
import { propertyOf } from "../schema/values.ts";
import { atomCheck } from "./fast-atoms.ts";
import { type FastWriter, MAX_FAST_FIELDS, specialiser } from "./fast-path.ts";
import { isNameable, resolved, withMetadata } from "./fields.ts";
import { MAX_DEPTH, type WriteOptions, type Writer } from "./format.ts";
import { DECLINED, FunctionBuilder } from "./function-builder.ts";
import { atomText } from "./values/atom-text.ts";

type FastWrite = (writer: FastWriter, value: unknown, depthLeft: number) => void;

const { partOf, rootOf } = specialiser(compile);

/** Writes the value by specialised code and returns true, or else writes nothing. `depth` containers are open. */
export function writeFast(writer: Writer, type: Type, value: unknown, options: WriteOptions, depth: number): boolean {
  if (!("beginFast" in writer)) return false;
  const fastWriter = writer as FastWriter;
  const fast = rootOf(type, fastWriter);
  if (!fast) return false;
  const undo = fastWriter.checkpoint();
  try {
    if (!fastWriter.beginFast(type)) return false;
    fast(fastWriter, value, (options.maxDepth ?? MAX_DEPTH) - depth);
    return true;
  } catch {
    undo();
    return false;
  }
}

function compile(type: Type, writer: FastWriter): FastWrite {
  const code = new FunctionBuilder();
  return code.build("w, value, d", bodyOf(type, code, writer));
}

const IS_RECORD = 'if (d === 0 || typeof value !== "object" || value === null || Array.isArray(value)) throw DECLINED;';

function tagOf(type: Type, writer: FastWriter): string {
  return type.cbor?.tag !== undefined && writer.cbor ? `w.tag(${Number(type.cbor.tag)}); ` : "";
}

function bodyOf(type: Type, code: FunctionBuilder, writer: FastWriter): string {
  if (!isContainer(type)) return `d++;\n${from("value", type, code, writer)}`;
  const tag = tagOf(type, writer);
  switch (type.kind) {
    case "record":
      return `${IS_RECORD}\n${tag}${recordBody(type, code, writer)}\nw.leave("record");`;
    case "variant":
      return `${IS_RECORD}\n${tag}${variantBody(type, code, writer)}\nw.leave("record");`;
    case "map":
      return `${tag}${mapBody(type, code, writer)}\nw.leave("record");`;
    case "array":
    case "sequence": {
      if (type.cbor?.matrix && writer.cbor) throw DECLINED;
      const unfit = type.kind === "array" ? `!== ${Number(type.length)}` : `> ${Number(type.max)}`;
      return `if (d === 0 || !Array.isArray(value) || value.length ${unfit}) throw DECLINED;
        const { length } = value;
        ${tag}w.enter("sequence", length);
        for (let i = 0; i < length; i++) { let x = value[i]; ${from("x", type.item, code, writer)} }
        w.leave("sequence");`;
    }
  }
}

/** Statements that write the variable `x`, one level below the function's own. */
function from(x: string, type: Type, code: FunctionBuilder, writer: FastWriter): string {
  const tag = tagOf(type, writer);
  if (isContainer(type)) return `${code.ref(partOf(type, writer))}(w, ${x}, d - 1);`;
  switch (type.kind) {
    case "optional":
      return `${tag}if (${x} === undefined || ${x} === null) w.other(null); else { ${from(x, type.item, code, writer)} }`;
    case "recursive": {
      let write: FastWrite | undefined;
      const lazy: FastWrite = (w, value, d) => {
        write ??= rootOf(type.resolve(), w) ?? undefined;
        if (!write) throw DECLINED;
        write(w, value, d);
      };
      return `${tag}${code.ref(lazy)}(w, ${x}, d - 1);`;
    }
    case "binding":
    case "adapter":
    case "any":
      throw DECLINED;
    default: {
      const { step, check } = atomCheck(type, x, code);
      return `${check} ${tag}w.${step}(${x}${step === "other" ? `, ${code.ref(type)}` : ""});`;
    }
  }
}

function recordBody({ fields }: RecordShape, code: FunctionBuilder, writer: FastWriter): string {
  if (fields.length > MAX_FAST_FIELDS) throw DECLINED;
  const loads: string[] = [];
  const counts: string[] = [];
  const writes = fields.map(({ name, type }, n) => {
    const inherited = name in Object.prototype;
    const load = inherited ? `${code.ref(propertyOf)}(value, ${code.ref(name)})` : `value[${code.ref(name)}]`;
    loads.push(`let v${n} = ${load};`);
    const key = code.ref(writer.prepareKey(name, withMetadata(type)));
    const write = `w.preparedKey(${key}); ${from(`v${n}`, type, code, writer)}`;
    if (resolved(type).kind !== "optional" || type.default !== undefined) return write;
    counts.push(` - (v${n} === undefined || v${n} === null ? 1 : 0)`);
    return `if (v${n} !== undefined && v${n} !== null) { ${write} }`;
  });
  return `${loads.join("\n")}\nw.enter("record", ${fields.length}${counts.join("")});\n${writes.join("\n")}`;
}

function variantBody(type: VariantShape, code: FunctionBuilder, writer: FastWriter): string {
  const key = (name: string): string => `w.preparedKey(${code.ref(writer.prepareKey(name, {}))});`;
  const cases = type.cases.map(
    (field) => `case ${code.ref(field.name)}: ${from("x", field.type, code, writer)} break;`,
  );
  return `let { kind, value: x } = value;
    if (typeof kind !== "string") throw DECLINED;
    w.enter("record", 2); ${key("kind")} w.string(kind); ${key("value")}
    switch (kind) { ${cases.join("\n")} default: throw DECLINED; }`;
}

function mapBody(type: MapShape, code: FunctionBuilder, writer: FastWriter): string {
  let writesKey: string;
  if (writer.native) writesKey = from("key", type.key, code, writer);
  else if (!isNameable(type.key)) throw DECLINED;
  else {
    const keyType = resolved(type.key) as AtomShape;
    const name = keyType.kind === "text" ? "key" : `${code.ref(atomText)}(key, ${code.ref(keyType)})`;
    writesKey = `${atomCheck(keyType, "key", code).check} w.textKey(${name});`;
  }
  return `if (d === 0 || !(value instanceof Map) || value.size > ${Number(type.max)}) throw DECLINED;
    w.enter("record", value.size);
    for (let [key, x] of value) { ${writesKey} ${from("x", type.item, code, writer)} }`;
}
