/** Drives a writer through a value, by its type. */

import type { AtomShape } from "../schema/kinds.ts";
import type { AdapterShape, MapShape, Metadata, RecordShape, Type, VariantShape } from "../schema/types.ts";
import { propertyOf } from "../schema/values.ts";
import { accept, overMax, Refusal, wrongType } from "./atoms.ts";
import { caseNames, isNameable, isRecordLike, resolved, storedType, withMetadata } from "./fields.ts";
import { type Atom, type Container, MAX_DEPTH, type WriteOptions, type Writer } from "./format.ts";
import { listRefusal } from "./lists.ts";
import { innerOf } from "./meta.ts";
import { BindError, describe, pathText, type Step, tooDeep } from "./problems.ts";
import { Transcoder } from "./transcode.ts";
import { atomText } from "./values/atom-text.ts";
import { ValueReader } from "./values/plain.ts";
import { writeBinding } from "./write-cursor.ts";
import { writeMatrix } from "./write-matrix.ts";

export class WriteContext {
  readonly path: Step[] = [];
  /** The containers that are open. Each is a new object, so a cursor can check by identity that its own is still open. */
  readonly levels: { readonly kind: Container }[] = [];
  private owesValue = false;

  constructor(
    readonly writer: Writer,
    private readonly options: WriteOptions,
  ) {}

  /** Called for a value that does not fit its type. If it returns, the value is left out. */
  refuse({ code, reason }: Refusal): void {
    throw new BindError(code, reason, undefined, pathText(this.path));
  }

  open(kind: Container, type?: Type): void {
    const { maxDepth = MAX_DEPTH } = this.options;
    if (this.levels.length >= maxDepth) throw tooDeep(maxDepth);
    this.writer.open(kind, type);
    this.levels.push({ kind });
    this.owesValue = false;
  }

  key(name: string, field?: Metadata): void {
    this.writer.key(name, field);
    this.owesValue = true;
  }

  atom(value: Atom, type?: Type): void {
    this.writer.atom(value, type);
    this.owesValue = false;
  }

  /** Closes containers until `depth` are open, so that the output is well-formed wherever writing stopped. */
  closeTo(depth: number): void {
    if (this.owesValue && this.levels.length > depth) this.atom(null);
    while (this.levels.length > depth) this.writer.close((this.levels.pop() as { kind: Container }).kind);
  }

  private close(): void {
    this.closeTo(this.levels.length - 1);
  }

  /** Resumes at `depth`, after the writer has gone back to a checkpoint. */
  forget(depth: number): void {
    this.levels.length = depth;
    this.owesValue = false;
  }

  /** A named item of the open record. An absent one is left out, unless a reader would fill in a default. */
  field(name: string, type: Type, value: unknown): void {
    const absent = (value === undefined || value === null) && resolved(type).kind === "optional";
    if (absent && type.default === undefined && !this.writer.optional) return;
    this.path.push(name);
    this.key(name, withMetadata(type));
    if (value === undefined && !absent && type.kind !== "any") {
      this.refuse(new Refusal("missing-field", "the field is missing"));
    } else this.value(type, value);
    this.path.pop();
  }

  /** An item of the open sequence. */
  item(index: Step, type: Type, value: unknown): void {
    this.path.push(index);
    this.value(type, value);
    this.path.pop();
  }

  value(type: Type, value: unknown): void {
    if (type.cbor?.tag !== undefined && this.writer.cbor) this.writer.tag?.(type.cbor.tag);
    const refusal = this.content(type, value);
    if (refusal) this.refuse(refusal);
  }

