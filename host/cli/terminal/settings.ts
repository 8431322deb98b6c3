/** Settings, commands and replies, in words and as JSON. */
import { pathText, quote } from "../../../protocol/bind/problems.ts";
import { numberText } from "../../../protocol/bind/values/atom-text.ts";
import type { Offer, Values } from "../../../protocol/receiver/control.ts";
import type { SettingsEvent } from "../../../protocol/receiver/events.ts";
import { printable } from "../../../protocol/receiver/printable.ts";
import type { RecordShape, Type } from "../../../protocol/schema/types.ts";
import { fieldReader, type Leaf, leavesOf } from "../../../protocol/schema/walk.ts";
import { counted } from "../../io/quantities.ts";
import { printableJson } from "../../io/terminal.ts";

/** As the JSON format spells it: an f32 as its shortest decimal, and NaN and the infinities as text. */
export function jsonValue(type: Type, value: unknown): unknown {
  if (type.kind === "array") return (value as unknown[]).map((item) => jsonValue(type.item, item));
  if (type.kind === "record") {
    return Object.fromEntries(
      type.fields.map((field) => [field.name, jsonValue(field.type, (value as Values)[field.name])]),
    );
  }
  if (typeof value !== "number") return value;
  return Number.isFinite(value) ? Number(numberText(value, type)) : String(value);
}

function valueText(type: Type, value: unknown): string {
  if (type.kind === "text") return quote(value as string);
  const json = jsonValue(type, value);
  return typeof json === "object" ? JSON.stringify(json) : String(json);
}

const fieldsOf = (type: RecordShape): Leaf[] => leavesOf(type, { arrays: false });

/** Such as `periodMs=250 ms`. */
function assignment({ path, type, unit, read }: Leaf, values: Values): string {
  return `${pathText(path)}=${valueText(type, read(values))}${unit ? ` ${unit}` : ""}`;
}

const lines = (texts: readonly string[]): string => texts.map((text) => `${printable(text)}\n`).join("");

export function showValues(type: RecordShape, values: Values, json?: boolean): string {
  return json
    ? printableJson(jsonValue(type, values), 0)
    : lines(fieldsOf(type).map((leaf) => assignment(leaf, values)));
}

/** A change, or the first values seen of a run, on one line. */
export function describeSettings({ schema, value, changed, missed, time, uptimeMs }: SettingsEvent): string {
  const isChange = changed.length > 0;
  const shown = fieldsOf(schema).filter(({ path }) => !isChange || changed.includes(path[0] as string));
  const when = time?.toISOString() ?? `${uptimeMs / 1000} s of uptime`;
  const values = shown.map((leaf) => assignment(leaf, value)).join(", ");
  const unheard = missed > 0 ? ` (after ${counted(missed, "change")} that did not arrive)` : "";
  return printable(`settings ${schema.name} ${isChange ? "changed at" : "since"} ${when}${unheard}: ${values}`);
}

/** A field's default, which may be a part of that of a record around it. */
function defaultOf(root: Type, path: Leaf["path"]): unknown {
  if (root.default !== undefined)
    return path.reduce((value, step) => fieldReader(step)(value), root.default as unknown);
  const field = root.kind === "record" ? root.fields.find(({ name }) => name === path[0]) : undefined;
  return field && defaultOf(field.type, path.slice(1));
}

function factsOf(type: Type): object {
  const { kind, min, max, label } = type;
  if (type.kind === "array") return { kind, label, length: type.length, item: factsOf(type.item) };
  if (type.kind === "record") return { kind, label, fields: fieldFacts(type) };
  return {
    kind,
    label,
    min,
    max,
    ...("values" in type && { values: type.values }),
    ...("scale" in type && { scale: type.scale }),
  };
}

function fieldFacts(root: RecordShape): object[] {
  return fieldsOf(root).map(({ path, type, unit }) => {
    const fallback = defaultOf(root, path);
    return {
      name: pathText(path),
      ...factsOf(type),
      unit,
      default: fallback === undefined ? undefined : jsonValue(type, fallback),
    };
  });
}

function typeText(type: Type): string {
  if (type.kind === "array") return `${type.length} of ${typeText(type.item)}`;
  if (type.kind === "record") return `{ ${type.fields.map(({ name }) => name).join(", ")} }`;
  if (type.kind === "enumeration") return type.values.join(" | ");
  if (type.kind === "text") return `text, up to ${counted(type.max ?? 0, "byte")}`;
  const { min, max } = type;
  const step = "scale" in type && `steps of ${type.scale}`;
  return [type.kind, min !== undefined && `min ${min}`, max !== undefined && `max ${max}`, step]
    .filter(Boolean)
    .join(", ");
}

function fieldLines(root: RecordShape, values?: Values, lead = ""): string[] {
  const rows = fieldsOf(root).map((leaf) => {
    const { path, type, unit } = leaf;
    const fallback = defaultOf(root, path);
    const facts = [
      typeText(type),
      !values && unit && `in ${unit}`,
      fallback !== undefined && `default ${valueText(type, fallback)}`,
    ];
    const about = facts.filter(Boolean).join(", ");
    return [values ? assignment(leaf, values) : lead + pathText(path), type.label ? `${type.label}: ${about}` : about];
  });
  const width = Math.max(...rows.map(([first]) => first.length));
  return rows.map(([first, about]) => `  ${first.padEnd(width)}  (${about})`);
}

export function showOffer({ device, items }: Offer, inForce: ReadonlyMap<string, Values>, json?: boolean): string {
  const [settings, commands] = ["settings", "command"].map((role) => items.filter((item) => item.role === role));
  if (!json) {
    return lines([
      `device ${device}`,
      ...settings.flatMap(({ type }) => [`settings ${type.name}`, ...fieldLines(type, inForce.get(type.name))]),
      ...commands.flatMap(({ type, reply }) => [
        `command ${type.name}`,
        ...fieldLines(type),
        ...(reply ? fieldLines(reply, undefined, "reply: ") : []),
      ]),
    ]);
  }
  return printableJson({
    device,
    settings: Object.fromEntries(
      settings.map(({ type }) => [
        type.name,
        { value: jsonValue(type, inForce.get(type.name)), fields: fieldFacts(type) },
      ]),
    ),
    commands: Object.fromEntries(
      commands.map(({ type, reply }) => [
        type.name,
        { fields: fieldFacts(type), reply: reply ? fieldFacts(reply) : null },
      ]),
    ),
  });
}
