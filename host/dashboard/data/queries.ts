/** Answers the page from memory, and from the archive where memory is too coarse. */
import { BREAK_BEFORE, type Detail, type Line, type LineList, type Plot, type Range, type StreamName } from "../api.ts";
import { type Archive, FileGone } from "./archive.ts";
import { Bins } from "./bins.ts";
import { Cells } from "./cells.ts";
import type { Model } from "./model.ts";
import { columnOf, type Feed, TIMES } from "./packer.ts";
import { type Row, rowsOf, type Series } from "./series.ts";

export interface Store {
  readonly model: Model;
  readonly archive: Archive;
}

export interface Query {
  readonly range: Range;
  /** Whether to take the time to read the archive. */
  readonly exact: boolean;
  readonly signal: AbortSignal;
}

/** As many records as can be read in a few seconds. */
const MAX_READ_RECORDS = 5e6;
const COARSE_PIXELS = 2;
const MAX_LINES = 200;

export async function plot(store: Store, series: Series, pixels: number, query: Query): Promise<Plot> {
  const { range } = query;
  const fromMemory = (wanted?: (first: number, last: number) => boolean): Bins => {
    const bins = new Bins(range, pixels, series.fields.length);
    for (const { cells } of series.tracks) bins.add(cells, wanted);
    return bins;
  };
  let bins = fromMemory();
  const coarse = coarsePart(series, range, COARSE_PIXELS * bins.width);
  let detail = coarse ? detailOf(store, coarse, store.archive.forgotten) : "full";
  if (coarse && detail === "more" && query.exact) {
    const finer = fromMemory((first, last) => first < coarse.from || last > coarse.to);
    const whole = await unlessGone(refine(store, series, coarse, finer, query.signal));
    if (whole) bins = finer;
    detail = whole ? "full" : "gone";
  }
  const { model } = store;
  const changes = model.settings.marks(series.device, range, pixels);
  return { range, detail, bins: bins.result(), reboots: reboots(model, series.device, range, pixels), changes };
}

/** A stretch of whole cells, with the records in it and what came just before them. */
interface Part extends Range {
  readonly count: number;
  readonly breaks: number;
  readonly lost: number;
}

/** From the first to the last cell in the range that is wider than `width`. */
function coarsePart({ tracks }: Series, range: Range, width: number): Part | undefined {
  const part = { from: Number.POSITIVE_INFINITY, to: Number.NEGATIVE_INFINITY, count: 0, breaks: 0, lost: 0 };
  for (const { cells } of tracks) {
    const { first, last } = cells;
    for (let i = 0; i < cells.length; i++) {
      if (last[i] - first[i] <= width || last[i] < range.from || first[i] > range.to) continue;
      part.to = Math.max(part.to, last[i]);
      if (first[i] >= part.from) continue;
      part.from = first[i];
      part.breaks = cells.breaks[i] & BREAK_BEFORE;
      part.lost = cells.lostBefore[i];
    }
  }
  if (part.from > part.to) return undefined;
  for (const { cells } of tracks) {
    const { first, last, count } = cells;
    for (let i = 0; i < cells.length; i++) if (first[i] >= part.from && last[i] <= part.to) part.count += count[i];
  }
  return part;
}

function detailOf({ model }: Store, range: Range, forgotten: number): Detail {
  if (range.from <= forgotten) return "gone";
  return model.countBetween(range) > MAX_READ_RECORDS ? "wide" : "more";
}

/** Adds a part's records to the bins, and tells whether the archive had them all. */
async function refine(
  { archive }: Store,
  series: Series,
  part: Part,
  bins: Bins,
  signal: AbortSignal,
): Promise<boolean> {
  const cells = new Cells();
  let count = 0;
  for await (const { batches } of archive.read(series, part, signal)) {
    for (const batch of batches) {
      const times = columnOf(batch, TIMES);
      const start = times.findIndex((time) => time >= part.from);
      const end = times.findLastIndex((time) => time <= part.to) + 1;
      if (start < 0 || end <= start) continue;
      // The archive starts afresh, so only memory knows whether the first record follows a break.
      const { breaks, lost } = count === 0 ? part : { breaks: batch.broken ? BREAK_BEFORE : 0, lost: batch.lost };
      const columns = series.columnsOf(batch).map((column) => column?.subarray(start, end));
      cells.length = 0;
      cells.append(times.subarray(start, end), columns, breaks, lost);
      bins.add(cells);
      count += cells.length;
    }
  }
  return count >= part.count;
}

