/** The files of a rotated log: run.wblog, then run_part0001.wblog, run_part0002.wblog and so on. */
import { readdirSync } from "node:fs";
import { basename, dirname, extname, join } from "node:path";

interface Member {
  readonly first: string;
  readonly index: number;
}

export function memberOf(path: string): Member {
  const extension = extname(path);
  const match = /^(.+)_part(\d{4,})$/s.exec(path.slice(0, path.length - extension.length));
  return match ? { first: match[1] + extension, index: Number(match[2]) } : { first: path, index: 0 };
}

/** The word "part" keeps these apart from logs that people number themselves, as board_0001.wblog. */
function pathOf({ first, index }: Member): string {
  if (index === 0) return first;
  const extension = extname(first);
  return `${first.slice(0, first.length - extension.length)}_part${String(index).padStart(4, "0")}${extension}`;
}

/** The name of the file that the series began with. */
export function firstInSeries(path: string): string {
  return memberOf(path).first;
}

/** The name of the file that follows this one. */
export function nextInSeries(path: string): string {
  const { first, index } = memberOf(path);
  return pathOf({ first, index: index + 1 });
}

/**
 * Where a writer goes on in the series of this path. If the last part has been renamed or compressed, that is a new part:
 * readers are past the earlier ones, and a second file of the old name would be compressed over the first.
 */
export function newestInSeries(path: string): string {
  const from = memberOf(basename(path));
  const names = readdirSync(dirname(path));
  const index = names
    .flatMap((name) => [memberOf(name), memberOf(ownName(name))])
    .reduce((last, member) => (member.first === from.first ? Math.max(last, member.index) : last), from.index);
  if (index === from.index) return path;
  const last = pathOf({ ...from, index });
  return join(dirname(path), names.includes(last) ? last : nextInSeries(last));
}

/** Whether a file beside this one once had its name. */
export function hasForerunner(path: string): boolean {
  const own = basename(path);
  return readdirSync(dirname(path)).some((name) => name !== own && ownName(name) === own);
}

/** The files that exist in the series of this path, from that path on, oldest first. */
export function seriesFrom(path: string): string[] {
  const from = memberOf(basename(path));
  return readdirSync(dirname(path))
    .map(memberOf)
    .filter(({ first, index }) => first === from.first && index >= from.index)
    .sort((a, b) => a.index - b.index)
    .map((member) => (member.index === from.index ? path : join(dirname(path), pathOf(member))));
}

/** The name that the file at `path` was written under, in the series of `member`. Failing that, `member` itself. */
export function nameInSeries(path: string, member: string): string {
  const first = firstInSeries(basename(member));
  return [path, ownName(path)].find((name) => firstInSeries(basename(name)) === first) ?? member;
}

/** The name that a file had before gzip or logrotate made it run.wblog.gz, run.wblog.1 or run.wblog-20260105.gz. */
export function ownName(path: string): string {
  return path.replace(/\.gz$/, "").replace(/(\.[a-z]+)[.-]\d[\d._-]*(\.backup)?$/i, "$1");
}
