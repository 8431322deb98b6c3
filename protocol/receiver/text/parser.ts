/** Tells a printed record from any other line, by its syntax and by the lines before it. */
import { stampName, stampOf } from "../../formats/table/monitor.ts";
import { type Parsed, parseJson, parseLabels, parseTeleplot } from "./named.ts";
import { newTable, Rows, type Table } from "./rows.ts";
import type { Values } from "./shape.ts";

/** Enough for a sketch that prints thirty readings in turn, each on its own line. */
const MAX_DOUBTED = 60;

export class LineParser {
  private readonly rows: Rows;

  /** `known` says whether earlier records had a field. */
  constructor(
    readonly table: Table = newTable(),
    private readonly known: (name: string) => boolean = () => false,
  ) {
    this.rows = new Rows(table);
  }

  /** A line that may lack its start or its end counts only if its own syntax shows that it does not. */
  parse(line: string, hasStart = true, hasEnd = true): Parsed | undefined {
    const stamp = stampOf(line);
    if (!stamp) return this.parseBare(line, hasStart, hasEnd);
    const parsed = this.parseBare(line.slice(stamp.length).replace(/^ +/, ""), hasStart, hasEnd);
    const stamped = (values: Values): Values =>
      Object.keys(values).length > 0 ? { [stampName(Object.keys(values))]: stamp.time, ...values } : values;
    return parsed && { ...parsed, records: parsed.records.map(stamped) };
  }

  private parseBare(line: string, hasStart: boolean, hasEnd: boolean): Parsed | undefined {
    const { table } = this;
    const { doubted = [] } = table;
    if (doubted.length > 0 && /\w/.test(line)) table.doubted = undefined;
    // Espruino's prompt may stand before what a program prints.
    const text = line.startsWith(">") ? line.slice(1) : line;
    if (text.startsWith("{")) return parseJson(text);
    if (!hasEnd || text === "") return undefined;
    const labelled = hasStart && text.includes(":") ? parseLabels(text, this.known) : undefined;
    if (text !== line && !(labelled && Object.keys(labelled.records[0]).length > 1)) {
      const plotted = parseTeleplot(line);
      if (plotted) return plotted;
    }
    return labelled && this.isReading(labelled.records[0], text, doubted) ? labelled : this.rows.parse(text, hasStart);
  }

  /** Messages too are written as a lone `heap: 5`, or with labels of several words. But they do not come again and again. */
  private isReading(values: Values, line: string, doubted: readonly string[]): boolean {
    const labels = Object.keys(values);
    if (!labels.some((label) => label.includes(" ")) && !(labels.length === 1 && /:\s|\s:/.test(line))) return true;
    this.table.doubted = [...doubted, labels[0]].slice(-MAX_DOUBTED);
    return labels.every(this.known) || doubted.filter((label) => label === labels[0]).length >= 2;
  }
}
