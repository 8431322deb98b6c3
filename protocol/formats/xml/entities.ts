/** The entities that a document declares for itself. External ones are never fetched. */
import type { ProblemCode } from "../../bind/problems.ts";

/** What entities may add, beyond as much again as the input so far. */
export const MAX_ENTITY_CHARS = 1_000_000;
const MAX_ENTITY_DEPTH = 20;

const DECLARATION = /<!ENTITY\s+([^\s%"']+)\s+(?:"([^"]*)"|'([^']*)'|(?:SYSTEM|PUBLIC)\b)/g;
const REFERENCE = /&(?:#x([\da-f]+)|#(\d+)|([^\s&;]+));/gi;

export interface EntityHost {
  /** The parser's table, which has the five entities of XML itself. */
  readonly table: Record<string, string>;
  charsRead(): number;
  fail(code: ProblemCode, reason: string): never;
}

export function declareEntities(doctype: string, host: EntityHost): void {
  const definitions = new Map<string, string | undefined>();
  const texts = new Map<string, string>();
  let spent = 0;

  const spend = (text: string): string => {
    spent += text.length;
    if (spent <= MAX_ENTITY_CHARS + host.charsRead()) return text;
    return host.fail("too-large", `too large: entities expand to over ${MAX_ENTITY_CHARS} characters`);
  };
  const expand = (name: string, depth: number): string => {
    if (!definitions.has(name))
      return host.table[name] ?? host.fail("bad-escape", `the entity &${name}; is not declared`);
    const definition = definitions.get(name);
    if (definition === undefined)
      host.fail("unsupported", `the entity &${name}; is external, and those are never read`);
    if (definition.includes("<")) host.fail("unsupported", `the entity &${name}; holds markup, which is not supported`);
    if (depth > MAX_ENTITY_DEPTH) host.fail("too-deep", `too deep: entities nest at most ${MAX_ENTITY_DEPTH} levels`);
    const text =
      texts.get(name) ??
      definition.replace(REFERENCE, (_, hex, decimal, inner) => {
        if (inner) return expand(inner, depth + 1);
        const point = hex ? Number.parseInt(hex, 16) : Number(decimal);
        return point <= 0x10ffff ? String.fromCodePoint(point) : host.fail("bad-escape", "no such character");
      });
    texts.set(name, text);
    return spend(text);
  };

  for (const [, name, double, single] of doctype.matchAll(DECLARATION)) {
    if (name in host.table) continue;
    definitions.set(name, double ?? single);
    Object.defineProperty(host.table, name, { get: () => expand(name, 0) });
  }
}