function reboots(model: Model, device: string, range: Range, pixels: number): Plot["reboots"] {
  const bins = new Bins(range, pixels, 0);
  for (const { cells } of model.devices.get(device)?.reboots ?? []) {
    bins.add(cells, (first, last) => last >= range.from && first <= range.to);
  }
  const { first, count } = bins.result();
  return first.map((time, bin) => ({ time, count: count[bin] }));
}

/** The records of a type that holds text. */
export async function eventLines(store: Store, series: Series, query: Query): Promise<LineList> {
  const pick = ({ batches }: Feed): Row[] => batches.flatMap(rowsOf);
  const { items, ...rest } = await newest(store, series.rows, query, store.archive.forgotten, series, pick);
  return {
    ...rest,
    lines: items.map((row) => ({ time: row.time, device: series.device, cells: series.textsOf(row) })),
  };
}

/** What a device printed, or what all did. A boot banner comes before its device has a name, so it shows for all. */
export async function consoleLines(store: Store, device: string | undefined, query: Query): Promise<LineList> {
  const { model, archive } = store;
  const others = new Set([...model.series.values()].map((series) => series.device));
  const wanted = (line: Line): boolean => device === undefined || line.device === device || !others.has(line.device);
  const kept = model.console.map((lines) => ({
    forgotten: lines.forgotten,
    items: () => lines.items().filter(wanted),
  }));
  const pick = ({ lines }: Feed): Line[] =>
    lines.map(({ text, ...line }) => ({ ...line, cells: [text] })).filter(wanted);
  const forgotten = archive.keepsLines ? archive.forgotten : Number.POSITIVE_INFINITY;
  const { items, ...rest } = await newest(store, kept, query, forgotten, undefined, pick);
  return { ...rest, lines: items };
}

async function newest<T extends { readonly time: number }>(
  store: Store,
  eras: readonly { readonly forgotten: number; items(): T[] }[],
  { range, exact, signal }: Query,
  archiveForgotten: number,
  stream: StreamName | undefined,
  pick: (feed: Feed) => T[],
): Promise<{ items: T[]; detail: Detail; cut: boolean }> {
  const inRange = ({ time }: T): boolean => time >= range.from && time <= range.to;
  const answer = (items: T[], detail: Detail) => ({
    items: items.slice(-MAX_LINES),
    detail,
    cut: items.length > MAX_LINES,
  });
  const kept = eras.flatMap((era) => era.items().filter(inRange));
  const forgotten = Math.max(...eras.map((era) => era.forgotten));
  if (range.from > forgotten || kept.filter(({ time }) => time > forgotten).length > MAX_LINES) {
    return answer(kept, "full");
  }
  const older = { from: range.from, to: Math.min(range.to, forgotten) };
  const detail = detailOf(store, older, archiveForgotten);
  if (detail !== "more" || !exact) return answer(kept, detail);

  const read = async (): Promise<T[]> => {
    let found: T[] = [];
    for await (const feed of store.archive.read(stream, older, signal)) {
      found = [...found, ...pick(feed).filter((item) => inRange(item) && item.time <= older.to)].slice(-MAX_LINES - 1);
    }
    return found;
  };
  const found = await unlessGone(read());
  return found ? answer([...found, ...kept.filter(({ time }) => time > older.to)], "full") : answer(kept, "gone");
}

/** People delete the old files of a rotated log, and what memory has of them is still worth showing. */
function unlessGone<T>(reading: Promise<T>): Promise<T | undefined> {
  return reading.catch((error) => {
    if (error instanceof FileGone) return undefined;
    throw error;
  });
}
