/** Text for people: one value a line, indented, with labels and units. It is not meant to be read back. */
import type { Atom, Container, Writer } from "../bind/format.ts";
import { quote } from "../bind/problems.ts";
import { atomText } from "../bind/values/atom-text.ts";
import { toHex } from "../bind/values/base64.ts";
import { type OpenContainer, TextWriter } from "../bind/values/text-writer.ts";
import type { Metadata, Type } from "../schema/types.ts";

/** Text that could be taken for something else, or that a terminal would act on, is quoted. */
const PLAIN = /^(?!(?:true|false|null|NaN|Infinity)$)\p{L}(?:[\p{L}\p{M}\p{N} _.,/()%'+-]*[\p{L}\p{M}\p{N}_.)%])?$/u;

const shown = (text: string): string => (text.length < 10_000 && PLAIN.test(text) ? text : quote(text));

export class ReadableWriter extends TextWriter<OpenContainer & { readonly unit?: string }> implements Writer<string> {
  /** The line so far ends in a dash or a colon. */
  private after: "" | "-" | ":" = "";
  private unit?: string;

  /** Starts the line of an item. The first item of a container in a sequence shares the dash's line. */
  private line(text: string, after: "-" | ":"): void {
    if (this.after === "-") this.text += " ";
    else this.text += (this.after ? "\n" : "") + "  ".repeat(this.containers.length - 1);
    this.text += text + after;
    this.after = after;
    (this.top as OpenContainer).count++;
  }

  private begin(type?: Type): string | undefined {
    if (this.top?.kind !== "sequence") return type?.unit ?? this.unit;
    this.line("", "-");
    return type?.unit ?? this.top.unit;
  }

  private end(text: string): void {
    this.text += `${this.after && " "}${text}\n`;
    this.after = "";
  }

  open(kind: Container, type?: Type): void {
    this.containers.push({ kind, count: 0, unit: this.begin(type) });
  }

  key(name: string, field?: Metadata): void {
    this.line(shown(field?.label ?? name), ":");
    this.unit = field?.unit ?? this.top?.unit;
  }

  atom(value: Atom, type?: Type): void {
    const unit = this.begin(type);
    if (typeof value === "string") this.end(type?.kind === "uuid" ? value : shown(value));
    else if (value instanceof Uint8Array) this.end(`h'${toHex(value)}'`);
    else this.end(atomText(value, type) + (unit && value !== null ? ` ${quote(unit).slice(1, -1)}` : ""));
  }

  close(kind: Container): void {
    if (this.containers.pop()?.count === 0) this.end(kind === "record" ? "{}" : "[]");
  }
}
