/** Finds records among the rows that a table had before this import. */
import type { Reading, RecordsEvent } from "../../protocol/receiver/events.ts";
import { contentId, releasedFrameId } from "../../protocol/receiver/identity.ts";
import type { CatalogTable } from "../sqlite/catalog.ts";
import { type Database, quote } from "../sqlite/database.ts";
import { groupBy } from "./group-by.ts";
import { isUnnamed, namedFrame, type Overlap, type StoredRow } from "./stored-rows.ts";

interface Row extends StoredRow {
  readonly rowid: number;
  readonly seq: number;
  /** The column `frame`, of either version. */
  readonly cell: string;
}

/** The names of a table's columns for these. */
export type OwnNames = Readonly<Record<"device" | "seq" | "time" | "frame", string>>;

/** SQLite's names for a row's number, any of which a field can take for itself. */
export const ROWID_NAMES = ["rowid", "oid", "_rowid_"];
const PAGE_ROWS = 4096;

/** Returns a function that gives the records of a frame that the table lacks. */
export function missingFrom(
  db: Database,
  table: CatalogTable,
  own: OwnNames,
  overlap: Overlap,
): (event: RecordsEvent) => Reading[] {
  if (!table.exists) return (event) => event.records;
  const name = quote(table.name);
  const [device, seq, time, frame] = [own.device, own.seq, own.time, own.frame].map(quote);
  const columns = table.columnNames().map((column) => column.toLowerCase());
  const rowid = ROWID_NAMES.find((each) => !columns.includes(each));
  const last = db.selectOne([`${rowid}`], `FROM ${name} ORDER BY ${rowid} DESC LIMIT 1`)?.[0];
  if (last === undefined) return (event) => event.records;

  // In version 1, `frame` is "ARRIVAL-CRC". Such rows are a table's first, and get an index by their checksum.
  const isFirstVersion = `${frame} NOT GLOB '*-*-*'`;
  const crc = `substr(${frame}, instr(${frame}, '-') + 1)`;
  const hasFirstVersion = db.selectOne([isFirstVersion], `FROM ${name} ORDER BY ${rowid} LIMIT 1`)?.[0] === 1n;
  if (hasFirstVersion) table.keepIndex("version_1", crc, isFirstVersion);

  // One cell of JSON, since the driver takes much longer over a list of rows.
  const list = `json_group_array(json_array(${[rowid, seq, device, time, frame].join()}))`;
  const select = (where: string, values: string[], releasedId?: string): Row[] => {
    const [json] = db.selectOne([list], `FROM ${name} WHERE ${where} AND +${rowid} <= ?`, [
      ...values,
      last,
    ]) as string[];
    return (JSON.parse(json) as [number, number, string, string | null, string][]).map(
      ([rowid, seq, device, time, cell]) => ({
        rowid,
        seq,
        device,
        cell,
        time: time === null ? null : Date.parse(time),
        frame: releasedId ? undefined : cell,
        exact: cell === releasedId,
      }),
    );
  };

  const matched = new RowSet();
  return (event) => {
    const content = contentId(event);
    // "`" sorts after each character that can follow the content.
    const rows = select(`${frame} >= ? AND ${frame} < ?`, [content, `${content}\``]);
    if (hasFirstVersion)
      rows.push(...select(`${crc} = ? AND ${isFirstVersion}`, [event.frame.crc.toString(36)], releasedFrameId(event)));
    if (rows.length === 0) return event.records;
    const bySeq = groupBy(
      rows.filter((row) => !matched.has(row.rowid)),
      (row) => row.seq,
    );
    return event.records.filter((record) => {
      const candidates = bySeq.get(record.seq) ?? [];
      const found = overlap.match(candidates, event, record);
      if (!found) return true;
      const { row } = found;
      matched.add(row.rowid);
      // Version 1 stored a record once under a stand-in and again under its name. Renaming the first replaces the second.
      const twin = candidates.find((each) => event.stream.named && each.cell === row.cell && isUnnamed(each, event));
      const renamed = found.rename ? row : twin;
      if (renamed) {
        matched.add(renamed.rowid);
        const sql = `UPDATE OR REPLACE ${name} SET ${device} = ?, ${frame} = ? WHERE ${rowid} = ?`;
        db.run(sql, [record.device, namedFrame(row.cell), renamed.rowid]);
      }
      return false;
    });
  };
}

/** A set of row numbers at a byte each, where a Set takes some forty. */
class RowSet {
  private readonly pages = new Map<number, Uint8Array>();

  has(rowid: number): boolean {
    return this.pages.get(Math.floor(rowid / PAGE_ROWS))?.[rowid % PAGE_ROWS] === 1;
  }

  add(rowid: number): void {
    const number = Math.floor(rowid / PAGE_ROWS);
    const page = this.pages.get(number) ?? new Uint8Array(PAGE_ROWS);
    page[rowid % PAGE_ROWS] = 1;
    this.pages.set(number, page);
  }
}
