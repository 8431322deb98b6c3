/** Reads records that travel as ordinary CBOR. See "Variable-size records" in docs/wire-format.md. */
import { assertFromBoard } from "../schema/kinds.ts";
import { isInteger, scalingOf, storedRange } from "../schema/numbers.ts";
import type { IntegerShape, RecordShape, Type } from "../schema/types.ts";
import { setOwn, UUID } from "../schema/values.ts";
import type { ItemReader } from "../wire/item-reader.ts";
import { outOfRange } from "./packed-reader.ts";

export type ValueReader = (reader: ItemReader) => unknown;

const [FALSE, TRUE, NULL] = [0xf4, 0xf5, 0xf6];

export function variableReader(type: Type): ValueReader {
  assertFromBoard(type);
  if (isInteger(type)) return integerReader(type);
  switch (type.kind) {
    case "bool":
      return (reader) => reader.accept(TRUE) || (reader.accept(FALSE) ? false : outOfRange());
    case "f32":
      return (reader) => Math.fround(reader.number());
    case "f64":
      return (reader) => reader.number();
    case "enumeration":
      return (reader) => type.values[reader.head(0)] ?? outOfRange();
    case "text":
      return (reader) => reader.text();
    case "bytes":
      return (reader) => new Uint8Array(reader.string(2));
    case "datetime":
      return (reader) => {
        const date = new Date(reader.number());
        return Number.isNaN(date.getTime()) ? outOfRange() : date;
      };
    case "uuid":
      return (reader) => UUID.exec(reader.text().toLowerCase())?.[0] ?? outOfRange();
    case "optional": {
      const item = variableReader(type.item);
      return (reader) => (reader.accept(NULL) ? undefined : item(reader));
    }
    case "array":
    case "sequence": {
      const item = variableReader(type.item);
      return (reader) => {
        const items: unknown[] = [];
        reader.each(4, () => items.push(item(reader)));
        return type.kind === "array" && items.length !== type.length ? outOfRange() : items;
      };
    }
    case "map": {
      const [key, item] = [variableReader(type.key), variableReader(type.item)];
      return (reader) => {
        const entries = new Map<unknown, unknown>();
        return reader.each(5, () => entries.set(key(reader), item(reader))) === entries.size ? entries : outOfRange();
      };
    }
    case "variant": {
      const cases = type.cases.map((field) => variableReader(field.type));
      return (reader) => {
        const index = reader.head(4) === 2 ? reader.head(0) : -1;
        return { kind: type.cases[index]?.name ?? outOfRange(), value: cases[index](reader) };
      };
    }
    case "record":
      return recordReader(type);
  }
}

function integerReader(type: IntegerShape): ValueReader {
  const [low, high] = storedRange(type);
  const { times, plus, over } = scalingOf(type);
  return (reader) => {
    const stored = reader.number();
    return Number.isInteger(stored) && stored >= low && stored <= high ? (stored * times + plus) / over : outOfRange();
  };
}

function recordReader({ fields }: RecordShape): ValueReader {
  const readers = fields.map((field) => variableReader(field.type));
  return (reader) => {
    const value: Record<string, unknown> = {};
    const count = reader.each(4, (index) => {
      const item = (readers[index] ?? outOfRange)(reader);
      if (item !== undefined) setOwn(value, fields[index].name, item);
    });
    return count === fields.length ? value : outOfRange();
  };
}
