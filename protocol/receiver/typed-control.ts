/** `get`, `set` and `call` with the caller's own types, which are matched to the board's by name, as for records. */
import { accept, Refusal } from "../bind/atoms.ts";
import { withMetadata } from "../bind/fields.ts";
import { SchemaError } from "../schema/error.ts";
import { isAtomShape } from "../schema/kinds.ts";
import type { RecordShape, RecordType, Type } from "../schema/types.ts";
import { defaultValue, propertyOf, setOwn } from "../schema/values.ts";
import type { Client } from "./client.ts";
import { ControlError, type ControlErrorCode, type ControlOptions, type Values } from "./control.ts";
import { projection } from "./projection.ts";
import { invalid, isValues, noSuchField } from "./request-values.ts";

/** Any of the fields, also of a record inside. */
export type Changes<T> = {
  readonly [K in keyof T]?: T[K] extends readonly unknown[] ? T[K] : T[K] extends object ? Changes<T[K]> : T[K];
};

/** Each rejects with a ControlError, whose `code` says whether anything may have happened on the board. */
export interface TypedControl {
  /** The values in force. */
  get<T>(type: RecordType<T>, options?: ControlOptions): Promise<T>;
  /** Changes these fields, all or none, and resolves to all the values now in force. */
  set<T>(type: RecordType<T>, changes: Changes<NoInfer<T>>, options?: ControlOptions): Promise<T>;
  /** Runs a command, at most once. Fields that have a default may be left out. */
  call<T, R>(
    type: RecordType<T>,
    request: Changes<NoInfer<T>>,
    reply: RecordType<R>,
    options?: ControlOptions,
  ): Promise<R>;
  call<T>(type: RecordType<T>, request?: Changes<NoInfer<T>>, options?: ControlOptions): Promise<Values | undefined>;
}

export function typedControl(open: () => Promise<Client>): TypedControl {
  const get = async <T>(type: RecordType<T>, options?: ControlOptions): Promise<T> => {
    const result = new Result(checkType(type));
    return result.read(await (await open()).get(type.name, options, (item) => result.expect(item.type)));
  };
  const set = async <T>(type: RecordType<T>, changes: unknown, options?: ControlOptions): Promise<T> => {
    const result = new Result(checkType(type));
    const given = structuredClone(changes); // the caller may use its object again while this waits
    const prepare = (item: { type: RecordType }): unknown => {
      result.expect(item.type);
      return renamed(type, item.type, given, { path: type.name, defaults: false });
    };
    return result.read(await (await open()).set(type.name, prepare, options));
  };
  const call = async (
    type: RecordType,
    request: unknown = {},
    third?: object,
    fourth?: ControlOptions,
  ): Promise<unknown> => {
    checkType(type);
    const result = third && "kind" in third ? new Result(checkType(third as RecordType)) : undefined;
    const given = structuredClone(request);
    const prepare = (item: { type: RecordType; reply?: RecordType }): unknown => {
      result?.expect(
        item.reply ?? invalid(type.name, "the board's command has no reply, so leave out the reply's type."),
      );
      return renamed(type, item.type, given, { path: type.name, defaults: true });
    };
    const reply = await (await open()).call(type.name, prepare, result ? fourth : (third ?? fourth));
    return result ? result.read(reply) : reply;
  };
  return { get, set, call: call as TypedControl["call"] };
}

function checkType<T>(type: RecordType<T>): RecordType<T> {
  if (type?.kind !== "record") throw new TypeError("get(), set() and call() take types that record() made");
  return type;
}

/** Reads an answer as the caller's type. A type that can never fit is found out before anything is sent. */
class Result<T> {
  private convert: ReturnType<typeof projection>;

  constructor(private readonly wanted: RecordType<T>) {}

  expect(sent: RecordShape): void {
    this.convert = restating("invalid", "", () => projection(sent, this.wanted));
  }

  read(value: unknown): T {
    return restating("failed", "the board has answered, but ", () => (this.convert ? this.convert(value) : value) as T);
  }
}

function restating<T>(code: ControlErrorCode, lead: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof SchemaError)) throw error;
    throw new ControlError(code, lead + error.message.replace("the stream has", "the board has"));
  }
}

interface Position {
  readonly path: string;
  /** Whether a field that is left out takes the default of the caller's type. */
  readonly defaults: boolean;
  readonly units?: readonly [mine?: string, theirs?: string];
}

/** A value of the caller's type under the board's field names. What does not fit the board's type is found later. */
function renamed(mine: Type, theirs: Type, given: unknown, { path, defaults, units: outer = [] }: Position): unknown {
  const value = given === undefined && defaults ? defaultValue(mine) : given;
  const units = [mine.unit ?? outer[0], theirs.unit ?? outer[1]] as const;
  const inside = (step: string): Position => ({ path: path + step, defaults, units });
  if (mine.kind === "optional") return renamed(mine.item, theirs, value, inside(""));
  if (mine.kind === "record" && theirs.kind === "record" && (isValues(value) || value === undefined)) {
    if (value === undefined && (!defaults || theirs.default !== undefined)) return undefined;
    const values: Values = {};
    for (const name of new Set([...mine.fields.map((field) => field.name), ...Object.keys(value ?? {})])) {
      const part = propertyOf(value ?? {}, name);
      const own = mine.fields.find((field) => field.name === name)?.type;
      const names = [name, ...((own && withMetadata(own).aliases) ?? [])];
      const [match] = names.flatMap((known) => theirs.fields.filter((field) => field.name === known));
      if (match) setOwn(values, match.name, renamed(own ?? match.type, match.type, part, inside(`.${name}`)));
      else if (part !== undefined) noSuchField(theirs, path, name);
    }
    return values;
  }
  if (value === undefined) return undefined;
  if (mine.kind === "array" && theirs.kind === "array" && (Array.isArray(value) || ArrayBuffer.isView(value))) {
    return Array.from(value as unknown[], (item, i) => renamed(mine.item, theirs.item, item, inside(`[${i}]`)));
  }
  if (units[0] && units[1] && units[0] !== units[1]) {
    invalid(path, `the board has it in "${units[1]}", but the type has it in "${units[0]}".`);
  }
  const checked = isAtomShape(mine) && accept(mine, value);
  return checked instanceof Refusal ? invalid(path, checked.reason) : value;
}
