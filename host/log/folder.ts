/** Finds the files of a log by their content, since logrotate and people rename, copy and compress them. */
import { closeSync, existsSync, fstatSync, openSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, join, normalize } from "node:path";
import { constants, gunzipSync } from "node:zlib";
import { isGzip } from "../../protocol/log/chunks.ts";
import { headOf, type LogHead, looksLikeLog } from "../../protocol/log/format.ts";
import { readAt } from "./checkpoints.ts";
import { firstInSeries, memberOf, ownName, seriesFrom } from "./series.ts";

const HEAD_BYTES = 4096;
/** A log whose head is damaged is still known by entries as far in as this. */
const SNIFF_BYTES = 1 << 18;

export interface FileInfo extends LogHead {
  readonly path: string;
  readonly isLog: boolean;
  readonly gzipped: boolean;
  /** Of the content. gzip states it modulo 2^32. */
  readonly size: number;
}

/** Undefined for a file that is too short to be told from another. */
export function infoOfOpen(fd: number, path: string, sniffBytes = SNIFF_BYTES): FileInfo | undefined {
  let { size } = fstatSync(fd);
  let bytes = readAt(fd, 0, HEAD_BYTES);
  const gzipped = isGzip(bytes);
  if (gzipped) {
    try {
      bytes = gunzipSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH }).subarray(0, HEAD_BYTES);
      size = readAt(fd, size - 4, 4).readUInt32LE();
    } catch {
      // It is then known by its packed bytes, and reading it reports the damage.
    }
  }
  const head = headOf(bytes);
  const isLog = looksLikeLog(bytes) || (!gzipped && looksLikeLog(readAt(fd, 0, Math.min(size, sniffBytes))));
  return head && { ...head, path, isLog, gzipped, size };
}

/** Undefined also for a file that is missing, unreadable, or no plain file. */
export function infoOf(path: string, sniffBytes?: number): FileInfo | undefined {
  let fd: number | undefined;
  try {
    if (!statSync(path).isFile()) return undefined; // merely opening a port or a pipe has effects
    fd = openSync(path, "r");
    return infoOfOpen(fd, path, sniffBytes);
  } catch {
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** The files in the folder of a path, the longest first. */
export function filesBeside(path: string): FileInfo[] {
  const folder = dirname(path);
  const paths = existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : [];
  const look = (each: string): FileInfo | undefined =>
    infoOf(each, seriesOf(each) === seriesOf(path) ? SNIFF_BYTES : HEAD_BYTES);
  // gzip may have finished since the folder was listed.
  const files = new Map(paths.map((each) => [each, look(each) ?? look(`${each}.gz`)]));
  // While the original is there, gzip may still be writing its copy.
  const isUnfinished = (file: FileInfo, name: string): boolean =>
    file.gzipped && files.get(name.slice(0, -3))?.id === file.id;
  return [...files]
    .flatMap(([name, file]) => (file && !isUnfinished(file, name) ? file : []))
    .sort((a, b) => b.size - a.size);
}

/** The first file of a series, from this one on, that is not missing or empty. */
export function firstWithContent(path: string): FileInfo | undefined {
  const first = seriesFrom(path).find((each) => infoOf(each));
  return first === undefined ? undefined : infoOf(first);
}

/** The file with this id: at the path where it was, or else its longest copy in that folder. */
export function findFile(path: string, id: string): FileInfo | undefined {
  const there = infoOf(path);
  return there?.id === id ? there : filesBeside(path).find((file) => file.id === id);
}

/**
 * The file that comes after the one with this id, which may be gone, among `files`. `path` is the name that it was written under.
 * A running `listen` states which file a new one follows. Across a restart, names and times must tell.
 */
export function fileAfter(id: string, path: string, files: readonly FileInfo[]): FileInfo | undefined {
  const others = files.filter((file) => file.id !== id);
  const stated = others.find((file) => file.follows?.id === id);
  if (stated) return stated;
  const { first, index } = memberOf(basename(path));
  const inPlace = files.some((file) => file.id === id && basename(file.path) === basename(path));
  const later = others.filter((file) => {
    const name = basename(file.path);
    const renamed = firstInSeries(name) !== first;
    const member = memberOf(renamed ? ownName(name) : name);
    if (member.first !== first || (inPlace && member.index <= index)) return false;
    // A file that is still under its own name needs no time to be placed, so a clock that was set back does no harm.
    return file.id > id || (!renamed && member.index >= index);
  });
  return later.sort(inWritingOrder)[0];
}

/** The files that carry on the logs among `paths`, and are not among them. */
export function laterFiles(paths: readonly string[]): string[] {
  const given = paths.flatMap((path) => infoOf(path) ?? []).sort(inWritingOrder);
  const seen = new Set(given.map((file) => file.id));
  const earliest = new Map(given.toReversed().map((file) => [seriesOf(file.path), file]));
  return [...new Map(given.map(({ path }) => [dirname(path), path])).values()]
    .flatMap(filesBeside)
    .filter((file) => {
      const from = earliest.get(seriesOf(file.path));
      return file.isLog && from?.isLog && inWritingOrder(from, file) < 0 && !seen.has(file.id) && seen.add(file.id);
    })
    .sort(inWritingOrder)
    .map((file) => file.path);
}

/** Puts the files of each series in order, which a shell does not: run.wblog.2.gz, run.wblog.1, run.wblog. */
export function inSeriesOrder(paths: readonly string[]): string[] {
  const series = paths.map(seriesOf);
  return paths
    .map((path, i) => ({
      path,
      rank: series.indexOf(series[i]),
      id: (path !== ownName(path) && infoOf(path)?.id) || "",
    }))
    .sort((a, b) => a.rank - b.rank || inWritingOrder(a, b))
    .map((file) => file.path);
}

function seriesOf(path: string): string {
  return firstInSeries(ownName(normalize(path)));
}

/** By the part's number, and then by time, but a file under its own name comes after those that once had that name. */
function inWritingOrder(a: Pick<FileInfo, "path" | "id">, b: Pick<FileInfo, "path" | "id">): number {
  const [x, y] = [ownName(a.path), ownName(b.path)];
  return (
    memberOf(x).index - memberOf(y).index ||
    Number(x === a.path) - Number(y === b.path) ||
    Number(a.id > b.id) - Number(a.id < b.id)
  );
}
