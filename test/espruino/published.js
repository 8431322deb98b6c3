/** The drivers of an EspruinoDocs checkout, and what each does on the real interpreter with a fake bus. */
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { ESPRUINO_BIN, outputUntil, startLinux } from "../support/espruino.js";
import { tempDir } from "../support/paths.js";

export const { ESPRUINO_DOCS } = process.env;
export const canCompare = Boolean(ESPRUINO_BIN && ESPRUINO_DOCS);

const FAKE_BUS = readFileSync(new URL("fake-bus.js", import.meta.url), "utf8");

/** The folder of an app that has every published driver in its modules/, and their names. */
export function publishedDrivers() {
  const dir = tempDir();
  const names = [];
  for (const folder of ["devices", "modules"]) {
    for (const file of readdirSync(join(ESPRUINO_DOCS, folder)).filter((name) => name.endsWith(".js"))) {
      cpSync(join(ESPRUINO_DOCS, folder, file), join(dir, "modules", file));
      names.push(basename(file, ".js"));
    }
  }
  return { dir, names };
}

/** Puts a driver where the Linux build's own `require` finds it, untouched: in node_modules. */
export function bareFolder(dir) {
  const bare = tempDir();
  mkdirSync(join(bare, "node_modules"));
  for (const file of readdirSync(join(dir, "modules"))) {
    // Espruino cannot read a byte order mark.
    const code = readFileSync(join(dir, "modules", file), "utf8").replace(/^\uFEFF/, "");
    writeFileSync(join(bare, "node_modules", file), code);
  }
  return bare;
}

export function appFor(specifier) {
  // This one counts up to its second argument, for ever if that is no number.
  const numbersOnly = specifier.includes("SmartNixie");
  return `examine(function () { return require(${JSON.stringify(specifier)}); }, ${numbersOnly});`;
}

export function writeAppFor(specifier, dir) {
  writeFileSync(join(dir, "main.js"), appFor(specifier));
  return join(dir, "main.js");
}

/** Each call on the bus and each result, as lines. */
export async function traceOf(code, cwd) {
  const output = (await outputUntil(startLinux(`${FAKE_BUS}\n${code}`, cwd), "EXAMINED", 60000)).toString("latin1");
  if (!output.includes("EXAMINED")) throw new Error(`the interpreter stopped early: ${output.slice(-300)}`);
  return output
    .slice(0, output.indexOf("EXAMINED"))
    .split("\r\n")
    .filter((line) => /^(bus|require|exports)\b/.test(line));
}
