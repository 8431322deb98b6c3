/** Reads settings files. A group may be opened twice, so the whole file is read before any value is. */
import { isAtom } from "../../bind/fields.ts";
import { type Container, type Kind, MAX_DEPTH, MAX_ITEM_BYTES, MORE, type ReadOptions } from "../../bind/format.ts";
import { BindError, describe, tooDeep, tooLarge } from "../../bind/problems.ts";
import type { Type } from "../../schema/types.ts";
import { TextInput } from "../text-input.ts";
import { type Items, isAbsent, LOOSE_NAMES, type Node, TreeReader, VERBATIM_HINT } from "../tree-reader.ts";
import { entriesOf, QUOTED, unquote, type Value } from "./lines.ts";

const STEP = new RegExp(String.raw`${QUOTED}|\[\d*\]|[^."[\s](?:[^."[]*[^."[\s])?`, "gs");
/** The step of `key[] = value`, which adds an item. */
const APPEND = Symbol("append");

type Step = string | typeof APPEND;

const wholeName = (name: string): Step[] => (name.trim() === "" ? [] : [name.trim()]);

function stepsOf(name: string): Step[] {
  return (name.match(STEP) ?? []).map((step) => {
    if (step === "[]") return APPEND;
    return step.startsWith('"') ? unquote(step) : step.replace(/^\[(\d+)\]$/, "$1");
  });
}

/** The children in order, if their names count up from 0 or from 1. */
function asList(children: readonly Node[]): Node[] | undefined {
  const base = children.some((child) => child.name === "0") ? 0 : 1;
  const list: Node[] = [];
  for (const child of children) {
    const index = /^(?:0|[1-9]\d*)$/.test(child.name) ? Number(child.name) - base : children.length;
    if (index >= children.length || list[index]) return undefined;
    list[index] = child;
  }
  return list;
}

export class IniReader extends TreeReader {
  readonly naming = LOOSE_NAMES;
  private readonly root: Node = { name: "", where: () => ({ offset: 0, line: 1, column: 1 }), children: [] };
  place = this.root;
  private readonly input: TextInput;
  private readonly members = new Map<Node, Map<string, Node>>();
  private readonly lists = new Set<string>();
  private splitNoted = false;

  constructor(options: ReadOptions) {
    super(options);
    this.input = new TextInput(options);
  }

  push(chunk: unknown, last: boolean): void {
    const { input } = this;
    const { maxItemBytes = MAX_ITEM_BYTES } = this.options;
    input.push(chunk, last);
    if (input.text.length > maxItemBytes) throw tooLarge("a settings file", maxItemBytes);
    if (!last) return;
    let group: Step[] = [];
    for (const { heading, key, value, where } of entriesOf(input, this.options)) {
      const steps = this.options.verbatim ? wholeName(heading ?? key) : stepsOf(heading ?? key);
      if (heading === undefined) this.assign([...group, ...steps], value, where);
      else {
        group = steps;
        this.nodeAt(steps, where).children ??= [];
      }
      this.noteSplit(heading ?? key, steps, heading !== undefined);
    }
  }

  /** The dot in [env:v1.0] or pm2.5 was hardly meant to nest. Keys such as ch1.0 and ch1.1 are a list. */
  private noteSplit(name: string, steps: readonly Step[], isGroup: boolean): void {
    const split = !this.splitNoted && steps.length > 1 ? /^([^"]*\d)\.(\d+)[^"]*$/.exec(name) : null;
    if (!split) return;
    const isList = !isGroup && (split[2] === "0" || this.lists.has(split[1]));
    if (isList) this.lists.add(split[1]);
    else this.options.onNote?.(`the dot in ${describe(name.trim())} is read as nesting; ${VERBATIM_HINT}`);
    this.splitNoted = !isList;
  }

  private nodeAt(steps: readonly Step[], where: Node["where"]): Node {
    const { maxDepth = MAX_DEPTH } = this.options;
    if (steps.length > maxDepth) throw tooDeep(maxDepth, where());
    let node = this.root;
    for (const step of steps) {
      if (node.text !== undefined) throw bothValueAndGroup(node, where);
      node.children ??= [];
      const members = this.members.get(node) ?? new Map<string, Node>();
      this.members.set(node, members);
      const name = step === APPEND ? String(node.children.length) : step;
      const member = members.get(name) ?? { name, where };
      if (!members.has(name)) node.children.push(member);
      members.set(name, member);
      node = member;
    }
    return node;
  }

  private assign(steps: readonly Step[], content: Value, where: Node["where"]): void {
    const node = this.nodeAt(steps, where);
    if (node.text !== undefined) {
      // A key that repeats makes a list.
      node.children = [{ ...node, name: "0" }];
      node.text = node.literal = undefined;
      node.kind = "sequence";
    }
    if (node.kind) node.children?.push({ name: String(node.children.length), where, ...content });
    else if (node.children) throw bothValueAndGroup(node, where);
    else Object.assign(node, content);
  }

  peek(wanted?: Kind | "any", type?: Type): Kind {
    if (!this.input.ended) throw MORE;
    const isLone =
      this.place === this.root && this.root.children?.length === 1 && this.root.children[0].name === "value";
    const lone = isLone ? this.root.children?.[0] : undefined;
    if (lone && (wanted === "atom" || (wanted === "null" && type && isAtom(type)))) this.place = lone;
    const node = this.place;
    if (node.exact || node.kind) return node.kind ?? "atom";
    if (node.children) {
      const listed =
        wanted === "sequence" ||
        (wanted !== "record" && !this.options.verbatim && node.children.some(({ name }) => name === "0"));
      return listed && asList(node.children) ? "sequence" : "record";
    }
    if (wanted === "atom") return "atom";
    if (wanted === "null") return isAbsent(node, type) ? "null" : "atom";
    const container = wanted === "record" || wanted === "sequence";
    const json =
      !node.literal &&
      (container || !this.options.verbatim) &&
      (container ? /^[[{]/ : /^(?:\[\]|\{\}|null)$/).test(node.text ?? "") &&
      this.enterJson();
    return json || (wanted === "sequence" ? "sequence" : "atom");
  }

  open(kind: Container): Items {
    const node = this.place;
    // A key that is given once is a list of one, or of its lines.
    if (!node.children && node.literal) return [node];
    if (!node.children) return (node.text ?? "").split("\n").flatMap((text) => (text ? { ...node, text } : []));
    return kind === "record" || node.kind ? node.children : (asList(node.children) as Node[]);
  }

  /** `key =` leaves a number at its default. */
  hasField(field: Type, found: boolean): boolean {
    const { text, literal } = this.place;
    return found && !(text === "" && !literal && isAtom(field) && field.kind !== "text" && field.kind !== "bytes");
  }

  finish(): void {}
}

function bothValueAndGroup(node: Node, where: Node["where"]): BindError {
  return new BindError("bad-syntax", `${describe(node.name)} is both a value and a group; ${VERBATIM_HINT}`, where());
}
