/** Downloads modules, and those that they require, from where Espruino's IDE gets them. */
import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { codeOf, messageOf } from "../../io/errors.ts";
import { writeFolder } from "../../io/output-file.ts";
import { FIRMWARE_MODULES, findModule, MODULE_NAME, MODULES_FOLDER, STAND_IN } from "./modules.ts";
import { parseFile, requiredBy, visit } from "./scope.ts";

export const MODULE_SITE = "https://www.espruino.com/modules";

/** The IDE takes the minified file first. The build minifies anyway, and the other can be read when something fails. */
const EXTENSIONS = [".js", ".min.js"];
const TIMEOUT_MS = 30_000;
/** Far more than a board can hold. */
const MAX_BYTES = 2 << 20;
const MAX_MODULES = 100;

export interface AddOptions {
  /** The app's folder. */
  readonly dir: string;
  readonly site: string;
  /** Downloads the modules again, in place of the copies in modules/. */
  readonly update?: boolean;
}

/** Writes all of the modules or none. Returns a line on each, for the user. */
export async function addModules(names: readonly string[], { dir, site, update }: AddOptions): Promise<string[]> {
  const folder = join(dir, MODULES_FOLDER);
  const files: Record<string, string> = {};
  const notes: string[] = [];
  // Each name with the module that requires it. A loop over a Map also visits what is added on the way.
  const wanted = new Map<string, string | undefined>(names.map((name) => [name, undefined]));
  for (const [name, by] of wanted) {
    if (wanted.size > MAX_MODULES)
      throw new Error(`${names.join(", ")}: more than ${MAX_MODULES} modules are required`);
    if (FIRMWARE_MODULES.has(name) && (by || name !== STAND_IN)) {
      if (!by) notes.push(`${name} is part of the firmware, and needs no download.`);
      continue;
    }
    if (!MODULE_NAME.test(name)) {
      notes.push(`warning: ${by} requires ${JSON.stringify(name)}, which is not a name on the site. Get it by hand.`);
      continue;
    }
    const own = findModule(name, [dir]);
    // A file beside the app is the user's own, and the build takes it first.
    const isCopy = own !== undefined && dirname(own) === resolve(folder);
    const kept = own !== undefined && !(update && isCopy);
    const code = kept ? readFileSync(own, "utf8") : await download(name, site);
    if (code === undefined) {
      if (!by) throw new Error(`${site} has no module ${name}. Check its spelling, and its capitals.`);
      notes.push(`warning: ${by} requires ${name}, which ${site} does not have. The board must have it already.`);
      continue;
    }
    if (kept) notes.push(`Kept ${relative(".", own)}${isCopy ? "; --update downloads it again" : ""}`);
    else files[`${name}.js`] = code;
    for (const inner of requiresOf(code, kept ? own : `${name} from ${site}`)) {
      if (!wanted.has(inner)) wanted.set(inner, name);
    }
  }
  const written = Object.keys(files).length ? await writeFolder(folder, files, []) : [];
  return [...notes, ...written.map((path) => `Wrote ${path}`)];
}

/** Undefined if the site has no such module. */
async function download(name: string, site: string): Promise<string | undefined> {
  for (const extension of EXTENSIONS) {
    const url = `${site.replace(/\/+$/, "")}/${name}${extension}`;
    try {
      const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) });
      if (response.ok) return await textOf(response);
      await response.body?.cancel();
      if (response.status !== 404) throw new Error(`the site answered with status ${response.status}`);
    } catch (error) {
      // `fetch` itself says only that it failed.
      const cause = (error as Error).cause ?? error;
      const reason = messageOf(cause) || codeOf(cause);
      throw new Error(`cannot download ${url}: ${reason}. Check the network, or name another site with --site.`);
    }
  }
  return undefined;
}

async function textOf(response: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body ?? []) {
    size += chunk.length;
    if (size > MAX_BYTES) throw new Error("it is too large for any board");
    chunks.push(chunk);
  }
  if (size === 0) throw new Error("it is empty");
  const bytes = Buffer.concat(chunks);
  return bytes.toString(isUtf8(bytes) ? "utf8" : "latin1");
}

/** Also refuses what is not code, such as the sign-in page of a hotel's network. */
function requiresOf(code: string, what: string): string[] {
  const names: string[] = [];
  try {
    visit(parseFile(code), (node, path) => {
      const name = requiredBy(node, path);
      if (name !== undefined) names.push(name);
    });
  } catch (error) {
    throw new Error(`${what} is not JavaScript, so nothing was written: ${messageOf(error)}`);
  }
  return names;
}
