/** The plainest headings from which a reader with no type gets these paths back. */
import { isQuotedReading } from "./header.ts";
import { headingOf, inBrackets } from "./headings.ts";
import { Nesting } from "./nesting.ts";

/** `rows` are the first ones, as they will be written. */
export function plainHeadings(paths: readonly (readonly string[])[], rows: readonly (readonly string[])[]): string[] {
  const usual = paths.map(headingOf);
  const taken = new Set(usual);
  // A name such as PM2.5 needs no brackets if the reader would not split it.
  const headings = paths.map(([name, deeper], at) =>
    deeper === undefined &&
    /^[^\0]*\d\.\d|^[\p{L}\d_]+\.[\p{L}\d_.]+$/u.test(name ?? "") &&
    !/^sep=|\0/i.test(name) &&
    !taken.has(name)
      ? name
      : usual[at],
  );
  for (let settled = false; !settled; ) {
    const nesting = new Nesting(headings);
    for (const cells of rows) nesting.learn(cells);
    const misread = nesting.pathsFor(true).map((path, at) => inBrackets(path) !== inBrackets(paths[at]));
    // What was made plainer goes back first, since it may be what misleads the reader about the others.
    const isPlainer = (at: number): boolean => misread[at] && headings[at] !== usual[at];
    const plainerFirst = misread.some((_, at) => isPlainer(at) && !headings[at].startsWith('["'));
    settled = true;
    for (const [at, path] of paths.entries()) {
      if (!(plainerFirst ? isPlainer(at) : misread[at]) || path.length === 0 || headings[at] === inBrackets(path))
        continue;
      headings[at] = inBrackets(path);
      settled = false;
    }
  }
  const allQuoted = rows.every((cells) => cells.every((cell) => cell === "" || cell.startsWith('"')));
  return allQuoted && isQuotedReading(headings) ? paths.map(inBrackets) : headings;
}
