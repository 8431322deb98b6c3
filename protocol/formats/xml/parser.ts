/** Turns XML into nodes. The root's children wait in a queue, from which the reader takes them one at a time. */
import { SaxesParser } from "saxes";
import { MAX_DEPTH, MAX_ITEM_BYTES, type ReadOptions } from "../../bind/format.ts";
import { BindError, type Position, type ProblemCode, tooDeep, tooLarge } from "../../bind/problems.ts";
import { markAfter, TextInput } from "../text-input.ts";
import type { Node } from "../tree-reader.ts";
import { declareEntities } from "./entities.ts";

export interface Element extends Node {
  /** Named "@name". */
  readonly attributes: Node[];
  /** The child elements. */
  readonly children: Element[];
  text: string;
}

const CODES: readonly [RegExp, ProblemCode][] = [
  [/unclosed|unexpected end|must contain a root/, "truncated"],
  [/entity/, "bad-escape"],
  [/only one root|outside of root/, "garbage-at-end"],
];

export class XmlParser {
  root?: Element;
  /** The root's children that are whole and still held. `dropped` came before them. */
  readonly queue: Element[] = [];
  dropped = 0;
  readonly input: TextInput;
  private readonly parser = new SaxesParser({ position: false });
  private readonly open: Element[] = [];
  private consumed = 0;
  private tagStart?: Position;
  /** The open element whose text is a JSON string, as it has characters that XML cannot hold. */
  private escaped?: Element;

  constructor(private readonly options: ReadOptions) {
    this.input = new TextInput(options, true);
    const { parser } = this;
    parser.on("error", ({ message }) => {
      const code = CODES.find(([pattern]) => pattern.test(message))?.[1] ?? "bad-syntax";
      this.fail(
        code === "garbage-at-end" && !this.root ? "bad-syntax" : code,
        `not well-formed XML: ${message.replace(/\.$/, "")}`,
      );
    });
    parser.on("doctype", (doctype) => {
      declareEntities(doctype, {
        table: parser.ENTITIES,
        charsRead: () => parser.position,
        fail: (code, reason) => this.fail(code, reason),
      });
    });
    parser.on("opentagstart", () => this.markTag());
    parser.on("opentag", ({ name, attributes }) => this.openElement(name, attributes as Record<string, string>));
    parser.on("text", (text) => this.addText(text));
    parser.on("cdata", (text) => this.addText(text));
    parser.on("closetag", () => this.closeElement());
  }

  push(chunk: unknown, last: boolean): void {
    this.parser.write(this.input.push(chunk, last));
    if (last) this.parser.close();
  }

  private fail(code: ProblemCode, reason: string): never {
    const { input } = this;
    const read = input.text.slice(
      0,
      input.ended && code === "truncated" ? undefined : this.parser.position - this.consumed - 1,
    );
    throw new BindError(code, reason, input.position(markAfter(input.mark, read)));
  }

  private markTag(): void {
    const { input } = this;
    const start = input.text.lastIndexOf("<", this.parser.position - this.consumed - 2);
    this.consumed += input.consume(Math.max(0, start)).length;
    this.tagStart = input.position(input.mark);
  }

  private openElement(tag: string, given: Readonly<Record<string, string>>): void {
    const { maxDepth = MAX_DEPTH } = this.options;
    const position = this.tagStart as Position;
    if (this.open.length > maxDepth) throw tooDeep(maxDepth, position);
    const where = (): Position => position;
    const element: Element = { name: tag, where, attributes: [], children: [], text: "" };
    let named = element;
    for (const [name, text] of Object.entries(given)) {
      if (name === "_key") named = { ...named, name: keyOf(text) };
      else if (name === "_type" && (text === "null" || text === "record" || text === "sequence")) named.kind = text;
      else if (name === "_type" && (text === "text" || text === "escaped")) named.literal = true;
      else if (name === "xsi:nil" && text === "true") named.kind = "null";
      else element.attributes.push({ name: `@${name}`, where, text });
    }
    if (given._type === "escaped") this.escaped = named;
    this.root ??= named;
    this.open.push(named);
  }

  private addText(text: string): void {
    const { maxItemBytes = MAX_ITEM_BYTES } = this.options;
    const element = this.open.at(-1);
    // The indentation between the items of a long document is not kept.
    if (!element || (this.open.length === 1 && this.dropped > 0 && text.trim() === "")) return;
    element.text += text;
    if (element.text.length > maxItemBytes) throw tooLarge("a text", maxItemBytes, element.where());
  }

  private closeElement(): void {
    const element = this.open.pop() as Element;
    if (element === this.escaped) element.text = keyOf(element.text);
    if (this.open.length === 1) this.queue.push(element);
    else this.open.at(-1)?.children.push(element);
  }
}

/** A name or text in double quotes is a JSON string. */
function keyOf(text: string): string {
  try {
    return text.startsWith('"') ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}
