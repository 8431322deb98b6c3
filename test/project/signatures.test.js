// docs/reference.md has a block of signatures for each entry point. They are compared, as text, with the declarations
// that the build made, so the test runs no compiler.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { root } from "../support/paths.js";

const read = (...path) => readFileSync(join(...path), "utf8");
const reference = read(root, "docs/reference.md");
const { exports } = JSON.parse(read(root, "package.json"));
const entries = Object.entries(exports).filter(([, target]) => target.default);

/** Without comments, layout and `NoInfer`, which changes no type. */
function plain(code) {
  const text = code.replace(/\/\*.*?\*\/|\/\/.*?$/gms, "").replace(/\s+/g, " ");
  const inner = /NoInfer<((?:[^<>]|<[^<>]*>)*)>/g;
  return text
    .replace(inner, "$1")
    .replace(/([(<]) | ([)>])/g, "$1$2")
    .replace(/[,;] ?([)}])/g, " $1")
    .replace(/ \)/g, ")")
    .trim();
}

/** Cuts code at each semicolon outside all brackets, and after the body of each class or interface. */
function statementsOf(code) {
  const statements = [];
  let [start, depth] = [0, 0];
  for (const { 0: mark, index } of code.matchAll(/[{};]|$/g)) {
    depth += mark === "{" ? 1 : mark === "}" ? -1 : 0;
    const text = code.slice(start, index + (mark === "}" ? 1 : 0)).trim();
    if (depth > 0 || (mark === "}" && !/^[\w ]*\b(?:class|interface) /.test(text))) continue;
    if (text) statements.push(text);
    start = index + 1;
  }
  return statements;
}

/** A class by what a user must know: how to make one, what it has, and what a subclass must implement. */
function outline(declaration) {
  const [, head, body] = /^(.*?) \{(.*)\}$/.exec(declaration);
  const members = statementsOf(body).filter((member) => /^(?:constructor\(|(?:protected )?abstract )/.test(member));
  const fields = head.startsWith("abstract")
    ? []
    : statementsOf(body).filter((member) => /^readonly \w+\??:/.test(member));
  return `${head} { ${[...members, ...fields.map((field) => field.replace("readonly ", ""))].join("; ")} }`;
}

/** The signatures of an entry point's functions and classes, overloads included. */
function declared(index) {
  const lists = [...read(index).matchAll(/^export (type )?\{([^}]*)\} from "(.*)\.[jt]s"/gm)];
  const names = lists.flatMap(([, typesOnly, list, file]) =>
    [...list.matchAll(/(type )?(\w+)(?: as (\w+))?/g)].map(([, type, own, name = own]) => ({
      own,
      name,
      file,
      isType: typesOnly || type,
    })),
  );
  const renamed = (text) => text.replace(/\w+/g, (word) => names.find(({ own }) => own === word)?.name ?? word);
  return names.flatMap(({ own, file, isType }) => {
    if (isType) return [];
    const found = statementsOf(plain(read(dirname(index), `${file}.d.ts`)))
      .filter((statement) => new RegExp(`^export declare [a-z ]+ ${own}\\b`).test(statement))
      .map((statement) => renamed(statement.replace("export declare ", "")));
    assert.ok(found.length > 0, `${own} is not declared in ${file}`);
    return found.map((text) => {
      if (/^(?:abstract )?class /.test(text)) return outline(text);
      return text.replace(/^function /, "").replace(/^const (\w+): (\((?:[^()]|\([^()]*\))*\)) =>/, "$1$2:");
    });
  });
}

function documented(page, name) {
  const block = new RegExp(`^### \`${name}\`\\n(?:(?!\\n#).)*?^\`\`\`typescript\\n(.*?)^\`\`\``, "ms").exec(page);
  assert.ok(block, `the reference has no signatures for ${name}`);
  return statementsOf(plain(block[1]));
}

describe("the reference", () => {
  const check = (page, [path, { types }]) =>
    assert.deepEqual(documented(page, join("wirebind", path)).sort(), declared(join(root, types)).sort());

  for (const entry of entries) {
    it(`has the signature of each function and class of ${join("wirebind", entry[0])}`, async () => {
      check(reference, entry);
      const names = declared(join(root, entry[1].types)).map((text) => /^(?:abstract )?(?:class )?(\w+)/.exec(text)[1]);
      assert.deepEqual([...new Set(names)].sort(), Object.keys(await import(join("wirebind", entry[0]))).sort());
    });
  }

  it("would fail for a missing or a stale export, and for a wrong parameter or result", () => {
    for (const [right, wrong] of [
      [/^uuid\(.*\n/m, ""],
      [/^uuid\(/m, "guid(): string;\nuuid("],
      ["length: number, options?", "length: string, options?"],
      ["length: number, options?", "length: number, options"],
      ["Declared<URL>", "Declared<string>"],
      ["constructor(value: number)", "constructor(value: bigint)"],
    ]) {
      const page = reference.replace(right, wrong);
      assert.notEqual(page, reference);
      assert.throws(() => check(page, entries[0]), { operator: "deepStrictEqual" }, wrong);
    }
  });
});
