/** Stops an app that is stuck in a loop, as Ctrl-C does on a board: by an error that every `catch` throws again. */
import { parse } from "acorn";
import { simple } from "acorn-walk";

export const INTERRUPT = "\0interrupt";

/** The same program, in which every `catch` passes INTERRUPT on. */
export function interruptible(code: string): string {
  const inserts: [at: number, text: string][] = [];
  simple(parse(code, { ecmaVersion: "latest" }), {
    CatchClause({ param, body }) {
      if (param?.type !== "Identifier") return;
      inserts.push([body.start + 1, `if(${param.name}===${JSON.stringify(INTERRUPT)})throw ${param.name};`]);
    },
  });
  return inserts
    .sort(([a], [b]) => b - a)
    .reduce((text, [at, added]) => text.slice(0, at) + added + text.slice(at), code);
}
