/** Reads CSV and TSV: a sequence of rows, or one row where no sequence is wanted. */
import { storedType } from "../../bind/fields.ts";
import { type Container, type Kind, MORE, type ReadOptions } from "../../bind/format.ts";
import { BindError, describe } from "../../bind/problems.ts";
import type { Type } from "../../schema/types.ts";
import { cellText, endsInDigit, isCode, isMark, isMissing, parseNumber, splitBracket } from "../cells.ts";
import { isoDateText } from "../dates.ts";
import { type Items, isAbsent, type Node, TreeReader } from "../tree-reader.ts";
import type { ColumnStyle } from "./column-styles.ts";
import { NAMING, pathsByType } from "./field-paths.ts";
import type { Row } from "./layout.ts";
import { type Branch, Nesting, treeOf } from "./nesting.ts";
import { type Column, SAMPLE_ROWS, TableScanner } from "./scanner.ts";

interface Cell extends Node {
  /** Set on the node of a whole row. */
  readonly row?: Row;
  /** Other columns are parts of this one, so its text may be JSON. */
  readonly nests?: boolean;
}

const MAX_COLUMNS_NOTED = 20;
const NESTED: readonly string[] = ["record", "map", "array", "sequence"];
const TABLE: Cell = { name: "", where: () => ({ offset: 0, line: 1, column: 1 }) };

export class TableReader extends TreeReader {
  readonly naming = NAMING;
  place = TABLE;
  private readonly scanner: TableScanner;
  private rows: Row[] = [];
  /** The index of the first row that is held, and of the one that was asked for last. */
  private first = 0;
  private current = 0;
  private single = false;
  /** The columns that a note has said to hold both numbers and words. */
  private readonly mixed = new Set<ColumnStyle>();
  private nesting?: Nesting;
  private readonly trees = new Map<unknown, Branch>();

  constructor(options: ReadOptions, delimiter: string) {
    super(options);
    this.scanner = new TableScanner(options, delimiter);
  }

  push(input: unknown, last: boolean): void {
    this.scanner.push(input, last);
    // A caller that is back at the start will ask for the first rows again.
    if (this.place === TABLE) this.current = this.first;
    const { columns } = this.scanner;
    const rows = this.scanner.take();
    if (columns && !this.nesting) {
      this.nesting = new Nesting(columns.map(({ name }) => name));
      for (const { cells, literal } of rows.slice(0, SAMPLE_ROWS)) this.nesting.learn(cells, literal);
    }
    this.rows = this.rows.slice(this.current - this.first).concat(rows);
    this.first = this.current;
  }

  private rowAt(index: number): Cell | undefined {
    this.current = Math.min(index, this.first + this.rows.length);
    const row = this.rows[index - this.first];
    if (!row && !this.scanner.ended) throw MORE;
    if (row && this.nesting?.learn(row.cells, row.literal)) this.trees.clear();
    return row && this.nodeOfRow(row);
  }

  private nodeOfRow(row: Row, type?: Type): Cell {
    const key = type?.kind === "record" ? type.fields : type;
    const columns = this.scanner.columns as readonly Column[];
    const tree = this.trees.get(key) ?? this.treeFor(columns, type);
    this.trees.set(key, tree);
    return Object.assign(nodeOf(tree, row, columns), { row });
  }

  private treeFor(columns: readonly Column[], type?: Type): Branch {
    const headings = columns.map(({ name }) => name);
    const nesting = this.nesting as Nesting;
    if (this.options.verbatim)
      return treeOf(
        headings.map((heading) => [heading]),
        headings,
      );
    return treeOf(type ? pathsByType(headings, nesting, type) : nesting.pathsFor(false), headings);
  }

  peek(wanted?: Kind | "any", type?: Type): Kind {
    if (this.place === TABLE) {
      const listed = wanted === "null" && type && /^(?:sequence|array|binding|any)$/.test(storedType(type).kind);
      if (wanted === undefined || wanted === "any" || wanted === "sequence" || listed) return "sequence";
      this.single = true;
      this.place = this.rowAt(0) ?? this.noRow();
    }
    const { row } = this.place;
    if (row && type && NESTED.includes(type.kind) && this.place.children) this.place = this.nodeOfRow(row, type);
    const sole = row && this.place.children?.length === 1 ? this.place.children[0] : undefined;
    if (wanted === "atom" && sole) this.place = sole;
    if (wanted === "null") return isAbsent(sole && !sole.children ? sole : this.place, type) ? "null" : "atom";
    return this.kindHere(wanted, type);
  }

  private noRow(): never {
    throw new BindError("missing-value", "the table has no row", TABLE.where());
  }

