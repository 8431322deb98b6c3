import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import type { Command } from "commander";
import { flashCommand, starter } from "../compile/starter.ts";
import { fileError } from "../errors.ts";
import { packagePath } from "../package-root.ts";
import { targetOption } from "./target-option.ts";

export function define(command: Command): void {
  command
    .description("write a starter app")
    .argument("[dir]", "its folder, which is made if need be", ".")
    .addOption(targetOption())
    .action(run);
}

function run(dir: string, { target }: { target: string }): void {
  const { version } = JSON.parse(readFileSync(packagePath("package.json"), "utf8"));
  const { app, project } = starter(basename(resolve(dir)), target, version);
  const exists = (name: string): boolean => existsSync(join(dir, name));
  const taken = Object.keys(app).find(exists);
  if (taken) throw new Error(`${join(dir, taken)} exists already, so nothing was written. Choose another folder.`);

  const files = Object.entries({ ...app, ...project }).filter(([name]) => !exists(name));
  try {
    mkdirSync(dir, { recursive: true });
    for (const [name, content] of files) writeFileSync(join(dir, name), content, { flag: "wx" });
  } catch (error) {
    throw fileError("write in", dir, error);
  }
  const steps = [
    ...(resolve(dir) === process.cwd() ? [] : [`cd ${/^[\w./-]+$/.test(dir) ? dir : JSON.stringify(dir)}`]),
    `npx ${flashCommand(target)}`,
    "npx wirebind listen",
  ];
  process.stderr.write(
    `Wrote ${files.map(([name]) => name).join(", ")} in ${dir}. With a board plugged in:\n  ${steps.join("\n  ")}\n` +
      "Without one:\n  npx wirebind simulate main.ts --duration 5 --out - | npx wirebind decode -\n",
  );
}
