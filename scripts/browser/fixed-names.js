// The property names that mean something outside the bundle, and so must stay as they are.
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

/** The parts of the web platform that the bundle uses. A test lists its globals, and fails if there is a new one. */
const WEB =
  /^(Abort|EventTarget$|Text(De|En)code|(Readable|Writable|GenericTransform)Stream|(Performance|Crypto|Console)$)/;

/** Declaration files have a line for each member. A string may be a key, as in `Record<"a", number>`. */
const membersOf = (text) => text.match(/(?<=^ +(?:[a-z]+ )*)\w+(?=\??[(:<;])|(?<=")\w+(?=")/gm) ?? [];
const typesIn = (text) => text.match(/\b[A-Z]\w*/g) ?? [];

/** The top-level statements of some declaration files, each with the name that it declares. */
function statementsIn(folder, pattern) {
  const files = readdirSync(folder, { recursive: true }).filter((file) => pattern.test(file));
  return files
    .flatMap((file) =>
      readFileSync(join(folder, file), "utf8")
        .replace(/\/\*.*?\*\//gs, "")
        .split(/^(?=\w)/m),
    )
    .map((text) => ({ text, name: /^(?:\w+ )*?(?:interface|type|class|const) (\w+)/.exec(text)?.[1] }));
}

/** The members of the types that a page sees, of the JSON in a log, and of all the types that those name. */
function boundaryNames(root) {
  const statements = statementsIn(join(root, "dist/protocol"), /\.d\.ts$/);
  const entry = statementsIn(join(root, "dist/protocol/browser"), /^(index|connect|read-log)\.d\.ts$/);
  const reached = new Set([...entry, { text: "JsonPayload SchemaError" }]);
  for (const { text } of reached) {
    // A Notice is any event but this one.
    const types = typesIn(text).filter((name) => name !== "RecordsEvent");
    for (const statement of statements) {
      const aliases = statement.name ? [] : statement.text.matchAll(/(\w+) as (\w+)/g);
      const isAlias = [...aliases].some(([, , alias]) => types.includes(alias));
      if (isAlias || types.includes(statement.name)) reached.add(statement);
    }
  }
  return [...reached].flatMap(({ text }) => membersOf(text));
}

/** The members of the language's and the web's own objects, as TypeScript's library lists them. */
function platformNames() {
  const compiler = `@typescript/typescript-${process.platform}-${process.arch}/package.json`;
  const library = join(dirname(createRequire(import.meta.resolve("typescript/package.json")).resolve(compiler)), "lib");
  const web = statementsIn(library, /^lib\.dom\.d/).filter(({ name }) => WEB.test(name));
  return [...statementsIn(library, /^lib\.es(5|201\d|202[0-3])\.(?!intl)/), ...web].flatMap(({ text }) =>
    membersOf(text),
  );
}

export function fixedNames(root) {
  const boundary = boundaryNames(root);
  return { boundary, fixed: new Set([...boundary, ...platformNames()]) };
}
