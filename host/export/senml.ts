/** Records as one SenML pack in JSON (RFC 8428): a SenML record for each value. */

import { quote } from "../../protocol/bind/problems.ts";
import type { Reading, StreamInfo } from "../../protocol/receiver/events.ts";
import { Names } from "../io/names.ts";
import { counted } from "../io/quantities.ts";
import { jsonPrinter } from "./json-printer.ts";
import { type CellKind, leavesOf } from "./leaves.ts";
import type { Printer } from "./text-buffer.ts";
import { cellPrinter, type RecordWriter, textWriter, type WriterOptions } from "./writer.ts";

const [FIRST, NEXT_LINE, NEXT, BASE_TIME] = ["[\n{", ",\n{", ",{", '"bt":'].map((text) => Buffer.from(text));
const [COMMA, CLOSE] = Buffer.from(",}");

/** The key of a value that is not a number. */
const LABELS: Partial<Record<CellKind, string>> = { bool: "vb", text: "vs", json: "vs", datetime: "vs", bytes: "vd" };

/** SenML names have letters, digits and "-:./_" alone. Two names that then look alike are numbered. */
function namer(): (name: string) => string {
  const names = new Names();
  const given = new Map<string, string>();
  return (name) => {
    if (!given.has(name)) given.set(name, names.claim(name.replace(/[^\w:.-]/gu, "_").replace(/^(?![a-z\d])/i, "x")));
    return given.get(name) as string;
  };
}

export function senmlWriter({ onNote }: WriterOptions): RecordWriter {
  const [deviceName, typeName] = [namer(), namer()];
  const fieldNamers = new Map<string, (name: string) => string>();
  let lastBase: Uint8Array | undefined;
  let notFinite = 0;
  let relative = false;

  const printerOf = ({ type, device }: StreamInfo): Printer<Reading> => {
    const base = Buffer.from(`"bn":"${deviceName(device)}/${typeName(type.name)}/",`);
    const fieldName = fieldNamers.get(type.name) ?? namer();
    fieldNamers.set(type.name, fieldName);
    const parts = leavesOf(type).map(({ path, kind, unit, read }) => {
      const label = LABELS[kind] ?? "v";
      const print = kind === "datetime" ? jsonPrinter({ kind }) : cellPrinter(kind, quote);
      const head = `"n":"${fieldName(path.join("."))}",${unit ? `"u":${quote(unit)},` : ""}"${label}":`;
      return { head: Buffer.from(head), read, print };
    });
    return (out, reading) => {
      let timed = false;
      for (const { head, read, print } of parts) {
        const value = read(reading.value);
        const unwritable = typeof value === "number" && !Number.isFinite(value);
        if (unwritable) notFinite++;
        if (unwritable || value === undefined) continue;
        out.bytes(timed ? NEXT : lastBase ? NEXT_LINE : FIRST);
        if (!timed) {
          if (base !== lastBase) out.bytes(base);
          lastBase = base;
          relative ||= !reading.time;
          out.bytes(BASE_TIME);
          out.number(Math.round((reading.time?.getTime() ?? reading.uptimeMs) * 1e3) / 1e6);
          out.byte(COMMA);
          timed = true;
        }
        out.bytes(head);
        print(out, value);
        out.byte(CLOSE);
      }
    };
  };

  return textWriter(printerOf, () => {
    if (notFinite > 0) onNote?.(`SenML has no NaN or infinity: left out ${counted(notFinite, "such value")}`);
    if (relative) onNote?.("a raw capture has no host clock, so its SenML times are relative: seconds since boot");
    return lastBase ? "\n]\n" : "[]\n";
  });
}
