/**
 * The fast path: code generated for one type, for the formats where speed matters. It handles only valid values: at anything else it
 * declines, and the general traversal starts that value again, so results and problems are the same by construction.
 */
import type { Metadata, Type } from "../schema/types.ts";
import { cached, runsUserCode } from "./fields.ts";
import type { Container, Reader, ReadOptions, Writer } from "./format.ts";
import { DECLINED } from "./function-builder.ts";

/** Each step throws DECLINED unless its kind of value is next, in its usual form. */
export interface FastReader<Level = unknown, Key = unknown> extends Reader<Level> {
  readonly options: ReadOptions;
  prepare(key: string | number): Key;
  /** Moves past this key if it is next. */
  acceptKey(key: Key): boolean;
  acceptBytes(text: Key): boolean;
  acceptNull(): boolean;
  enter(kind: Container): Level;
  boolean(): boolean;
  number(): number;
  string(): string;
}

export interface FastWriter<Output = unknown, Key = unknown> extends Writer<Output> {
  checkpoint(): () => void;
  /** Comes before a whole value, and may decline it. */
  beginFast(type: Type): boolean;
  prepareKey(name: string, field: Metadata): Key;
  preparedKey(key: Key): void;
  textKey(key: string): void;
  enter(kind: Container, length: number): void;
  leave(kind: Container): void;
  boolean(value: boolean): void;
  integer(value: number): void;
  single(value: number): void;
  double(value: number): void;
  string(value: string): void;
  /** Any other atom, and null. */
  other(value: unknown, type?: Type): void;
}

/** Beyond this, the engine no longer optimises the function. */
export const MAX_FAST_FIELDS = 200;

/**
 * Keeps the specialised functions of each class of reader or writer. A type has none if it calls a user's code, which
 * must not run twice, or where a content security policy forbids generated code.
 */
export function specialiser<Io extends object, F>(
  compile: (type: Type, io: Io) => F,
): { partOf(type: Type, io: Io): F; rootOf(type: Type, io: Io): F | null } {
  const byClass = <V>(make: (type: Type, io: Io) => V): ((type: Type, io: Io) => V) => {
    const tableOf = cached((_class: object) => cached(make));
    return (type, io) => tableOf(io.constructor)(type, io);
  };
  const partOf = byClass(compile);
  const rootOf = byClass((type, io) => {
    try {
      return runsUserCode(type) ? null : partOf(type, io);
    } catch (error) {
      if (error !== DECLINED && !(error instanceof EvalError) && (error as Error).name !== "BindError") throw error;
      return null;
    }
  });
  return { partOf, rootOf };
}
