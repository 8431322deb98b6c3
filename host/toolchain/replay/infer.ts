/** Finds, for each column of a table, the smallest type that holds every one of its cells unchanged. */

import {
  bool,
  datetime,
  f32,
  f64,
  i8,
  i16,
  i32,
  optional,
  text as textType,
  u8,
  u16,
  u32,
} from "../../../protocol/declare/constructors.ts";
import { cellText, cellValue, isMark, isMissing, parseNumber } from "../../../protocol/formats/cells.ts";
import { parseDate } from "../../../protocol/formats/dates.ts";
import type { Row } from "../../../protocol/formats/table/layout.ts";
import { splitUnit } from "../../../protocol/formats/table/names.ts";
import type { Column } from "../../../protocol/formats/table/scanner.ts";
import { isInteger, shortestFloat32, storedRange } from "../../../protocol/schema/numbers.ts";
import type { Field, Type } from "../../../protocol/schema/types.ts";
import { inCell } from "./table.ts";

type Sort = "bool" | "number" | "datetime" | "text";

const INTEGERS = [u8, i8, u16, i16, u32, i32];

/** A Date would lose all below a millisecond. */
const FINER_THAN_MS = /:\d\d[.,]\d{3}\d*[1-9]/;

export interface InferredField extends Field {
  /** Undefined for a missing value. */
  read(row: Row): unknown;
}

export class ColumnProfile {
  /** The first cell of each sort that has been seen. */
  private readonly sorts = new Map<Sort, { line: number; text: string }>();
  /** The first cell that is a missing value among numbers, and text anywhere else: a logger's mark, or one in quotes. */
  private mark?: { line: number; text: string; noted: boolean };
  private blank = false;
  private missing = false;
  private whole = true;
  private single = true;
  private least = Number.POSITIVE_INFINITY;
  private greatest = Number.NEGATIVE_INFINITY;
  private longest = 1;

  constructor(
    readonly column: Column,
    private readonly index: number,
    private readonly verbatim = false,
  ) {}

  add(row: Row): void {
    const text = row.cells[this.index];
    this.longest = Math.max(this.longest, Buffer.byteLength(text));
    if (this.isBlank(row)) this.blank = true;
    else if (this.verbatim) this.sorts.set("text", { line: row.line, text: "" });
    else if (isMissing(text) && !row.literal[this.index]) this.missing = true;
    else if (isMissing(text) || isMark(text)) {
      const noted = Boolean(this.column.style.numeric) && !row.literal[this.index];
      if (!this.mark || (this.mark.noted && !noted)) this.mark = { line: row.line, text, noted };
    } else {
      const sort = inCell(row, this.index, (cell) => this.sortOf(cell));
      if (!this.sorts.has(sort)) this.sorts.set(sort, { line: row.line, text });
    }
  }

  private get sort(): Sort {
    const [only, other] = this.sorts.keys();
    return other || (this.mark && only !== "number") ? "text" : (only ?? "number");
  }

  /** Why a column that has numbers or dates is sent as text, or which of its cells are not sent, if that is not yet said. */
  get note(): string | undefined {
    const cellAt = ({ text, line }: { text: string; line: number }): string =>
      `${JSON.stringify(text.slice(0, 40))} at line ${line}`;
    const { mark } = this;
    if (this.sort !== "text")
      return mark && !mark.noted ? `has ${cellAt(mark)}, which is read as a missing value` : undefined;
    const cells = [...this.sorts.values()];
    const odd = this.sorts.get("text") ?? cells[1] ?? mark;
    const isWords =
      cells.every((cell) => cell === odd) && !/^[+-]?\d+$/.test(odd.text) && !FINER_THAN_MS.test(odd.text);
    const cure =
      this.sorts.has("number") && !/\d$/.test(odd.text)
        ? "; if that marks a missing value, name it with --missing"
        : "";
    return isWords ? undefined : `is sent as text, so as not to lose ${cellAt(odd)}${cure}`;
  }

  field(name: string): InferredField {
    const { column, index, sort } = this;
    const unit = column.unit ?? splitUnit(column.name).unit;
    // The zone in "Time (UTC+2)" has been applied.
    const type = this.typeOf(sort, { unit: sort === "datetime" && column.style.zone ? undefined : unit });
    const parse = this.verbatim && sort === "text" ? String : PARSERS[sort];
    // Among words, "none" and "NA" may be words too.
    const absent = (row: Row): boolean =>
      sort === "text" ? this.isBlank(row) : isMissing(row.cells[index]) || isMark(row.cells[index]);
    return {
      name,
      type: this.blank || ((this.missing || this.mark) && sort !== "text") ? optional(type) : type,
      read: (row) => (absent(row) ? undefined : parse(row.cells[index], column.style)),
    };
  }

  private isBlank(row: Row): boolean {
    return row.cells[this.index] === "" && !row.literal[this.index];
  }

  private sortOf(text: string): Sort {
    const { style } = this.column;
    const number = cellValue(text, style);
    if (typeof number === "boolean") return "bool";
    if (typeof number !== "number") return !FINER_THAN_MS.test(text) && parseDate(text, style) ? "datetime" : "text";
    this.whole &&= Number.isInteger(number);
    this.single &&= Object.is(shortestFloat32(Math.fround(number)), number) && survivesAsInteger(number);
    this.least = Math.min(this.least, number);
    this.greatest = Math.max(this.greatest, number);
    return "number";
  }

  private typeOf(sort: Sort, options: { unit?: string }): Type {
    if (sort === "text") return textType({ ...options, max: this.longest });
    if (sort !== "number") return sort === "bool" ? bool(options) : datetime(options);
    const fits = (type: Type): boolean =>
      this.whole && isInteger(type) && this.least >= storedRange(type)[0] && this.greatest <= storedRange(type)[1];
    return INTEGERS.map((integer) => integer(options)).find(fits) ?? (this.single ? f32 : f64)(options);
  }
}

/** As a float32, 1700000100 prints unchanged, but a program that reads the number gets 1700000128. */
function survivesAsInteger(number: number): boolean {
  return !Number.isSafeInteger(number) || Math.fround(number) === number;
}

const PARSERS: Readonly<Record<Sort, (text: string, style: Column["style"]) => unknown>> = {
  bool: (text) => text.toLowerCase() === "true",
  number: parseNumber,
  datetime: parseDate,
  text: cellText,
};
