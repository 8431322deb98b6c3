/**
 * Writes XML: fields as elements or attributes, and a sequence as `item` elements. What XML cannot say by itself goes
 * into two attributes: `_key` for a name that is no XML name, and `_type` where no type will tell the reader.
 */
import { withMetadata } from "../../bind/fields.ts";
import type { Atom, Container, WriteOptions, Writer } from "../../bind/format.ts";
import { BindError, describe, quote } from "../../bind/problems.ts";
import { atomText, isUntyped } from "../../bind/values/atom-text.ts";
import { type OpenContainer, TextWriter } from "../../bind/values/text-writer.ts";
import type { Metadata, Type, XmlMetadata } from "../../schema/types.ts";
import { inferAtom } from "../tree-reader.ts";

interface OpenElement extends OpenContainer {
  /** Absent for repeated elements, which have none around them. */
  readonly tag?: string;
  readonly item: string;
  readonly xml?: XmlMetadata;
  readonly untyped: boolean;
  /** Its text counts, so nothing inside is indented. */
  mixed: boolean;
  /** The output before the start tag's `>`, which is kept apart as long as an attribute may follow. */
  before?: string;
  readonly typedRecord: boolean;
  attributes?: Set<string>;
  hasContent: boolean;
}

const NAME = /^[A-Za-z_À-ÖØ-öø-˿Ͱ-ͽͿ-\u1fff\u3001-\ud7ff][\w.:À-ÖØ-öø-˿Ͱ-ͽͿ-\u1fff\u3001-\ud7ff-]*$/;
const NOT_XML = /[^\t\n\r -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u;
const ESCAPES: Readonly<Record<string, string>> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };

const escaped = (char: string): string => ESCAPES[char] ?? `&#${char.charCodeAt(0)};`;
const content = (text: string): string => text.replace(/[&<>\r\x7f-\x9f]/g, escaped);
const attribute = (name: string, text: string): string =>
  ` ${name}="${text.replace(/[&<>"\t\n\r\x7f-\x9f]/g, escaped)}"`;

export class XmlWriter extends TextWriter<OpenElement> implements Writer<string> {
  private readonly indent: string;
  private name = "";
  private xml?: XmlMetadata;

  constructor(options: WriteOptions) {
    super();
    this.indent = " ".repeat(options.indent ?? 2);
    this.text = '<?xml version="1.0" encoding="UTF-8"?>\n';
  }

  key(name: string, field?: Metadata): void {
    this.name = field?.xml?.name ?? name;
    this.xml = field?.xml;
  }

  /** The innermost open element. */
  private get parent(): OpenElement | undefined {
    return this.containers.findLast((element) => element.tag !== undefined);
  }

  private newLine(element: OpenElement): string {
    if (!this.indent || element.mixed) return "";
    return `\n${this.indent.repeat(this.containers.filter((open) => open.tag !== undefined).length)}`;
  }

  /** Ends the parent's start tag, if this is its first content. */
  private enterContent(parent: OpenElement): void {
    if (!parent.hasContent) {
      if (parent.typedRecord) [parent.before, this.text] = [this.text, ""];
      this.text += ">";
    }
    parent.hasContent = true;
  }

  /** Writes a start tag up to its attributes, and returns its name. */
  private start(type?: Type): string {
    const { top, parent } = this;
    let name = top?.kind === "record" ? this.name : top?.item;
    if (top?.item === "item" && top.kind === "sequence") name = type?.xml?.name ?? name;
    name ??= type?.xml?.name ?? (type?.kind === "record" && NAME.test(type.name) ? type.name : "document");
    if (parent) {
      // Without a type, a record whose only key is "item" would be read as a sequence.
      const misleading = !parent.hasContent && parent.untyped && top?.kind === "record" && name === "item";
      if (misleading) this.text += ' _type="record"';
      this.enterContent(parent);
      this.text += this.newLine(parent);
    }
    if (top) top.count++;
    if (this.isName(name, top?.kind === "record" ? this.xml : (top?.xml ?? type?.xml))) {
      this.text += `<${name}`;
      return name;
    }
    this.text += `<entry${attribute("_key", NOT_XML.test(name) || name.startsWith('"') ? quote(name) : name)}`;
    return "entry";
  }

