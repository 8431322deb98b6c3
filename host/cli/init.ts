import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import type { Command } from "commander";
import { fileError } from "../io/errors.ts";
import { flashCommand, starter } from "../toolchain/starter.ts";
import { targetOption } from "./flags/target.ts";

export function define(command: Command): void {
  command
    .description("write a starter app")
    .argument("[dir]", "its folder, which is made if need be", ".")
    .addOption(targetOption())
    .action(run);
}

function run(dir: string, { target }: { target: string }): void {
  const { app, project } = starter(basename(resolve(dir)), target);
  const exists = (name: string): boolean => existsSync(join(dir, name));
  const taken = Object.keys(app).find(exists);
  if (taken) throw new Error(`${join(dir, taken)} exists already, so nothing was written. Choose another folder.`);

  // The tarball is for the starter's own package.json.
  const unwanted = (name: string): boolean => exists(name) || (name.endsWith(".tgz") && exists("package.json"));
  const files = Object.entries({ ...app, ...project }).filter(([name]) => !unwanted(name));
  try {
    mkdirSync(dir, { recursive: true });
    for (const [name, content] of files) writeFileSync(join(dir, name), content, { flag: "wx" });
  } catch (error) {
    throw fileError("write in", dir, error);
  }
  const path = join(dir, "main.ts");
  const main = /^[\w./\\:-]+$/.test(path) ? path : `"${path}"`;
  const lines = [
    `Wrote ${files.map(([name]) => name).join(", ")} in ${dir}. With a board plugged in:`,
    `  npx ${flashCommand(main, target)}`,
    "  npx wirebind listen",
    "Without one:",
    `  npx wirebind simulate ${main} --duration 5 --out - | npx wirebind decode -`,
  ];
  process.stderr.write(`${lines.join("\n")}\n`);
}
