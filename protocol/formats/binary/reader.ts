/** Reads positional binary. The bytes carry no types, so each value is read as the type that is asked for. */
import { stepsOf } from "../../bind/atoms.ts";
import type { Container, Kind, Reader, ReadOptions } from "../../bind/format.ts";
import { uuidText } from "../../bind/values/base64.ts";
import { isInteger } from "../../schema/numbers.ts";
import type { Field, Type } from "../../schema/types.ts";
import { ByteReader } from "../byte-reader.ts";
import { hasCount, NEEDS_TYPE, NO_SIZE, type Scalar, scalarOf } from "./scalars.ts";

interface Level {
  /** Absent for a document that is a sequence, which runs to the end of the input. */
  readonly count?: number;
  readonly fields?: readonly Field[];
  /** Where its items start, if their number came from the input. */
  readonly start?: number;
}

export class BinaryReader extends ByteReader implements Reader<Level> {
  readonly positional = true;
  readonly inlineKeys = true;
  private readonly little: boolean;

  constructor(options: ReadOptions) {
    super(options, true);
    this.little = options.byteOrder !== "big";
  }

  private get({ bytes, get }: Scalar): number | bigint {
    this.beforeList = false;
    return get(this.view, this.take(bytes), this.little);
  }

  peek(wanted?: Kind | "any"): Kind {
    if (wanted === undefined || wanted === "any" || wanted === "null") this.fail("unsupported", NEEDS_TYPE, this.at);
    return wanted;
  }

  optional(): boolean {
    const flag = this.get(scalarOf({ kind: "u8" }));
    if (flag > 1) this.fail("bad-syntax", `an optional value starts with 0 or 1, not ${flag}`, this.at - 1);
    return flag === 1;
  }

  atom(type?: Type): unknown {
    if (type === undefined) return this.fail("unsupported", NEEDS_TYPE, this.at);
    this.beforeList = false;
    if (type.kind === "uuid") return uuidText(this.bytes.subarray(this.take(16), this.at));
    if (type.kind === "text" || type.kind === "bytes") {
      const start = this.takeContent(Number(this.get(scalarOf("u32"))));
      return type.kind === "text" ? this.text(start, this.at) : this.copy(start, this.at);
    }
    const { at } = this;
    const stored = this.get(scalarOf(type));
    if (type.kind === "bool") return stored > 1 ? stored : stored === 1;
    if (type.kind === "datetime") return new Date(Number(stored));
    // This may be the case of a variant, without which nothing that follows can be read.
    if (type.kind === "enumeration") {
      return type.values[Number(stored)] ?? this.fail("invalid-value", `there is no choice number ${stored}`, at);
    }
    if (!isInteger(type)) return stored;
    const { times, plus, over } = stepsOf(type);
    return (Number(stored) * times + plus) / over;
  }

  open(kind: Container, type?: Type): Level {
    const isDocument = this.beforeList && kind === "sequence";
    this.beforeList = false;
    if (type?.kind === "record") return { count: type.fields.length, fields: type.fields };
    if (!hasCount(kind, type)) return { count: type?.kind === "array" ? type.length : 0 };
    const count = isDocument ? undefined : Number(this.get(scalarOf("u32")));
    return { count, start: this.dropped + this.at };
  }

  more({ count, start }: Level, index: number): boolean {
    if (index > 0 && start === this.dropped + this.at) this.fail("unsupported", NO_SIZE, this.at);
    return count === undefined ? !this.atEnd() : index < count;
  }

  key({ fields }: Level, index: number): string | undefined {
    return fields?.[index].name;
  }

  finish(): void {
    if (!this.atEnd())
      this.fail("garbage-at-end", "garbage at the end: there are more bytes than the type has", this.at);
  }
}
