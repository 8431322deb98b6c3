/**
 * Writes CSV and TSV. A blank cell is an absent value. Where blank cells would not tell a container apart from an absent
 * or a shorter one, or where its columns cannot be known in time, it goes into one cell as JSON.
 */
import { isAtom, resolved, storedType, withMetadata } from "../../bind/fields.ts";
import type { WriteOptions } from "../../bind/format.ts";
import { BindError, describe } from "../../bind/problems.ts";
import { atomText, isUntyped } from "../../bind/values/atom-text.ts";
import type { Type } from "../../schema/types.ts";
import { checkNames, type Draft, DraftWriter, jsonOfDraft } from "../draft-writer.ts";
import { headingOf } from "./headings.ts";
import { isProse, looksLikeUnit } from "./names.ts";
import { plainHeadings } from "./plain-headings.ts";
import { inQuotes, plainCell, textCell } from "./quoting.ts";
import { SAMPLE_ROWS } from "./scanner.ts";

interface Branch {
  /** It has a cell of its own. Once the header is written, `cell` is where. */
  own: boolean;
  cell?: number;
  /** Some row has a number or a boolean here, which a bare word in another would make text. */
  hasValues?: boolean;
  readonly parts: Map<string, Branch>;
}

/** While output is being taken, the header waits for this many rows, or values in them, to learn its columns. */
const HEADER_ROWS = 10_000;
const HEADER_VALUES = 300_000;
const NULL = "null";

const newBranch = (): Branch => ({ own: false, parts: new Map() });
const nameOf = (draft: Draft): string => draft.field?.column ?? draft.name;

export class TableWriter extends DraftWriter {
  private readonly delimiter: string;
  private readonly root = newBranch();
  /** The rows that wait for the header. Undefined once it is written. */
  private held: Draft[] | undefined = [];
  private heldValues = 0;
  private width = 0;
  private rows = 0;

  constructor(options: WriteOptions, delimiter: string) {
    super();
    this.delimiter = options.delimiter ?? delimiter;
  }

  expectStream(item: Type): void {
    if (this.planFor(item)) this.writeHeader();
  }

  /** Adds the columns that any row of this type can need, if the type tells. */
  private planFor(item: Type | undefined): boolean {
    if (!item || storedType(item).kind === "any" || storedType(item).kind === "binding") return false;
    plan(this.root, item, true);
    return true;
  }

  protected write(draft: Draft): void {
    if (!this.held) this.writeRow(draft);
    else {
      this.learn(this.root, draft);
      this.held.push(draft);
    }
  }

  protected end(): void {
    if (this.held?.length === 0) this.planFor(this.itemType);
    if (this.held) this.writeHeader();
  }

  override take(): string {
    if (this.held && (this.held.length >= HEADER_ROWS || this.heldValues >= HEADER_VALUES)) {
      this.planFor(this.itemType);
      this.writeHeader();
    }
    return super.take();
  }

  private learn(branch: Branch, draft: Draft): void {
    this.heldValues++;
    const isRow = branch === this.root;
    branch.hasValues ||= isValue(draft);
    if (needsOneCell(draft, isRow)) branch.own ||= Boolean(draft.kind) || cellOf(draft, this.delimiter) !== "";
    else for (const child of declaredOrder(draft, branch)) this.learn(partOf(branch, nameOf(child)), child);
  }

  private writeHeader(): void {
    const paths: string[][] = [];
    let characters = 0;
    const visit = (branch: Branch, steps: string[], length: number): void => {
      if (branch.own || branch.parts.size === 0) {
        branch.cell = paths.push(steps) - 1;
        characters += length;
        checkNames(characters, "the headings");
      }
      for (const [name, part] of branch.parts) visit(part, [...steps, name], length + name.length + 1);
    };
    visit(this.root, [], 0);
    this.width = paths.length;
    const rows = this.held ?? [];
    const untyped = rows.length > 0 && rows.every((row) => isUntyped(row.type));
    const sample = (): string[][] => rows.slice(0, SAMPLE_ROWS).map((row) => this.cellsOf(row));
    const headings = untyped ? plainHeadings(paths, sample()) : paths.map(headingOf);
    const plain = this.root.parts.size === 0 && rows.every((row) => !row.kind);
    if (plain && rows.length > 0) headings[0] = "value";
    this.held = undefined;
    if (!plain || rows.length > 0 || this.root.own)
      this.writeLine(headings.map((name) => textCell(name, this.delimiter, "heading")));
    for (const row of rows) this.writeRow(row);
  }

  private cellsOf(draft: Draft): string[] {
    const cells: string[] = new Array(this.width).fill("");
    this.fill(this.root, draft, cells, []);
    return cells;
  }

  private writeRow(draft: Draft): void {
    const cells = this.cellsOf(draft);
    // A reader leaves out blank rows, and takes a last row with nothing but a sentence for a footer.
    const lastFilled = cells.findLastIndex(Boolean);
    if (lastFilled < 0) cells[0] = NULL;
    else if (lastFilled === 0 && cells.length > 1 && isProse(cells[0])) cells[1] = NULL;
    // In the row right under the header, a reader would take a bare "kg" or "m" for the unit of the column.
    this.writeLine(this.rows++ > 0 ? cells : cells.map((cell) => (looksLikeUnit(cell) ? `"${cell}"` : cell)));
  }

