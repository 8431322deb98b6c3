/** A board sends a missing float of a fixed-size record as NaN, to save a test. The simulated one can afford to tell. */
import { types } from "node:util";
import { isFloat } from "../../../protocol/schema/kinds.ts";
import { layoutOf } from "../../../protocol/schema/layout.ts";
import type { RecordShape } from "../../../protocol/schema/types.ts";
import { fingerprintOf } from "../../../protocol/wire/schema-codec.ts";

interface Writer {
  write(value: unknown): unknown;
}

/** For WRITER_HOOK: gives, for a stream, one that looks at each value first, and any other object as it is. */
export function checkingWriters(
  records: readonly RecordShape[],
  warn: (message: string) => void,
): (writer: Writer) => Writer {
  const packed = new Map(records.filter(layoutOf).map((type) => [fingerprintOf(type), type]));
  const known = new WeakMap<Writer, Writer>();
  const warned = new Set<string>();

  const check = (type: RecordShape, value: unknown, path: string): void => {
    if (typeof value !== "object" || value === null) return;
    for (const { name, type: field } of type.fields) {
      // A getter must run only once, so it is not asked.
      const own = Object.getOwnPropertyDescriptor(value, name);
      const absent = own ? "value" in own && own.value === undefined : !(name in value);
      if (field.kind === "record") check(field, own?.value, `${path}.${name}`);
      else if (absent && isFloat(field) && !warned.has(`${path}.${name}`)) {
        warned.add(`${path}.${name}`);
        const others = Object.keys(value).filter((key) => !type.fields.some((other) => other.name === key));
        const hint = others.length > 0 ? ` The value has ${others.join(", ")}, which the type lacks.` : "";
        warn(`${path}.${name} is absent from a written value, so it arrives as NaN.${hint}`);
      }
    }
  };

  const wrap = (writer: Writer): Writer => {
    // A stream holds its row of the heartbeat, which starts with its type's fingerprint.
    const rows = Object.values(Object.getOwnPropertyDescriptors(writer)).filter(({ value }) =>
      types.isUint32Array(value),
    );
    const type = rows.map(({ value }) => packed.get(value[0])).find(Boolean);
    if (!type) return writer;
    return {
      write(value) {
        check(type, value, type.name);
        return writer.write(value);
      },
    };
  };

  return (writer) => {
    if (typeof writer !== "object" || writer === null) return writer;
    if (!known.has(writer)) known.set(writer, wrap(writer));
    return known.get(writer) as Writer;
  };
}