  private kindHere(wanted: Kind | "any" | undefined, type?: Type): Kind {
    const node = this.place;
    if (node.exact) return node.kind ?? "atom";
    const container = wanted === "record" || wanted === "sequence";
    if (node.children) {
      if (wanted === "atom") return isAbsent(node) ? "atom" : "record";
      if (!container && !node.row && isAbsent(node)) return "null";
      const mayBeList = container ? wanted === "sequence" : node.children.some(({ name }) => name === "0");
      return mayBeList && listOf(node.children, type) ? "sequence" : "record";
    }
    if (wanted === "atom") return "atom";
    const text = node.text ?? "";
    if (this.options.verbatim && !container) return text === "" && !node.literal ? "null" : "atom";
    const looksNested = (node.nests && /^[[{]/.test(text)) || (!node.literal && /^(?:\[\]|\{\})$/.test(text));
    const json = (container || type?.kind === "any" || looksNested) && this.enterJson();
    if (json) return json;
    if (container) return isAbsent(node) ? wanted : "atom";
    return isAbsent(node, (node.style as ColumnStyle).textual ? { kind: "text" } : undefined) ? "null" : "atom";
  }

  open(kind: Container, type?: Type): Items {
    if (this.place === TABLE) return { at: (index) => this.rowAt(index) };
    const { children = [], exact } = this.place;
    if (exact) return children;
    // Other rows have more items or other keys, and leave blank cells in this one.
    if (kind === "record") return type?.kind === "map" ? children.filter((c) => !isAbsent(c, type.item)) : children;
    const list = listOf(children, type) as Node[];
    const item = type && "item" in type ? type.item : undefined;
    const least = type?.kind === "array" ? type.length : 0;
    while (list.length > least && isAbsent(list[list.length - 1], item)) list.pop();
    return list;
  }

  /** A blank cell is an absent field, unless the field is required and can be empty, as text and lists can. */
  hasField(field: Type, found: boolean): boolean {
    const node = this.place;
    if (!found || node.exact || !isAbsent(node, field)) return found;
    if (field.kind === "optional") return Boolean(node.text);
    if (field.default !== undefined) return field.kind === "text" && Boolean(node.text);
    return (
      /^(?:text|bytes|record|array|sequence|map|binding|any|optional)$/.test(storedType(field).kind) ||
      field.kind === "recursive"
    );
  }

  protected override textOf(node: Node): string {
    return this.options.verbatim ? (node.text ?? "") : cellText(node.text ?? "");
  }

  protected override infer(text: string, node: Node): unknown {
    const style = node.style as ColumnStyle | undefined;
    if (this.options.verbatim) return text === "" ? null : text;
    if (text === "" || text === "null") return null;
    if (style?.word) this.noteWord(style, "stays text throughout", style.word);
    if (!style || style.textual || text !== node.text) return text;
    if (isMissing(text) || (style.numeric && isMark(text))) return null;
    if (!endsInDigit(text) && /^(?:true|false)$/i.test(text)) return text.length === 4;
    // A code that comes after the sampled rows still keeps its zeros.
    const value = isCode(text) ? undefined : (parseNumber(text, style) ?? isoDateText(text, style));
    if (value === undefined && style.numeric && !this.mixed.has(style)) {
      this.noteWord(style, "has numbers until text comes", { text, line: node.where().line as number });
    }
    return value ?? text;
  }

  private noteWord(style: ColumnStyle, result: string, { text, line }: NonNullable<ColumnStyle["word"]>): void {
    if (this.mixed.has(style)) return;
    this.mixed.add(style);
    if (this.mixed.size > MAX_COLUMNS_NOTED) {
      if (this.mixed.size === MAX_COLUMNS_NOTED + 1) this.options.onNote?.("more columns hold both numbers and text");
      return;
    }
    const column = this.scanner.columns?.find((each) => each.style === style)?.name;
    const cure = "if that marks a missing value, name it with --missing; --verbatim keeps all cells as text";
    this.options.onNote?.(`the column ${column} ${result}: line ${line} has ${describe(text)}; ${cure}`);
  }

  finish(): void {
    const second = this.single ? this.rowAt(1) : undefined;
    if (!second) return;
    throw new BindError("garbage-at-end", "the table has more than one row; read it as sequence(type)", second.where());
  }
}

/** The columns 0, 1, 2 and so on, if all others are blank. Those belong to rows of another shape. */
function listOf(children: readonly Node[], type?: Type): Node[] | undefined {
  // Where the type asks for a list, "accel.0 (g)" is its first item.
  const isList = type?.kind === "array" || type?.kind === "sequence";
  const byName = new Map(children.map((child) => [isList ? splitBracket(child.name).name : child.name, child]));
  if (byName.size < children.length) return undefined;
  const list: Node[] = [];
  for (let index = byName.has("0") ? 0 : 1; byName.has(String(index)); index++) {
    list.push(byName.get(String(index)) as Node);
    byName.delete(String(index));
  }
  return [...byName.values()].every((child) => isAbsent(child)) ? list : undefined;
}

function nodeOf({ name, cell, parts }: Branch, row: Row, columns: readonly Column[]): Cell {
  if (cell !== undefined) {
    const text = row.cells[cell];
    const literal = row.literal[cell];
    const nests = parts.size > 0 || name === "";
    const own: Cell = { name, where: () => row.where(cell), text, literal, style: columns[cell].style, nests };
    if (parts.size === 0 || !isAbsent(own, { kind: "text" })) return own;
  }
  const children = [...parts.values()].map((part) => nodeOf(part, row, columns));
  return { name, where: name === "" || children.length === 0 ? () => row.where(0) : children[0].where, children };
}
