/** CBOR diagnostic notation (RFC 8949, section 8): the CBOR that would be written, as text. */

import type { Metadata, Type } from "../../schema/types.ts";
import type { Container, Writer } from "../format.ts";
import { quote } from "../problems.ts";
import { numberText } from "./atom-text.ts";
import { toHex } from "./base64.ts";
import { Simple } from "./plain.ts";
import { isWhole, taggedForm } from "./tags.ts";
import { type OpenContainer, TextWriter } from "./text-writer.ts";

export class DiagWriter extends TextWriter<OpenContainer & { readonly tags: number }> implements Writer<string> {
  readonly native = true;
  readonly rawTags = true;
  readonly cbor = true;
  private tags = 0;
  private lastTag?: number | bigint;
  /** A stream is written as a CBOR sequence, one item a line. */
  private lines = false;

  expectStream(): void {
    this.lines = true;
  }

  private begin(text: string): void {
    const { top } = this;
    if (top && this.tags === 0 && !(this.lines && this.containers.length === 1)) {
      if (top.count > 0) this.text += top.kind === "record" && top.count % 2 === 1 ? ": " : ", ";
      top.count++;
    }
    this.text += text;
    this.lastTag = undefined;
  }

  private end(tags: number): void {
    this.text += ")".repeat(tags);
    this.tags = 0;
    if (this.containers.length === (this.lines ? 1 : 0)) this.text += "\n";
  }

  private put(text: string): void {
    this.begin(text);
    this.end(this.tags);
  }

  open(kind: Container): void {
    if (!this.lines || this.top) this.begin(kind === "record" ? "{" : "[");
    this.containers.push({ kind, count: 0, tags: this.tags });
    this.tags = 0;
  }

  close(kind: Container): void {
    const container = this.containers.pop();
    if (this.lines && !this.top) return;
    this.text += kind === "record" ? "}" : "]";
    this.end(container?.tags ?? 0);
  }

  key(name: string, field?: Metadata): void {
    this.atom(field?.cbor?.key ?? name);
  }

  tag(tag: number | bigint): void {
    this.begin(`${tag}(`);
    this.tags++;
    this.lastTag = tag;
  }

  float(value: number, type?: Type): void {
    const text = numberText(value, type);
    this.put(text.replace(/^-?\d+(?=e|$)/, "$&.0"));
  }

  atom(value: unknown, type?: Type): void {
    const tagged = taggedForm(value, type, this.lastTag);
    if (tagged) {
      if (tagged.tag !== this.lastTag) this.tag(tagged.tag);
      this.atom(tagged.value);
    } else if (typeof value === "number") {
      if (isWhole(value, type)) this.put(`${value}`);
      else this.float(value, type);
    } else if (typeof value === "string") this.put(quote(value));
    else if (value instanceof Uint8Array) this.put(`h'${toHex(value)}'`);
    else this.put(value instanceof Simple ? `simple(${value.value})` : String(value));
  }
}
