/** The values inside a cell of JSON, which keep their keys, units and digits as the type around them changes. */
import { isDeepStrictEqual } from "node:util";
import { Transcoder } from "../../protocol/bind/transcode.ts";
import { ValueWriter } from "../../protocol/bind/values/plain.ts";
import { any } from "../../protocol/declare/host-types.ts";
import { encode } from "../../protocol/documents/documents.ts";
import { JsonReader } from "../../protocol/formats/json/reader.ts";
import { isAtomShape } from "../../protocol/schema/kinds.ts";
import type { RecordShape, Type } from "../../protocol/schema/types.ts";
import { type History, type Member, matchFields } from "./history.ts";

/**
 * Renames the keys of parsed JSON. "read" turns stored keys into the type's names, and "write" turns them back. "update"
 * moves values from former keys to the ones that are written now, and keeps the keys that the type does not have.
 */
export type Rekey = (json: unknown, direction: "read" | "write" | "update") => unknown;

export interface Position {
  readonly path: string;
  /** The unit that the containers around the value pass down. */
  readonly unit: string | undefined;
  /** The recursive types around the value. */
  readonly entered: ReadonlyMap<unknown, Rekey>;
  onOtherUnit(path: string, stored: string, wanted: string): never;
}

const unchanged: Rekey = (json) => json;

/** Checks a type's units against the history of its place, and adds what is new to that history. */
export function follow(type: Type, history: History, outer: Position): Rekey {
  const at = { ...outer, unit: type.unit ?? outer.unit };
  const part = (item: Type, step: string): Rekey => {
    history.parts ??= {};
    history.parts[step] ??= {};
    return follow(item, history.parts[step], {
      ...at,
      path: at.path + step,
      unit: step === "[key]" ? undefined : at.unit,
    });
  };
  if (isAtomShape(type) || type.kind === "binding" || type.kind === "any") {
    if (history.unit && at.unit && history.unit !== at.unit) at.onOtherUnit(at.path, history.unit, at.unit);
    history.unit ||= at.unit;
    return unchanged;
  }
  switch (type.kind) {
    case "optional":
    case "adapter":
      return follow(type.item, history, at);
    case "recursive": {
      const self: Rekey = (json, direction) => inner(json, direction);
      const entered = new Map(at.entered).set(type.resolve, self);
      const inner: Rekey = at.entered.get(type.resolve) ?? follow(type.resolve(), history, { ...at, entered });
      return inner;
    }
    case "array":
    case "sequence": {
      const item = part(type.item, "[]");
      return (json, direction) => (Array.isArray(json) ? json.map((each) => item(each, direction)) : json);
    }
    case "map": {
      const [key, item] = [part(type.key, "[key]"), part(type.item, "[]")];
      return (json, direction) => {
        const entry = (pair: unknown): unknown =>
          Array.isArray(pair) ? pair.map((each, i) => (i === 0 ? key : item)(each, direction)) : pair;
        if (json instanceof Map) return new Map([...json].map(entry) as [unknown, unknown][]);
        return Array.isArray(json) ? json.map(entry) : json;
      };
    }
    case "variant": {
      const cases = new Map(type.cases.map(({ name, type: item }) => [name, part(item, `.${name}`)]));
      return (json, direction) => {
        const rekey = json instanceof Map && json.has("value") && cases.get(json.get("kind"));
        return rekey ? new Map(json).set("value", rekey(json.get("value"), direction)) : json;
      };
    }
    case "record":
      return followRecord(type, history, at);
  }
}

function followRecord({ fields }: RecordShape, history: History, at: Position): Rekey {
  const matches = matchFields(history, fields, (name) => {
    const taken = history.members?.flatMap(keysOf) ?? [];
    let key = name;
    for (let n = 2; taken.includes(key); n++) key = `${name}_${n}`;
    return key;
  });
  const parts = fields.map(({ name, type }, i) => {
    const { member } = matches[i];
    const former = keysOf(member).filter((key) =>
      member.formerKeys.includes(key)
        ? !matches.some((other) => other.member.key === key)
        : !history.members?.some((other) => other.key === key),
    );
    return { name, keys: [member.key, ...former], rekey: follow(type, member, { ...at, path: `${at.path}.${name}` }) };
  });
  return (json, direction) => {
    if (!(json instanceof Map)) return json;
    const result = new Map(direction === "update" ? json : []);
    for (const { name, keys, rekey } of parts) {
      const from = (direction === "write" ? [name] : keys).find((key) => json.has(key));
      if (from === undefined) continue;
      if (direction === "update" && from !== keys[0]) result.delete(from);
      result.set(direction === "read" ? name : keys[0], rekey(json.get(from), direction));
    }
    return result;
  };
}

/** Wirebind 0.1 writes a value under its present name, so every name that it has had may be its key. */
function keysOf({ key, formerKeys, names }: Member): string[] {
  return [key, ...formerKeys, ...names.map(([name]) => name)];
}

/** Unlike JSON.parse, it keeps the digits of large integers, and gives Maps, which keep the order of numeric keys. */
export function parseJson(text: string): unknown {
  const [reader, writer] = [new JsonReader({}), new ValueWriter()];
  reader.push(text, true);
  new Transcoder(reader, writer, {}, 0, { kind: "map", key: any(), item: any() }).run();
  reader.finish();
  return writer.take();
}

export function jsonText(json: unknown): string {
  return encode(any(), json, "json");
}

/**
 * Makes in `stored` the changes that lead from `before` to `after`. `before` is what the present type sees of `stored`,
 * which may have more fields and more digits.
 */
export function merge(stored: unknown, before: unknown, after: unknown): unknown {
  if (stored instanceof Map && before instanceof Map && after instanceof Map) {
    const isOtherCase = after.size === 2 && after.has("value") && after.get("kind") !== before.get("kind");
    if (isOtherCase) return after;
    const known = [...after].map(([key, item]) => [key, merge(stored.get(key), before.get(key), item)] as const);
    return new Map([
      ...known.filter(([, item]) => item !== undefined),
      ...[...stored].filter(([key]) => !before.has(key) && !after.has(key)),
    ]);
  }
  if (Array.isArray(stored) && Array.isArray(before) && Array.isArray(after)) return mergeItems(stored, before, after);
  return isDeepStrictEqual(before, after) ? stored : after;
}

/** An unchanged item is found again wherever it has moved. A changed one counts as edited if the length is the same. */
function mergeItems(stored: unknown[], before: unknown[], after: unknown[]): unknown[] {
  const [olds, news] = [before.map(jsonText), after.map(jsonText)];
  const sameLength = olds.length === news.length;
  const stays = (i: number): boolean => sameLength && olds[i] === news[i];
  const free = new Map<string, number[]>(olds.map((text) => [text, []]));
  for (let i = olds.length - 1; i >= 0; i--) if (!stays(i)) free.get(olds[i])?.push(i);
  const origins = news.map((text, i) => (stays(i) ? i : free.get(text)?.pop()));
  const used = new Set(origins);
  return after.map((item, i) => {
    const origin = origins[i] ?? (sameLength && !used.has(i) ? i : undefined);
    return origin === undefined ? item : merge(stored[origin], before[origin], item);
  });
}
