/** Generates what stands in for a *.records.ts module on a device. */
import { SchemaError } from "../../../protocol/schema/error.ts";
import { layoutOf } from "../../../protocol/schema/layout.ts";
import type { RecordShape, RecordType } from "../../../protocol/schema/types.ts";
import { initialValue } from "../../../protocol/schema/values.ts";
import { AT_BODY, MAX_FRAME_BYTES, TRAILER_BYTES } from "../../../protocol/wire/constants.ts";
import { describeCommand, describeSettings } from "../../../protocol/wire/description.ts";
import { checkForWire } from "../../../protocol/wire/limits.ts";
import { encodeSchema, fingerprintOf } from "../../../protocol/wire/schema-codec.ts";
import { messageOf } from "../../io/errors.ts";
import { packagePath } from "../../io/package-root.ts";
import { literal } from "./expressions.ts";
import { maxBatchOf } from "./sizes.ts";
import type { Engine } from "./target.ts";
import type { Uses } from "./usage.ts";
import { variableOpen, variablePrelude } from "./variable.ts";

export const RECORDS_FILE = /\.records\.[cm]?[jt]s$/;

export function isRecordType(value: unknown): value is RecordType {
  const type = value as Partial<RecordType> | undefined;
  return type?.kind === "record" && typeof type.create === "function";
}

export interface Export {
  readonly name: string;
  readonly value: unknown;
  readonly uses: Uses;
}

/** Of the uses that the build could not follow, keeps those that the type allows. One that allows none is an error later. */
export function possibleUses(value: unknown, uses: Uses): Uses {
  if (!isRecordType(value)) return { ...uses, settings: false, command: false };
  if (!uses.opaque || !(uses.settings || uses.command)) return uses;
  const allows = (check: (type: RecordType) => unknown): boolean => {
    try {
      check(value);
      return true;
    } catch (error) {
      if (error instanceof SchemaError) return false;
      throw error;
    }
  };
  const settings = uses.settings && allows(describeSettings);
  const command = uses.command && allows(describeCommand);
  return { ...uses, settings, command, stream: !(settings || command) || allows(checkForWire) };
}

export function recordsModule(exports: readonly Export[], engine: Engine): string {
  const declarations = exports.map(({ name, value, uses }, index) => {
    const local = `${name.replace(/\W/g, "_")}_${index}`;
    const code = isRecordType(value) ? deviceType(value, uses, engine) : constant(name, value);
    return `const _${local} = ${code};\nexport { _${local} as ${literal(name)} };`;
  });
  const check = `import { withOptions } from ${literal(packagePath("device", "options.ts"))};`;
  return [engine.prelude ?? "", variablePrelude(), check, ...declarations].join("\n");
}

function constant(name: string, value: unknown): string {
  try {
    return literal(value);
  } catch (error) {
    throw new SchemaError(
      name,
      `only record types and plain data go from a *.records.ts file to a device, and ${messageOf(error)}. ` +
        "Move it to an ordinary module.",
    );
  }
}

function deviceType(type: RecordType, uses: Uses, engine: Engine): string {
  const members = uses.opaque ? [`name: ${literal(type.name)}`] : [];
  if (uses.settings) describeSettings(type);
  if (uses.command) describeCommand(type);
  if (uses.settings || uses.command) members.push(`flat: ${engine.flat?.(type)}`);
  if (uses.stream || !(uses.settings || uses.command)) checkForWire(type);
  engine.check?.(type);
  if (uses.create) members.push(`create: function () { return ${literal(initialValue(type))}; }`);
  if (uses.stream) {
    for (const batch of uses.batches) checkBatch(type, batch, maxBatchOf(type));
    const frame = new Uint8Array([...new Uint8Array(AT_BODY), ...encodeSchema(type), ...new Uint8Array(TRAILER_BYTES)]);
    members.push(`id: ${fingerprintOf(type)}`, `schema: ${engine.bytes(frame)}`, `open: ${openOf(type, uses, engine)}`);
  }
  return `{\n${members.join(",\n")}\n}`;
}

/** An expression for a function from the port and the app's options to a stream. */
function openOf(type: RecordType, uses: Uses, engine: Engine): string {
  const layout = layoutOf(type);
  const made = layout ? engine.packed(type, layout, uses) : variableOpen(type);
  const open = (!layout && engine.adapt?.(made, type, uses)) || made;
  // If the build saw no use of batches it made no code for them, so asking for one at run time must be an error.
  if (!uses.fixed) return `withOptions(${literal(type.name)}, ${uses.batched ? maxBatchOf(type) : 1}, ${open})`;
  if (layout && engine.buildsOptionsIn) return open;
  const { batch, maxDelayMs, compress } = uses.fixed;
  return `function (port) { return (${open})(port, ${batch}, ${maxDelayMs}${compress ? ", true" : ""}); }`;
}

function checkBatch(type: RecordShape, batch: number, maxBatch: number): void {
  if (!Number.isInteger(batch) || batch < 1) {
    throw new SchemaError(type.name, `batch must be a whole number from 1 to ${maxBatch}, not ${batch}.`);
  }
  if (batch > maxBatch) {
    throw new SchemaError(
      type.name,
      `a batch of ${batch} makes the frame too large: the limit is ${MAX_FRAME_BYTES} bytes. ` +
        `Use a batch of at most ${maxBatch}.`,
    );
  }
}