  private content(type: Type, value: unknown): Refusal | undefined {
    switch (type.kind) {
      case "record":
        return this.record(type, value);
      case "variant":
        return this.variant(type, value);
      case "array":
      case "sequence":
        return this.list(type, type.item, value);
      case "map":
        return this.map(type, value);
      case "adapter":
        return this.adapter(type, value);
      case "binding":
        if (typeof value !== "object" || value === null) return wrongType("an object", describe(value));
        writeBinding(this, type, value);
        return undefined;
      case "optional": {
        const present = value !== undefined && value !== null;
        this.writer.optional?.(present);
        if (present) this.value(innerOf(type), value);
        else if (this.writer.optional) this.owesValue = false;
        else this.atom(null, type);
        return undefined;
      }
      case "recursive":
        this.value(innerOf(type), value);
        return undefined;
      case "any":
        new Transcoder(new ValueReader(value), this.writer, this.options, this.levels.length, type).runWithin(
          this.path,
        );
        this.owesValue = false;
        return undefined;
      default: {
        const atom = accept(type, value);
        if (atom instanceof Refusal) return atom;
        this.atom(atom as Atom, type);
        return undefined;
      }
    }
  }

  private record(type: RecordShape, value: unknown): Refusal | undefined {
    if (!isRecordLike(value)) return wrongType("an object", describe(value));
    this.open("record", type);
    for (const field of type.fields) this.field(field.name, field.type, propertyOf(value, field.name));
    this.close();
    return undefined;
  }

  private variant(type: VariantShape, value: unknown): Refusal | undefined {
    if (!isRecordLike(value)) return wrongType("an object with a kind and a value", describe(value));
    this.open("record", type);
    this.field("kind", caseNames(type), value.kind);
    const chosen = type.cases.find((field) => field.name === value.kind);
    if (chosen) {
      this.key("value");
      this.item("value", chosen.type, value.value);
    }
    this.close();
    return undefined;
  }

  private list(type: Type, item: Type, value: unknown): Refusal | undefined {
    if (!Array.isArray(value)) return wrongType("an array", describe(value));
    const refusal = listRefusal(type, value.length);
    if (refusal) return refusal;
    if (type.cbor?.matrix && this.writer.cbor && writeMatrix(this, type, value)) return undefined;
    this.open("sequence", type);
    for (let index = 0; index < value.length; index++) this.item(index, item, value[index]);
    this.close();
    return undefined;
  }

  private map(type: MapShape, value: unknown): Refusal | undefined {
    if (!(value instanceof Map)) return wrongType("a Map", describe(value));
    const refusal = overMax(type, value.size, "entries");
    if (refusal) return refusal;
    const nameable = isNameable(type.key);
    const pairs = !nameable && !this.writer.native;
    this.open(pairs ? "sequence" : "record", type);
    let index = 0;
    for (const [key, item] of value) {
      this.path.push(typeof key === "string" ? key : index);
      if (pairs) this.open("sequence");
      if (nameable && !this.writer.native) this.name(type.key, key);
      else this.value(type.key, key);
      this.value(type.item, item);
      if (pairs) this.close();
      this.path.pop();
      index++;
    }
    this.close();
    return undefined;
  }

  /** A map's key, as the name of a record's item. */
  private name(keyType: Type, key: unknown): void {
    const type = resolved(keyType);
    const stored = type.kind === "adapter" ? adapt(type.write, key) : accept(type as AtomShape, key);
    if (stored instanceof Refusal) this.refuse(stored);
    else if (type.kind === "adapter") this.name(type.item, stored);
    else this.key(atomText(stored as Atom, storedType(type)));
  }

  private adapter(type: AdapterShape, value: unknown): Refusal | undefined {
    if (type.block && value instanceof type.block && this.writer.cbor) {
      const refusal = overMax(type.item, (value as Float64Array).length, "items");
      if (!refusal) this.atom(value as Atom);
      return refusal;
    }
    const stored = adapt(type.write, value);
    if (stored instanceof Refusal) return stored;
    this.value(innerOf(type), stored);
    return undefined;
  }
}

/** Calls one direction of an adapter. What it throws says why the value is invalid. */
export function adapt(convert: (value: unknown) => unknown, value: unknown): unknown {
  try {
    return convert(value);
  } catch (error) {
    return new Refusal("invalid-value", error instanceof Error ? error.message : String(error));
  }
}