  /** A key such as "a:b" would be an undeclared prefix to other parsers. A prefix that a field's metadata gives is kept. */
  private isName(name: string, metadata?: XmlMetadata): boolean {
    const [prefix, local, more] = name.split(":");
    if (!NAME.test(name) || local === "" || more !== undefined) return false;
    if (local === undefined || prefix === "xml" || prefix === "xmlns") return true;
    const declared = this.containers.some((element) => element.attributes?.has(`xmlns:${prefix}`));
    return declared || name === metadata?.name || name === metadata?.item;
  }

  open(kind: Container, type?: Type): void {
    const xml = this.top?.kind === "record" ? this.xml : undefined;
    if (xml?.as === "attribute" || xml?.as === "text") {
      throw new BindError("unsupported", `only an atom can be an XML ${xml.as}, not a ${kind}`);
    }
    const repeated = kind === "sequence" && xml?.as === "repeated";
    const hasText = type?.kind === "record" && type.fields.some((field) => withMetadata(field.type).xml?.as === "text");
    // The containers inside a binding have no type of their own, and are known all the same.
    const untyped = type ? type.kind === "any" : (this.top?.untyped ?? true);
    this.containers.push({
      kind,
      count: 0,
      tag: repeated ? undefined : this.start(type),
      item: repeated ? this.name : (xml?.item ?? type?.xml?.item ?? "item"),
      xml: xml ?? type?.xml,
      untyped,
      mixed: hasText || Boolean(this.top?.mixed),
      typedRecord: kind === "record" && !untyped && type?.kind !== "map",
      hasContent: false,
    });
  }

  close(kind: Container): void {
    const element = this.containers.pop() as OpenElement;
    if (element.tag === undefined) return;
    if (element.before !== undefined) this.text = element.before + this.text;
    if (element.hasContent) this.text += `${this.newLine(element)}</${element.tag}>`;
    else this.text += element.untyped && !element.attributes ? ` _type="${kind}"/>` : "/>";
    if (!this.top) this.text += "\n";
  }

  spelled(value: Atom, digits: string): void {
    this.atom(value, undefined, inferAtom(digits) === value ? digits : undefined);
  }

  atom(value: Atom, type?: Type, text = value === null ? "" : atomText(value, type)): void {
    const { top } = this;
    if (top?.kind === "record" && value !== null && this.inPlace(top, text, value)) return;
    if (top?.kind === "record" && value === null && this.xml?.as === "repeated") return;
    const tag = this.start(type);
    const unfit = NOT_XML.test(text);
    const misleading = isUntyped(type) && typeof value === "string" && inferAtom(text) !== text;
    const marker = value === null ? "null" : unfit ? "escaped" : misleading ? "text" : undefined;
    this.text += marker ? attribute("_type", marker) : "";
    this.text += text === "" ? "/>" : `>${content(unfit ? quote(text) : text)}</${tag}>`;
    if (!top) this.text += "\n";
  }

  /** Writes an atom as an attribute or as its parent's text, if it is to be one. */
  private inPlace(top: OpenElement, text: string, value: Atom): boolean {
    let { name } = this;
    let place = this.xml?.as;
    const readsBack = (): boolean => text.trim() !== "" && (typeof value !== "string" || inferAtom(text) === text);
    if (top.untyped && !top.hasContent && (name[0] === "@" || name === "#text") && readsBack()) {
      // XML that was read without a type has such keys.
      if (name === "#text") place = "text";
      else [name, place] = [name.slice(1), "attribute"];
    }
    if (place !== "attribute" && place !== "text") return false;
    const nameable =
      place === "text" || (this.isName(name, this.xml) && !/^_(?:key|type)$/.test(name) && !top.attributes?.has(name));
    if (!nameable || NOT_XML.test(text)) {
      if (top.untyped) return false;
      throw new BindError(
        "unsupported",
        `XML cannot hold ${describe(nameable ? text : name)} as ${place === "text" ? "text" : "an attribute"}`,
      );
    }
    if (place === "text") {
      this.enterContent(top);
      this.text += content(text);
      top.mixed = true;
    } else if (top.before === undefined) this.text += attribute(name, text);
    else top.before += attribute(name, text);
    top.attributes = (top.attributes ?? new Set<string>()).add(name);
    return true;
  }
}
