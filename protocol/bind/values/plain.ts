/** Plain JavaScript values as a format: objects, Maps, arrays and atoms. */

import type { Type } from "../../schema/types.ts";
import { setOwn } from "../../schema/values.ts";
import { isNameable, isPlainObject } from "../fields.ts";
import type { Atom, Container, Kind, Reader, Writer } from "../format.ts";
import { BindError, describe } from "../problems.ts";

/** A CBOR value under a tag that has no JavaScript counterpart. */
export class Tagged {
  constructor(
    readonly tag: number | bigint,
    readonly value: unknown,
  ) {}
}

/** A CBOR simple value other than false, true, null and undefined. */
export class Simple {
  constructor(readonly value: number) {
    if (!Number.isInteger(value) || value < 0 || value > 255 || (value >= 20 && value < 32)) {
      throw new RangeError(`a simple value is 0 to 19 or 32 to 255, not ${value}`);
    }
  }
}

/** Whether every writer takes this as an atom. */
export function isAtomValue(value: unknown): value is Atom {
  if (typeof value !== "object") return value !== undefined;
  return value === null || value instanceof Uint8Array || value instanceof Date;
}

interface Level {
  readonly keys?: readonly unknown[];
  readonly values: readonly unknown[];
}

export class ValueReader implements Reader<Level> {
  /** The value that comes next, in a box, so that a place is never undefined. */
  place: { readonly value: unknown };

  constructor(value?: unknown) {
    this.place = { value };
  }

  push(value: unknown): void {
    this.place = { value };
  }

  peek(wanted?: Kind | "any", type?: Type): Kind {
    const { value } = this.place;
    if (value === null || value === undefined) return "null";
    if (typeof value === "function" || typeof value === "symbol") this.refuse();
    if (typeof value !== "object" || value instanceof Simple) return "atom";
    if (value instanceof Date) return wanted === "atom" || !Number.isNaN(value.getTime()) ? "atom" : this.refuse();
    if (value instanceof ArrayBuffer || value instanceof DataView) this.refuse();
    if (ArrayBuffer.isView(value)) return wanted === "sequence" ? "sequence" : "atom";
    if (value instanceof Tagged) return "tag";
    if (value instanceof Map) return type?.kind === "map" && !isNameable(type.key) ? "sequence" : "record";
    if (Array.isArray(value) || value instanceof Set) return "sequence";
    // Without a type to name its fields, an instance would silently lose its private state.
    return isPlainObject(value) || (wanted !== undefined && wanted !== "any") ? "record" : this.refuse();
  }

  private refuse(): never {
    throw new BindError("unsupported", `${describe(this.place.value)} is no plain value; describe it with a type`);
  }

  atom(): unknown {
    const { value } = this.place;
    return value instanceof Date ? new Date(value) : value instanceof Uint8Array ? new Uint8Array(value) : value;
  }

  tag(): number | bigint {
    const { tag, value } = this.place.value as Tagged;
    this.place = { value };
    return tag;
  }

  open(kind: Container): Level {
    const value = this.place.value as Iterable<unknown>;
    if (kind === "sequence") return { values: Array.isArray(value) ? value : Array.from(value) };
    if (value instanceof Map) return { keys: [...value.keys()], values: [...value.values()] };
    return { keys: Object.keys(value), values: Object.values(value) };
  }

  more(level: Level, index: number): boolean {
    if (index >= level.values.length) return false;
    this.place = { value: level.values[index] };
    return true;
  }

  key(level: Level, index: number): unknown {
    return level.keys?.[index];
  }

  finish(): void {}

  position(): undefined {
    return undefined;
  }
}

interface StackEntry {
  /** A record's keys and values in turn, or a sequence's items. */
  readonly items: unknown[];
  readonly tags: (number | bigint)[];
  readonly isMap?: boolean;
}

/** A record becomes an object, or a Map if its type is one or any of its keys is not a string. */
export class ValueWriter implements Writer<unknown> {
  readonly native = true;
  private readonly stack: StackEntry[] = [{ items: [], tags: [] }];
  private tags: (number | bigint)[] = [];

  open(_kind: Container, type?: Type): void {
    this.stack.push({ items: [], tags: this.tags, isMap: type?.kind === "map" });
    this.tags = [];
  }

  key(name: string): void {
    this.atom(name);
  }

  tag(tag: number | bigint): void {
    this.tags.push(tag);
  }

  atom(atom: unknown): void {
    let value = atom;
    while (this.tags.length > 0) value = new Tagged(this.tags.pop() as number | bigint, value);
    this.stack[this.stack.length - 1].items.push(value);
  }

  close(kind: Container): void {
    const { items, tags, isMap } = this.stack.pop() as StackEntry;
    this.tags = tags;
    this.atom(kind === "sequence" ? items : recordOf(items, isMap));
  }

  take(): unknown {
    return this.stack[0].items.pop();
  }
}

function recordOf(items: readonly unknown[], isMap = false): unknown {
  if (!isMap && items.every((item, index) => index % 2 === 1 || typeof item === "string")) {
    const record: Record<string, unknown> = {};
    for (let i = 0; i < items.length; i += 2) setOwn(record, items[i] as string, items[i + 1]);
    return record;
  }
  const map = new Map<unknown, unknown>();
  for (let i = 0; i < items.length; i += 2) map.set(items[i], items[i + 1]);
  return map;
}
