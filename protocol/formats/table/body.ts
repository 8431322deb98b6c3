/** Tells the rows of data from what lies between and after them, and gives each row one cell for each column. */
import type { ReadOptions } from "../../bind/format.ts";
import { BindError, describe } from "../../bind/problems.ts";
import { isMissing, KEYWORD } from "../cells.ts";
import { isDate, timeOfDay } from "../dates.ts";
import type { Dialect } from "./dialect.ts";
import type { Note, Top } from "./header.ts";
import { columnKinds, filled, isBlank, isFooter, isWordAt, keyOf, kindOf, type Row, withoutRepeats } from "./layout.ts";
import { splitPairs, stampName } from "./monitor.ts";
import { SPACES } from "./rows.ts";

const MAX_HELD_ROWS = 20;

/** Throws the problem, unless the caller wants such lines left out. */
export function badLine({ onBadLine }: ReadOptions, problem: BindError): void {
  if (onBadLine) onBadLine(problem);
  else throw new BindError(problem.code, `${problem.reason}; --keep-going leaves it out (onBadLine)`, problem.position);
}

export class Body {
  readonly headings: string[];
  readonly units: readonly string[];
  private readonly width: number;
  /** By column, the kind of its readings. */
  private readonly kinds: readonly (string | undefined)[];
  /** The lines from before the data that cannot be mistaken for data, and their first cells. */
  private readonly topLines: Set<string>;
  private readonly topStarts: Set<string>;
  /** The column whose date and time have a space between them, where spaces also divide the cells. */
  private readonly spacedTime: number;
  /** Rows that leave their last cells out are common in this table. */
  private readonly ragged: boolean;
  private readonly missing: Set<string | number>;
  /** Rows that are footers if no data follows them, and a banner if the header does. */
  private held: Row[] = [];
  private afterBlank = false;

  constructor(
    private readonly top: Top,
    private readonly dialect: Dialect,
    private readonly options: ReadOptions,
    private readonly note: Note,
    private readonly accept: (row: Row) => void,
  ) {
    const { headings, units, lines, data } = top;
    this.width = headings.length;
    this.headings = dialect.stamped ? [stampName(headings), ...headings] : headings;
    this.units = dialect.stamped ? ["", ...units] : units;
    const rows = withoutRepeats(data, lines).filter((row) => !isBlank(row));
    const bare = top.campbell ? rows.map((row) => ({ ...row, literal: [] })) : rows;
    this.kinds = dialect.labelled ? ["labels"] : columnKinds(bare, this.width);
    const words = lines.filter((row) => this.kinds.some((kind, index) => kind && isWordAt(row, index)));
    this.topLines = new Set(words.map(keyOf));
    this.topStarts = new Set(words.map((row) => row.cells[0]));
    const cells = dialect.delimiter === SPACES && rows[0]?.cells.length === this.width + 1 ? rows[0].cells : [];
    this.spacedTime = cells.findIndex((cell, i) => isDate(cell, true) && timeOfDay(cells[i + 1] ?? "") !== undefined);
    this.ragged = 2 * rows.filter((row) => row.cells.length < this.width).length > rows.length;
    const marks = options.missing ?? [];
    this.missing = new Set([...marks, ...marks.filter((mark) => /^[\d.+-]+$/.test(mark)).map(Number)]);
    this.missing.delete(Number.NaN);
  }

  /** `unended` says that the input ends in this row. */
  add(row: Row, unended: boolean): void {
    const { width, held } = this;
    if (isBlank(row)) this.afterBlank = true;
    else if (this.isTopLine(row)) {
      for (const banner of held.splice(0)) {
        if (!this.isStray(banner)) this.keep(banner);
        else
          this.note(
            `line ${banner.line} is above a repeated header, and was left out, as are any like it`,
            banner,
            "banner",
          );
      }
      this.note(`line ${row.line} repeats the top of the table, and was left out, as are any like it`, row, "again");
    } else if (this.isShort(row) && /^#|^```/.test(row.cells[0]) && !row.literal[0]) {
      this.note(`line ${row.line} is a comment, and was left out, as are any like it`, row, "comment");
    } else if (
      held.length < MAX_HELD_ROWS &&
      (isFooter(row, width, this.afterBlank) || (!unended && this.isRemark(row)))
    ) {
      if (this.dialect.labelled && !this.isStray(row)) this.flush(row, unended);
      else held.push(row);
    } else this.flush(row, unended);
  }

  end(): void {
    for (const row of this.held.splice(0)) this.note(`line ${row.line} is a footer, and was left out`, row);
  }

  private flush(row: Row, unended: boolean): void {
    for (const earlier of this.held.splice(0)) this.keep(earlier);
    this.keep(row, unended);
    this.afterBlank = false;
  }

  private isTopLine(row: Row): boolean {
    const [first] = row.cells;
    if (this.top.campbell && (/^TOA(?:5|CI1)$/.test(first) || first === ""))
      return !row.cells.some((cell, i) => !row.literal[i] && kindOf(cell));
    return this.topStarts.has(first) && this.topLines.has(keyOf(row));
  }

  private isShort(row: Row): boolean {
    return row.cells.length < this.width || this.dialect.labelled;
  }

