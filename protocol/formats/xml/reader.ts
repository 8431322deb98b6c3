/**
 * Reads XML. An element is a record of its attributes and children, a sequence of its children, or its text, whichever
 * is wanted. Children that share a name are one sequence.
 */
import { type Container, type Kind, MORE, type Naming, type ReadOptions } from "../../bind/format.ts";
import { BindError, describe } from "../../bind/problems.ts";
import type { Type } from "../../schema/types.ts";
import { loosenName } from "../cells.ts";
import { type Items, type Node, TreeReader } from "../tree-reader.ts";
import { type Element, XmlParser } from "./parser.ts";

const TEXT = "#text";
/** A root that is still open after this many children of one name is read one child at a time. */
const STREAM_CHILDREN = 1000;

const NAMING: Naming = {
  keyOf(name, { xml }) {
    if (xml?.as === "text") return TEXT;
    return (xml?.as === "attribute" ? "@" : "") + (xml?.name ?? name);
  },
  loosen: (name) => (name === TEXT ? name : loosenName(name.replace(/^.*:/, ""))),
};

const DOCUMENT: Node = { name: "", where: () => ({ offset: 0, line: 1, column: 1 }) };

/** Siblings of one name, or with `items`, those that are still coming. */
interface Group extends Node {
  readonly grouped?: true;
  readonly items?: Items;
}

const isElement = (node: Node): node is Element => "attributes" in node;

export class XmlReader extends TreeReader {
  readonly naming = NAMING;
  place: Group = DOCUMENT;
  private readonly parser: XmlParser;
  /** The child of the root that was asked for last. */
  private current = 0;

  constructor(options: ReadOptions) {
    super(options);
    this.parser = new XmlParser(options);
  }

  push(input: unknown, last: boolean): void {
    const { parser, place } = this;
    // A caller that is back at the start will ask for the first children again.
    if (place === DOCUMENT || place === parser.root || place.items) this.current = parser.dropped;
    parser.dropped += parser.queue.splice(0, this.current - parser.dropped).length;
    parser.push(input, last);
  }

  /** A child of the root. */
  private childAt(index: number): Element | undefined {
    const { queue, dropped, input } = this.parser;
    this.current = index;
    if (index - dropped >= queue.length && !input.ended) throw MORE;
    return queue[index - dropped];
  }

  private childrenOf(element: Element): readonly Element[] {
    return element === this.parser.root ? this.parser.queue : element.children;
  }

  /** The name of the root's children, if they are read one at a time. */
  private streamedName(): string | undefined {
    const { queue, input } = this.parser;
    const alike = !input.ended && queue.length >= STREAM_CHILDREN && queue.every(({ name }) => name === queue[0].name);
    return alike ? queue[0].name : undefined;
  }

  peek(wanted?: Kind | "any", type?: Type): Kind {
    const { parser } = this;
    if (this.place === DOCUMENT) {
      if (!parser.root) throw MORE;
      this.place = parser.root;
    }
    const node = this.place;
    if (node === parser.root && !parser.input.ended && !this.canStream(wanted)) throw MORE;
    if (node.kind) return node.kind;
    if (wanted === "record" || wanted === "sequence") return isElement(node) || wanted === "sequence" ? wanted : "atom";
    if (!isElement(node)) return "atom";
    const children = this.childrenOf(node);
    if (wanted === "null") return isEmpty(node, children) && type && hasNoEmptyValue(type) ? "null" : "atom";
    if (children.length === 0 && (wanted === "atom" || node.attributes.length === 0)) return "atom";
    if (children.length > 0 && node.text.trim() !== "") this.options.onLoss?.("the order of text among XML elements");
    const listed =
      node.attributes.length === 0 && node.text.trim() === "" && children.every(({ name }) => name === "item");
    return listed ? "sequence" : "record";
  }

  private canStream(wanted?: Kind | "any"): boolean {
    const { root, queue } = this.parser;
    if (root?.kind === "sequence" || (wanted === "sequence" && queue.length > 0)) return true;
    return wanted !== "atom" && this.streamedName() !== undefined;
  }

  open(kind: Container): Items {
    const node = this.place;
    if (!isElement(node)) return node.items ?? node.children ?? [node];
    const isRoot = node === this.parser.root;
    const children = this.childrenOf(node);
    if (kind === "sequence") {
      // Text where a sequence is wanted is its only item.
      if (children.length === 0 && node.text.trim() !== "") return [{ ...node, kind: undefined }];
      return isRoot ? { at: (index) => this.childAt(index) } : children;
    }
    const streamed = isRoot ? this.streamedName() : undefined;
    return streamed === undefined ? membersOf(node, node.attributes, children) : this.streamedRoot(node, streamed);
  }

  /** The root as a record, in which the like-named children that it starts with are one sequence. */
  private streamedRoot(root: Element, name: string): Items {
    const { parser } = this;
    const next = (index: number): Node | undefined => {
      const child = this.childAt(index);
      return child?.name === name ? child : undefined;
    };
    const group: Group = { name, where: parser.queue[0].where, kind: "sequence", grouped: true, items: { at: next } };
    const known = [...root.attributes, group];
    let rest: Node[] | undefined;
    return {
      at: (index) => {
        if (index < known.length) return known[index];
        if (!parser.input.ended) throw MORE;
        rest ??= membersOf(root, [], parser.queue.slice(this.current - parser.dropped));
        const again = rest.find((member) => member.name === name);
        if (!again) return rest[index - known.length];
        const reason = `${describe(name)} comes again after other elements, which a stream this long cannot regroup`;
        throw new BindError("unsupported", reason, again.where());
      },
    };
  }

  /** A field of repeated elements may have one or none, and a field of text may be empty. */
  hasField({ xml, kind, default: fallback }: Type, found: boolean): boolean {
    const node = this.place;
    const { name, where } = node;
    if (!found && (kind === "optional" || fallback !== undefined)) return false;
    if (xml?.as === "repeated" && !(found && node.grouped)) {
      this.place = { name, where, kind: "sequence", children: found ? [node] : [] };
    } else if (xml?.as === "text" && !found) this.place = { name, where, text: "" };
    else return found;
    return true;
  }

  finish(): void {
    if (!this.parser.input.ended) throw MORE;
  }
}

function isEmpty(element: Element, children: readonly Element[]): boolean {
  return children.length === 0 && element.attributes.length === 0 && element.text.trim() === "";
}

function hasNoEmptyValue(type: Type): boolean {
  return /^(?:bool|[uif]\d+|datetime|uuid)$/.test(type.kind);
}

function membersOf(element: Element, attributes: readonly Node[], children: readonly Element[]): Node[] {
  const groups = new Map<string, Element[]>();
  for (const child of children) {
    if (!groups.get(child.name)?.push(child)) groups.set(child.name, [child]);
  }
  const members: Group[] = [...attributes];
  for (const [name, group] of groups) {
    members.push(
      group.length === 1 ? group[0] : { name, where: group[0].where, kind: "sequence", grouped: true, children: group },
    );
  }
  const { text, where } = element;
  const isIndentation = text.trim() === "" && (children.length > 0 || /^$|\n/.test(text));
  if (!isIndentation) members.push({ name: TEXT, where, text });
  return members;
}
