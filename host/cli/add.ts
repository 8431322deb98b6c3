import { type Command, Option } from "commander";
import { printable } from "../../protocol/receiver/printable.ts";
import { UsageError } from "../io/errors.ts";
import { type AddOptions, addModules, MODULE_SITE } from "../toolchain/espruino/download.ts";
import { MODULE_NAME } from "../toolchain/espruino/modules.ts";

export function define(command: Command): void {
  command
    .description("download Espruino modules, and those they require, into the app's modules/ folder")
    .argument("<names...>", "as in require(), such as BME280")
    .option("--dir <dir>", "the folder of the app's main file", ".")
    .addOption(new Option("--site <url>", "where the modules are").env("WIREBIND_MODULE_SITE").default(MODULE_SITE))
    .option("--update", "replace the copies in modules/")
    .action(run);
}

async function run(names: string[], options: AddOptions): Promise<void> {
  const wrong = names.find((name) => !MODULE_NAME.test(name) || name.endsWith(".js"));
  if (wrong !== undefined) {
    throw new UsageError(`"${printable(wrong)}" is not a module's name. Give it as in require(), such as BME280.`);
  }
  if (!/^https?:\/\//.test(options.site)) throw new UsageError("--site must start with http:// or https://");
  for (const line of await addModules(names, options)) process.stderr.write(`${printable(line)}\n`);
}
