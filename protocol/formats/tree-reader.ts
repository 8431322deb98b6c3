/**
 * Reads the formats in which all is text, and in which the parts of one value may lie apart: XML, INI and tables. Their
 * readers sort one row or element into nodes, and the type that is wanted says what a node is.
 */
import { storedType } from "../bind/fields.ts";
import { type Container, type Kind, MAX_DEPTH, type Naming, type Reader, type ReadOptions } from "../bind/format.ts";
import { BindError, describe, type Position, tooDeep } from "../bind/problems.ts";
import { atomFromString, atomFromText } from "../bind/values/atom-text.ts";
import { type AtomShape, isNumeric } from "../schema/kinds.ts";
import type { Type } from "../schema/types.ts";
import { type CellStyle, isMark, isMissing, loosenName, parseBoolean, parseNumber } from "./cells.ts";
import { parseDate } from "./dates.ts";
import { JsonReader } from "./json/reader.ts";

export interface Node {
  readonly name: string;
  /** Worked out only for a problem. */
  readonly where: () => Position;
  text?: string;
  children?: Node[];
  /** Set where the input itself says what this is. */
  kind?: Container | "null";
  /** The text was quoted or marked, so it is no number and no mark of a missing value. */
  literal?: boolean;
  /** An atom from JSON inside the text, which needs no interpreting. */
  exact?: { readonly value: unknown };
  style?: CellStyle;
}

/** The items of a container. Those of a long document are read as they are asked for. */
export interface Items {
  at(index: number): Node | undefined;
}

export const LOOSE_NAMES: Naming = { keyOf: (name) => name, loosen: loosenName };

export const VERBATIM_HINT = "--verbatim keeps every name and value as written (verbatim)";

const CANONICAL_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[+-]?\d+)?$|^NaN$|^-?Infinity$/i;

/** What text means where there is no type. Only plain spellings count, so that "007" and "1,5" stay text. */
export function inferAtom(text: string): unknown {
  const word = text.trim();
  if (/^(?:true|false)$/i.test(word)) return word.length === 4;
  return (CANONICAL_NUMBER.test(word) ? parseNumber(word, { decimal: "." }) : undefined) ?? text;
}

export abstract class TreeReader implements Reader<Items> {
  abstract place: Node;
  abstract readonly naming: Naming;
  private respelled = false;

  constructor(protected readonly options: ReadOptions) {}

  abstract push(input: unknown, last: boolean): void;
  abstract peek(wanted?: Kind | "any", type?: Type): Kind;
  abstract open(kind: Container, type?: Type): Items;
  abstract finish(): void;

  /** The value of a node's text where there is no type. */
  protected infer(text: string, node: Node): unknown {
    if (this.options.verbatim) return text;
    const value = inferAtom(text);
    if (!this.respelled && typeof value === "number" && /\.\d+0$|\de/i.test(text) && `${value}` !== text) {
      this.respelled = true;
      const place = `${describe(text)} at line ${node.where().line}`;
      this.options.onNote?.(`${place} is read as the number ${value}; ${VERBATIM_HINT}`);
    }
    return value;
  }

  get digits(): string | undefined {
    const { text = "", literal, exact, style } = this.place;
    const digits = style?.decimal === "," && !text.includes(".") && style.numeric ? text.replace(",", ".") : text;
    const hasThousands = style?.decimal === "," && style.numeric && text.includes(".");
    return !literal && !exact && !hasThousands && /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i.test(digits) ? digits : undefined;
  }

  protected textOf(node: Node): string {
    return node.text ?? "";
  }

  atom(type?: Type): unknown {
    const node = this.place;
    if (node.exact) {
      const { value } = node.exact;
      return typeof value === "string" && type ? atomFromString(value, type) : value;
    }
    if (node.kind === "null") return null;
    const text = this.textOf(node);
    try {
      if (!type) return node.literal ? text : this.infer(text, node);
      return typedAtom(text, type as AtomShape, node.style ?? this.options) ?? text;
    } catch (error) {
      throw error instanceof BindError ? new BindError(error.code, error.reason, node.where()) : error;
    }
  }

  more(items: Items, index: number): boolean {
    const node = items.at(index);
    if (node) this.place = node;
    return node !== undefined;
  }

  key(): string {
    return this.place.name;
  }

  position(node: Node): Position {
    return node.where();
  }

  /** Moves into the JSON that the text here holds, if it does. Returns what it is. */
  protected enterJson(): Kind | undefined {
    const node = this.place;
    const reader = new JsonReader({});
    try {
      reader.push(node.text ?? "", true);
      const parsed = nodeOfJson(reader, node.name, node.where, this.options.maxDepth ?? MAX_DEPTH);
      reader.finish();
      this.place = parsed;
      return parsed.kind ?? "atom";
    } catch (error) {
      if (!(error instanceof BindError)) throw error;
      return undefined;
    }
  }
}

function nodeOfJson(reader: JsonReader, name: string, where: Node["where"], depthLeft: number): Node {
  const kind = reader.peek();
  if (kind !== "record" && kind !== "sequence") {
    return { name, where, kind: kind === "null" ? kind : undefined, exact: { value: reader.atom() } };
  }
  if (depthLeft === 0) throw tooDeep(MAX_DEPTH);
  const children: Node[] = [];
  for (const level = reader.open(kind); reader.more(level, children.length); ) {
    children.push(nodeOfJson(reader, kind === "record" ? reader.key() : "", where, depthLeft - 1));
  }
  return { name, where, kind, children, exact: { value: undefined } };
}

function typedAtom(given: string, type: AtomShape, style: CellStyle): unknown {
  const text = given.trim();
  if (isNumeric(type)) return parseNumber(text, style);
  switch (type.kind) {
    case "text":
      return given;
    case "bool":
      return parseBoolean(text);
    case "datetime":
      return parseDate(text, { dateOrder: style.dateOrder, zone: style.zone, shortYears: true });
    case "bytes":
    case "uuid":
      return atomFromText(text.replace(/\s+/g, ""), type);
    case "enumeration": {
      if (type.values.includes(given)) return given;
      const spelling = (name: string): string => name.normalize("NFKC").toLowerCase();
      const alike = type.values.filter((value) => spelling(value) === spelling(text));
      return alike.length === 1 ? alike[0] : undefined;
    }
  }
}

/** Whether a node stands for no value of this type. "NA" and "-" are values where text is wanted. */
export function isAbsent(node: Node, type?: Type): boolean {
  if (node.exact || node.kind) return node.kind === "null";
  if (node.children) return node.children.every((child) => isAbsent(child));
  const text = node.text ?? "";
  const stored = type && storedType(type);
  const textual = stored?.kind === "text" || stored?.kind === "bytes" || stored?.kind === "any";
  if (node.literal) return false;
  if (stored?.kind === "enumeration" && stored.values.includes(text)) return false;
  if (textual) return text === "" || text === "null";
  // A table's column of nothing but a logger's marks is missing numbers only if numbers are wanted.
  const numeric = node.style?.numeric;
  return isMissing(text) || (numeric !== undefined && isMark(text) && (stored ? isNumeric(stored) : numeric));
}
