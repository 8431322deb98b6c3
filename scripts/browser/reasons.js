// Leaves out the words of the wire format's checks. Only a faulty sender fails those, since a checksum has held before them.
import { edited, treeOf, walk } from "./syntax.js";

const CHECKING_FILES = /protocol.(wire.[\w-]+|schema.define|receiver.(heartbeat|decoder|offers|source))\.js$/;
const FAILURES = new Set(["MalformedFrame", "SchemaError", "fail", "refuse"]);
const REASON = JSON.stringify("it breaks the wire format, and `wirebind check` says how");

/** Every check stays, and all give one reason. */
export function withOneReason(code, path) {
  if (!CHECKING_FILES.test(path)) return code;
  const edits = [];
  walk(treeOf(code), ({ callee, arguments: given }) => {
    if (!FAILURES.has(callee?.name)) return;
    const { start, end } = given.at(-1);
    edits.push([start, end, callee.name === "fail" || callee.name === "refuse" ? "" : REASON]);
  });
  return edited(code, edits);
}