  private fill(branch: Branch, draft: Draft, cells: string[], steps: string[]): void {
    const isRow = branch === this.root;
    const whole = needsOneCell(draft, isRow) || !fits(branch, draft);
    if (whole && branch.cell !== undefined) cells[branch.cell] = cellOf(draft, this.delimiter, branch.hasValues);
    else if (!draft.kind && draft.value !== null) throw lateColumn(steps);
    else {
      for (const child of draft.children) {
        const part = branch.parts.get(nameOf(child));
        steps.push(nameOf(child));
        if (part) this.fill(part, child, cells, steps);
        else if (child.kind || child.value !== null) throw lateColumn(steps);
        steps.pop();
      }
    }
  }

  private writeLine(cells: readonly string[]): void {
    this.text += `${cells.join(this.delimiter)}\n`;
  }
}

const isValue = ({ value }: Draft): boolean => /^(?:number|bigint|boolean)$/.test(typeof value);

function cellOf(draft: Draft, delimiter: string, amongValues = false): string {
  const { value = null, type, field, digits } = draft;
  if (digits !== undefined) return plainCell(digits, delimiter);
  if (draft.kind) return plainCell(jsonOfDraft(draft), delimiter);
  if (value === null) return (field as Type | undefined)?.default === undefined ? "" : NULL;
  if (type?.kind === "any" && !(typeof value === "string" && /^\p{Lu}\p{Ll}*$/u.test(value))) {
    return plainCell(jsonOfDraft(draft), delimiter);
  }
  const text = atomText(value, type);
  if (typeof value !== "string" && !(value instanceof Uint8Array)) return plainCell(text, delimiter);
  const cell = textCell(text, delimiter, isUntyped(type) ? "untyped" : "typed");
  return amongValues && isUntyped(type) && !cell.startsWith('"') ? inQuotes(cell) : cell;
}

function isBlank(draft: Draft): boolean {
  return draft.kind ? isImplied(draft) && draft.children.every(isBlank) : draft.value === null;
}

/** Whether the type alone says that this container is there. */
function isImplied({ field, type }: Draft): boolean {
  const slot = field as Type | undefined;
  return type !== undefined && slot?.kind === type.kind && slot.default === undefined && type.kind !== "any";
}

function needsOneCell(draft: Draft, isRow: boolean): boolean {
  const { kind, type, children } = draft;
  if (!kind || type?.kind === "any") return true;
  if (type?.kind === "map" && kind === "record" && children.some(isBlank)) return true;
  if (kind === "sequence" && type?.kind !== "array" && children.length > 0 && isBlank(children[children.length - 1]))
    return true;
  if (isImplied(draft) || (isRow && kind === "record" && type?.kind !== "map")) return false;
  return isUntyped(type) ? children.length === 0 : children.every(isBlank);
}

function fits(branch: Branch, draft: Draft): boolean {
  return branch.parts.size > 0 && draft.children.every((child) => branch.parts.has(nameOf(child)));
}

function partOf(branch: Branch, name: string): Branch {
  const part = branch.parts.get(name) ?? newBranch();
  branch.parts.set(name, part);
  return part;
}

/** Gives every field of a record its column in the order of the type, also those that this value lacks. */
function declaredOrder(draft: Draft, branch: Branch): readonly Draft[] {
  if (draft.type?.kind === "record") {
    for (const { name, type } of draft.type.fields) partOf(branch, withMetadata(type).column ?? name);
  }
  return draft.children;
}

/** Lays out the columns that a type has whatever its value. Returns whether one of them is always filled. */
function plan(branch: Branch, given: Type, isRow = false): boolean {
  const type = isRow ? resolved(given) : given;
  let parts: [string, Type][] = [];
  if (type.kind === "optional" || type.kind === "adapter") {
    const filled = plan(branch, type.item, isRow);
    branch.own ||= !filled;
    return type.kind === "adapter";
  }
  if (type.kind === "record")
    parts = type.fields.map((field) => [withMetadata(field.type).column ?? field.name, field.type]);
  if (type.kind === "array") parts = Array.from({ length: type.length }, (_, index) => [String(index), type.item]);
  if (type.kind === "variant") parts = ["kind", "value"].map((name) => [name, { kind: "text" }]);
  if (parts.length === 0) {
    branch.own = true;
    return type.kind !== "recursive" && isAtom(type);
  }
  const filled = parts.map(([name, part]) => plan(partOf(branch, name), part)).includes(true);
  branch.own ||= !filled && (type.default !== undefined || (isRow && type.kind === "array"));
  return filled;
}

function lateColumn(steps: readonly string[]): BindError {
  const cause = `the column ${describe(headingOf(steps))} first appears after the header was written`;
  return new BindError("unsupported", `${cause}; a schema (--schema) names every column in advance`);
}