  /** Whether a line is a message: it does not fit the table, and starts with a word where the rows have a reading. */
  private isStray(row: Row): boolean {
    if (this.dialect.labelled) return !splitPairs(row.cells[0]);
    const fits =
      this.dialect.delimiter === SPACES
        ? row.cells.some(kindOf) && row.cells.length === this.width
        : !this.isShort(row);
    const [kind] = this.kinds;
    if (fits || kind === undefined || row.literal[0]) return false;
    return isWordAt(row, 0) || (/^[^\d+-]+[:=]/.test(row.cells[0]) && kindOf(row.cells[0]) !== kind);
  }

  /** A message that starts with a digit may be a row that was cut short. */
  private isRemark(row: Row): boolean {
    return this.isStray(row) && !/^\d/.test(row.cells[0]);
  }

  private keep(row: Row, unended = false): void {
    const problem = this.dialect.labelled ? this.sortPairs(row) : this.misfit(row, unended);
    if (problem) {
      badLine(this.options, problem);
      return;
    }
    while (row.cells.length < this.width) row.cells.push("");
    row.cells.length = this.width;
    if (this.top.campbell)
      row.literal = row.literal.map((is, i) => is && !KEYWORD.test(row.cells[i]) && !isDate(row.cells[i] ?? ""));
    if (this.missing.size > 0) this.blankMissing(row);
    this.accept(this.dialect.stamped ? withStamp(row) : row);
  }

  private misfit(row: Row, unended: boolean): BindError | undefined {
    const { width, options, spacedTime } = this;
    const { cells } = row;
    if (this.isStray(row) && !unended) return stray(row);
    if (this.endsInHeader(row))
      return new BindError("truncated", "this row was cut short, and the header follows on its line", row.where(0));
    if (spacedTime >= 0 && cells.length > spacedTime + 1)
      cells.splice(spacedTime, 2, `${cells[spacedTime]} ${cells[spacedTime + 1]}`);
    const count = `the row has ${cells.length} cells, and the header has ${width}`;
    if (cells.length >= width) {
      this.refuseOtherHeader(row);
      const extra = cells.findIndex((cell, index) => index >= width && cell !== "");
      const cure =
        "read the others with --extra-columns, put quotes around cells that hold the delimiter, or check --delimiter and --header-line";
      return extra < 0 ? undefined : new BindError("bad-syntax", `${count}; ${cure}`, row.where(extra));
    }
    if (unended) {
      const reason = `the input ends in this row, after ${cells.length} of ${width} cells; it may be cut short`;
      return new BindError("truncated", reason, row.where(width));
    }
    // Between spaces there is no telling which cell is missing. Where a type checks the rows, it judges short ones too.
    if (this.dialect.delimiter === SPACES || (options.onBadLine && !options.onProblem && !this.ragged)) {
      return new BindError("truncated", count, row.where(width));
    }
    this.note(`line ${row.line} has fewer cells than the header; in such rows the rest count as empty`, row, "short");
    return undefined;
  }

  /** A logger that loses power in the middle of a row starts again on the same line. */
  private endsInHeader({ cells }: Row): boolean {
    const names = this.top.header?.cells ?? [];
    const start = cells.length - names.length;
    if (names.length < 2 || start < 0 || cells[start + 1] !== names[1] || !this.topStarts.has(names[0])) return false;
    return (
      cells[start].endsWith(names[0]) && names.every((name, index) => index === 0 || cells[start + index] === name)
    );
  }

  /** Leaving such a line out would put the rows after it under the wrong names. */
  private refuseOtherHeader(row: Row): void {
    const { kinds, top } = this;
    const first = kinds.findIndex(Boolean);
    if (first < 0 || !/^\D/.test(row.cells[first]) || !top.header || filled(row) < this.width) return;
    const isNames = row.cells.every((cell, index) => cell === "" || (isWordAt(row, index) && !isMissing(cell)));
    if (!isNames || !row.cells.some((cell, index) => kinds[index] && top.header?.cells.includes(cell))) return;
    const reason = `${describe(row.cells.join(" "))} looks like the header of another table; split the file here`;
    throw new BindError("ambiguous", reason, row.where(0));
  }

  /** Puts the values of `label:value` in their columns. */
  private sortPairs(row: Row): BindError | undefined {
    const pairs = splitPairs(row.cells[0]);
    if (!pairs) return stray(row);
    const { headings } = this.top;
    const late = [...pairs.keys()].find((label) => !headings.includes(label));
    if (late) {
      const reason = `the label ${describe(late)} is not in the first lines; name it with --extra-columns`;
      return new BindError("unsupported", reason, row.where(0));
    }
    const start = row.where.bind(row);
    Object.assign(row, { cells: headings.map((label) => pairs.get(label) ?? ""), literal: [], where: () => start(0) });
    return undefined;
  }

  private blankMissing({ cells, literal }: Row): void {
    for (const [index, cell] of cells.entries()) {
      if (cell === "" || !(this.missing.has(cell) || this.missing.has(Number(cell.replace(",", "."))))) continue;
      cells[index] = "";
      literal[index] = false;
    }
  }
}

function stray(row: Row): BindError {
  return new BindError("bad-syntax", `${describe(row.cells.join(" "))} is no row of the table`, row.where(0));
}

function withStamp(row: Row): Row {
  const where: Row["where"] = (cell) => row.where(Math.max(0, cell - 1));
  return { ...row, cells: [row.stamp ?? "", ...row.cells], literal: [false, ...row.literal], where };
}
