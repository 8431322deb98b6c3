import type { Command } from "commander";
import { DEFAULT_BAUD } from "../../protocol/live/serial-options.ts";
import { UsageError } from "../io/errors.ts";
import { choosePort } from "../transport/serial/ports.ts";
import { isNetworkName } from "../transport/tcp/address.ts";
import { checkTargetFlags, nativeOption, targetOption } from "./flags/target.ts";
import { positiveInteger } from "./flags/values.ts";

interface Options {
  target: string;
  port?: string;
  baud?: number;
  ram?: boolean;
  native: boolean;
  board?: string;
}

export function define(command: Command): void {
  command
    .description("build an app, put it on a board and check that it streams")
    .argument("<app>", "the app's main file")
    .addOption(targetOption())
    .option("--port <path>", "the board's serial port, if there are several")
    .option("--baud <rate>", `Espruino: the speed of a REPL behind a UART (default: ${DEFAULT_BAUD})`, positiveInteger)
    .option("--ram", "Espruino: do not save; the app is gone at the next reset")
    .addOption(nativeOption())
    .option("--board <name>", "Moddable: the SDK's name for the board, such as esp32/nodemcu")
    .action(run);
}

async function run(app: string, options: Options): Promise<void> {
  const { target, port, baud, ram, board } = options;
  checkTargetFlags(options);
  if (port && isNetworkName(port)) throw new UsageError(`flash needs the board's serial port, and cannot use ${port}`);
  if (target === "moddable")
    return (await import("../toolchain/moddable/flash.ts")).flashModdable(app, { board, port });

  const { compileEspruino } = await import("../toolchain/espruino/target.ts");
  const { flashEspruino } = await import("../toolchain/espruino/flash.ts");
  const bundle = await compileEspruino(app, options);
  const say = (text: string): void => void process.stderr.write(`${text}\n`);
  for (const warning of bundle.warnings) say(`warning: ${warning}`);
  await flashEspruino(bundle, port ?? (await choosePort()), { baud, ram, say });
}
