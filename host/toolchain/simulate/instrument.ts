/** Adds to a program what only the simulated board needs. Every line stays where it is. */
import { parse } from "acorn";
import { simple } from "acorn-walk";

/** Stops an app that is stuck in a loop, as Ctrl-C does on a board: every `catch` throws it again. */
export const INTERRUPT = "\0interrupt";

/** A global that gets the object of each call of `write`, and gives the object to call it on. */
export const WRITER_HOOK = "WIREBIND_WRITER";
/** The same for each call of `stream`. */
export const LINK_HOOK = "WIREBIND_LINK";
/** A global that each thrown value passes through, since only an Error knows where it came from. */
export const THROW_HOOK = "WIREBIND_THROW";

const CALL_HOOKS = new Map([
  ["write", WRITER_HOOK],
  ["stream", LINK_HOOK],
]);

export function instrument(code: string): string {
  const inserts: [at: number, text: string][] = [];
  simple(parse(code, { ecmaVersion: "latest" }), {
    CatchClause({ param, body }) {
      if (param?.type !== "Identifier") return;
      inserts.push([body.start + 1, `if(${param.name}===${JSON.stringify(INTERRUPT)})throw ${param.name};`]);
    },
    ThrowStatement({ argument }) {
      inserts.push([argument.start, ` ${THROW_HOOK}((`], [argument.end, "))"]);
    },
    CallExpression({ callee }) {
      if (callee.type !== "MemberExpression" || callee.computed) return;
      const hook = callee.property.type === "Identifier" && CALL_HOOKS.get(callee.property.name);
      if (!hook || callee.object.type === "Super") return;
      inserts.push([callee.start, ` ${hook}(`], [code.lastIndexOf(".", callee.property.start), ")"]);
    },
  });
  // A walk finds the inner nodes first, so of two texts at one place the outer ends up in front.
  return inserts
    .sort(([a], [b]) => b - a)
    .reduce((text, [at, added]) => text.slice(0, at) + added + text.slice(at), code);
}
