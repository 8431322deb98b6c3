import { createRequire } from "node:module";
import { dirname, join } from "node:path";

/** The path of a file that ships in the package, given from the package's root. */
export function packagePath(...parts: string[]): string {
  return join(dirname(createRequire(import.meta.url).resolve("wirebind/package.json")), ...parts);
}
