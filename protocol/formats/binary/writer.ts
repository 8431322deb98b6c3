/** Writes positional binary: the values alone, in order, with no names and no padding. */
import { choicesOf, storedInteger } from "../../bind/atoms.ts";
import type { Atom, Container, WriteOptions, Writer } from "../../bind/format.ts";
import { BindError } from "../../bind/problems.ts";
import { uuidBytes } from "../../bind/values/base64.ts";
import { isInteger } from "../../schema/numbers.ts";
import type { Type } from "../../schema/types.ts";
import { ByteWriter } from "../byte-writer.ts";
import { hasCount, NEEDS_TYPE, NO_SIZE, type Scalar, scalarOf } from "./scalars.ts";

interface OpenContainer {
  /** Where its count goes, if it has one. */
  readonly countAt?: number;
  readonly varies: boolean;
  readonly start: number;
  values: number;
}

export class BinaryWriter extends ByteWriter implements Writer<Uint8Array> {
  readonly native = true;
  private readonly little: boolean;
  private readonly containers: OpenContainer[] = [];
  /** How many bytes have been handed over. */
  private taken = 0;

  constructor(options: WriteOptions) {
    super();
    this.little = options.byteOrder !== "big";
  }

  private put({ bytes, set }: Scalar, value: number | bigint): void {
    const at = this.room(bytes);
    set(this.view, at, value, this.little);
    this.at = at + bytes;
  }

  private countValue(): void {
    const top = this.containers.at(-1);
    if (top) top.values++;
  }

  open(kind: Container, type?: Type): void {
    if (type?.kind === "any") throw new BindError("unsupported", NEEDS_TYPE);
    const varies = hasCount(kind, type);
    const isDocument = kind === "sequence" && this.containers.length === 0 && this.at === 0;
    this.countValue();
    const countAt = varies && !isDocument ? this.at : undefined;
    if (countAt !== undefined) this.put(scalarOf("u32"), 0);
    this.containers.push({ countAt, varies, start: this.taken + this.at, values: 0 });
  }

  close(kind: Container): void {
    const { countAt, varies, start, values } = this.containers.pop() as OpenContainer;
    if (varies && values > 0 && this.taken + this.at === start) throw new BindError("unsupported", NO_SIZE);
    if (countAt !== undefined) this.view.setUint32(countAt, kind === "record" ? values / 2 : values, this.little);
  }

  key(): void {}

  optional(present: boolean): void {
    if (!present) this.countValue();
    this.byte(present ? 1 : 0);
  }

  atom(value: Atom, type?: Type): void {
    if (type === undefined || type.kind === "any") throw new BindError("unsupported", NEEDS_TYPE);
    this.countValue();
    if (type.kind === "uuid") this.block(uuidBytes(value as string));
    else if (type.kind === "text") {
      const at = this.room(4 + 3 * (value as string).length);
      this.at = this.utf8(value as string, at + 4);
      this.view.setUint32(at, this.at - at - 4, this.little);
    } else if (value instanceof Uint8Array) {
      this.put(scalarOf("u32"), value.length);
      this.block(value);
    } else this.put(scalarOf(type), storedOf(value, type));
  }

  take(): Uint8Array {
    this.taken += this.at;
    return this.drain(this.at);
  }

  checkpoint(): () => void {
    const { at } = this;
    const depth = this.containers.length;
    return () => {
      this.at = at;
      this.containers.length = depth;
    };
  }
}

function storedOf(value: Atom, type: Type): number | bigint {
  if (type.kind === "enumeration") return choicesOf(type).get(value as string) as number;
  if (value instanceof Date) return BigInt(value.getTime());
  if (typeof value === "bigint") return value;
  return isInteger(type) ? storedInteger(type, value as number) : Number(value);
}
