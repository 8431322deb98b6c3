/** The files of a rotated log: run.wblog, then run_part0001.wblog, run_part0002.wblog and so on. None is ever renamed. */
import { readdirSync } from "node:fs";
import { basename, dirname, extname, join } from "node:path";

interface Member {
  readonly first: string;
  readonly index: number;
}

function memberOf(path: string): Member {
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

/** The files that exist in the series of this path, from that path on, oldest first. */
export function seriesFrom(path: string): string[] {
  const from = memberOf(basename(path));
  return readdirSync(dirname(path))
    .map(memberOf)
    .filter(({ first, index }) => first === from.first && index >= from.index)
    .sort((a, b) => a.index - b.index)
    .map((member) => (member.index === from.index ? path : join(dirname(path), pathOf(member))));
}

/** Puts the files of each series in order, since a shell may sort run.wblog after run_part0001.wblog. */
export function inSeriesOrder(paths: readonly string[]): string[] {
  const files = paths.map((path) => ({ path, ...memberOf(path.replace(/\.gz$/, "")) }));
  const rank = ({ first }: Member): number => files.findIndex((file) => file.first === first);
  return files.toSorted((a, b) => rank(a) - rank(b) || a.index - b.index).map((file) => file.path);
}
