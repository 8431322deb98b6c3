/**
 * Makes a board name the file and line of an uncaught error, with no help from the host. Every release of Espruino
 * prints the line of the program that threw, whole if it is short. So the app's code is laid out in short lines, each
 * of which ends with its place in a comment:
 *
 *     return e.getData().temp//main.ts:6
 *
 * Between the bundler and that last step, each name in the code is followed by its place, in a comment that the
 * passes carry along with it.
 */
import { SourceMap, type SourceMapping } from "node:module";
import { basename, resolve, sep } from "node:path";
import querystring from "node:querystring";
import { type Node, parse, type SourceLocation, type Token, tokTypes } from "acorn";
import { full, simple } from "acorn-walk";
import { packagePath } from "../../io/package-root.ts";

/** The most of a line that Espruino prints. */
const SHOWN_BYTES = 60;
const LONGEST_NAME = 24;

/** A place is empty for code that is not the app's own. */
const TAG = /\/\*@([\w.:-]*)\*\//g;
const LINE_END = /\/\/([\w.-]+:\d+)$/;

/** Places cost bytes and time, so generated writers and published drivers have none. The app's line that calls them has. */
const NOT_THE_APPS = /^<stdin>$|^\w+:|\.records(\.\w+)?$|(^|\/)node_modules\//;

/** A line break after one of these words, or before one of these signs, would end the statement. */
const NO_BREAK_AFTER = /^(return|throw|break|continue)$/;
const NO_BREAK_BEFORE = /^(\+\+|--)$/;

/** The place of a line of a built program, such as `main.ts:6`. */
export function placeIn(line: string): string | undefined {
  return LINE_END.exec(line)?.[1];
}

/** Tags a bundle by its source map. `drivers` are the paths of the modules that the app requires by name. */
export function tagPlaces(code: string, map: string, drivers: readonly string[]): string {
  const others = [...drivers, ...["device", "protocol"].map((folder) => packagePath(folder) + sep)];
  let found = false;
  const tagged = tag(code, map, ({ originalSource, originalLine }) => {
    const file = querystring.unescape(originalSource);
    if (NOT_THE_APPS.test(file) || others.some((path) => resolve(file).startsWith(path))) return "";
    found = true;
    const name = basename(file).replace(/[^\w.-]/g, "_");
    return `${name.slice(-LONGEST_NAME)}:${originalLine + 1}`;
  });
  return found ? tagged : code;
}

/** esbuild drops comments. This puts those of its input back, by its source map. */
export function retagPlaces(input: string, { code, map }: { code: string; map: string }): string {
  if (input.search(TAG) < 0) return code;
  const lines = input.split(/\r?\n|[\u2028\u2029]/);
  const taggedName = new RegExp(`[\\w$]+${TAG.source}`, "y");
  return tag(code, map, ({ originalLine, originalColumn }) => {
    taggedName.lastIndex = originalColumn;
    return taggedName.exec(lines[originalLine])?.[1];
  });
}

function tag(code: string, map: string, placeOf: (mapping: SourceMapping) => string | undefined): string {
  const mappings = new SourceMap(JSON.parse(map));
  const tags = new Map<number, string>();
  const add = ({ loc }: Node, end: number): void => {
    const { line, column } = (loc as SourceLocation).start;
    const mapping = mappings.findEntry(line - 1, column);
    const place = "originalSource" in mapping && mapping.originalSource ? placeOf(mapping) : undefined;
    if (place !== undefined) tags.set(end, place);
  };
  // A name that is only declared or assigned cannot throw, and is not visited.
  simple(parse(code, { ecmaVersion: "latest", locations: true }), {
    Identifier: (node) => add(node, node.end),
    ThisExpression: (node) => add(node, node.end),
    ThrowStatement: (node) => add(node, node.start + "throw".length),
  });
  const ends = [...tags.keys()].sort((a, b) => a - b);
  return (
    ends.map((end, i) => `${code.slice(ends[i - 1], end)}/*@${tags.get(end)}*/`).join("") + code.slice(ends.at(-1))
  );
}

/** A token, with the space before it. */
interface Piece {
  readonly text: string;
  place: string;
  /** Whether an error can be reported here. A line without such a token needs no place. */
  readonly mayThrow: boolean;
  readonly endsFunction: boolean;
}

function piecesOf(code: string): Piece[] {
  const tokens: Token[] = [];
  const callEnds = new Set<number>();
  const functionEnds = new Set<number>();
  full(parse(code, { ecmaVersion: "latest", onToken: tokens }), (node) => {
    if (node.type === "CallExpression" || node.type === "NewExpression") callEnds.add(node.end);
    if (node.type === "FunctionExpression" || node.type === "FunctionDeclaration") functionEnds.add(node.end);
  });
  const pieces: Piece[] = [];
  const opened: string[] = [];
  let place = "";
  let space = "";
  for (const [i, { type, start, end }] of tokens.slice(0, -1).entries()) {
    const after = code.slice(end, tokens[i + 1].start);
    const tagged = [...after.matchAll(TAG)].at(0)?.[1];
    // A keyword belongs with the name that follows it.
    for (let j = i - 1; tagged !== undefined && tokens[j]?.type.keyword && !pieces[j].mayThrow; j--)
      pieces[j].place = tagged;
    if (type === tokTypes.parenL) opened.push(place);
    // An error in a call is reported at its closing bracket, which may be lines after its name.
    const caller = type === tokTypes.parenR ? opened.pop() : undefined;
    const endsCall = caller !== undefined && callEnds.has(end);
    place = tagged ?? (endsCall ? caller : place);
    const mayThrow = tagged !== undefined || endsCall || tokens[i - 1]?.type === tokTypes.dot;
    pieces.push({ text: space + code.slice(start, end), place, mayThrow, endsFunction: functionEnds.has(end) });
    space = after.replace(TAG, "");
  }
  return pieces;
}

/** Turns the tags into line ends. */
export function showPlaces(code: string): string {
  if (code.search(TAG) < 0) return code;
  const pieces = piecesOf(code);
  const lines: string[] = [];
  let line = "";
  let place = "";
  let depth = 0;
  let breaksAtTop = false;
  const endLine = (): void => {
    // Without the space, the sign of a division would start the comment.
    lines.push(place ? `${line.replace(/\/$/, "/ ")}//${place}` : line);
    [line, place] = ["", ""];
  };
  for (const [i, piece] of pieces.entries()) {
    const last = pieces[i - 1];
    if (last && !NO_BREAK_AFTER.test(last.text.trim()) && !NO_BREAK_BEFORE.test(piece.text.trim())) {
      const isFull = piece.place !== "" && Buffer.byteLength(`${line}${piece.text} //${piece.place}`) > SHOWN_BYTES;
      if (piece.endsFunction && place) {
        endLine();
        // A function in RAM ends at its last token, so without one more it would lose the comment.
        line = ";";
      } else if (isFull || (piece.place !== last.place && (place || last.place === "" || piece.place === "")))
        endLine();
    }
    breaksAtTop ||= i > 0 && line === "" && depth === 0;
    depth += Number(/^[([{]$/.test(piece.text)) - Number(/^[)\]}]$/.test(piece.text));
    line += line ? piece.text : piece.text.trimStart();
    if (piece.mayThrow) place ||= piece.place;
  }
  endLine();
  const program = lines.filter(Boolean).join("\n");
  // Pasted into a REPL, a line would run by itself unless a bracket is open.
  return breaksAtTop ? `{${program}\n}\n` : `${program}\n`;
}
