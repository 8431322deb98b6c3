/** Which dots in a table's headings nest, and which are part of a name, as in `PM2.5` or in `temp.1` beside `temp`. */
import { isMissing, splitBracket } from "../cells.ts";
import { isBracketed, stepsOf } from "./headings.ts";

/** The headings as a tree. A branch may have a cell of its own too, which then stands for all of it. */
export interface Branch {
  readonly name: string;
  cell?: number;
  readonly parts: Map<string, Branch>;
}

export function treeOf(paths: readonly (readonly string[])[], headings: readonly string[]): Branch {
  const root: Branch = { name: "", parts: new Map() };
  for (const [cell, path] of paths.entries()) {
    let branch = root;
    for (const step of path) branch = partOf(branch, step);
    // Two spellings of one path, such as a and ["a"], are two columns all the same.
    for (let name = headings[cell]; branch.cell !== undefined; name += "'") branch = partOf(root, name);
    branch.cell = cell;
  }
  return root;
}

function partOf(branch: Branch, name: string): Branch {
  const part = branch.parts.get(name) ?? { name, parts: new Map() };
  branch.parts.set(name, part);
  return part;
}

/** A column whose heading is the start of others. A writer fills either it or them. */
interface Overlap {
  readonly own: number;
  readonly parts: number[];
  /** What has been filled so far: nothing, the one alone, the others as well but in other rows, or both in one row. */
  seen: "neither" | "own" | "parts" | "both";
}

export class Nesting {
  private readonly paths: string[][];
  private readonly overlaps: Overlap[] = [];

  constructor(private readonly headings: readonly string[]) {
    this.paths = joinDecimals(headings);
    const tree = treeOf(this.paths, headings);
    const byCell = new Map<number, Overlap>();
    for (const [cell, path] of this.paths.entries()) {
      let branch: Branch | undefined = tree;
      for (const step of path) {
        const own = branch?.cell;
        if (own !== undefined && !byCell.get(own)?.parts.push(cell))
          byCell.set(own, { own, parts: [cell], seen: "neither" });
        branch = branch?.parts.get(step);
      }
    }
    this.overlaps = [...byCell.values()];
  }

  /** Returns whether this row changes the paths. */
  learn(cells: readonly string[], literal: readonly boolean[] = []): boolean {
    const isFilled = (index: number): boolean => cells[index] !== "" && (cells[index] !== "null" || literal[index]);
    let changed = false;
    for (const overlap of this.overlaps) {
      const { own, seen } = overlap;
      if (seen === "both") continue;
      const hasOwn = isFilled(own) || literal[own];
      if (overlap.parts.some((part) => isFilled(part) || literal[part])) overlap.seen = hasOwn ? "both" : "parts";
      else if (seen === "neither" && hasOwn && !isMissing(cells[own]) && !/^[[{]/.test(cells[own]))
        overlap.seen = "own";
      changed ||= overlap.seen !== seen;
    }
    return changed;
  }

  /** The columns that cannot be parts of another. A type has no use for those that are always blank, so it may wait. */
  flat(typed: boolean): Set<number> {
    const clashes = this.overlaps.filter(({ seen }) => seen === "both" || (seen === "own" && !typed));
    return new Set(clashes.flatMap(({ own, parts }) => (this.paths[own].length === 0 ? [own] : parts)));
  }

  pathsFor(typed: boolean): string[][] {
    const flat = this.flat(typed);
    return this.paths.map((path, cell) => (flat.has(cell) ? [this.headings[cell]] : path));
  }
}

/**
 * A dot between digits is a decimal point, unless the digits after it count a list's items: `ch1.0` and `ch1.1`. One
 * `PM1.0` is a list only if no other heading has a decimal point.
 */
function joinDecimals(headings: readonly string[]): string[][] {
  const paths = headings.map(stepsOf);
  const tree = treeOf(paths, headings);
  const isSuspect = (path: readonly string[], at: number): boolean =>
    /\d$/.test(path[at]) && /^\d/.test(path[at + 1] ?? "") && (at === 0 || /\D/.test(path[at]));
  const verdicts = new Map<Branch, "nests" | "lone" | "decimal">();
  const branchesOf = paths.map((path, cell) => {
    let branch = tree;
    return path.map((step, at) => {
      branch = partOf(branch, step);
      if (isBracketed(headings[cell]) || !isSuspect(path, at)) return undefined;
      if (!verdicts.has(branch)) verdicts.set(branch, verdictOn(branch));
      return branch;
    });
  });
  if (![...verdicts.values()].includes("decimal")) return paths;
  return paths.map((path, cell) => {
    const steps: string[] = [];
    for (const [at, step] of path.entries()) {
      const before = branchesOf[cell][at - 1];
      steps.push(before && verdicts.get(before) !== "nests" ? `${steps.pop()}.${step}` : step);
    }
    return steps;
  });
}

function verdictOn({ parts, cell }: Branch): "nests" | "lone" | "decimal" {
  // Beside a column of its own or a part with a name, as `ch1.gain` is, `ch1.5` is a part too.
  if (cell !== undefined || [...parts.keys()].some((name) => /^\D/.test(name))) return "nests";
  const indices = new Set([...parts.keys()].map((name) => splitBracket(name).name));
  const base = indices.has("0") ? 0 : 1;
  const counts = [...indices].every((_, index) => indices.has(String(base + index)));
  if (counts && indices.size > 1) return "nests";
  return counts && parts.has("0") ? "lone" : "decimal";
}
