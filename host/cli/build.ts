import { dirname, resolve } from "node:path";
import type { Command } from "commander";
import { layoutOf } from "../../protocol/schema/layout.ts";
import type { RecordType } from "../../protocol/schema/types.ts";
import { maxVariableBytes, packedFrameBytes } from "../../protocol/wire/limits.ts";
import { UsageError } from "../io/errors.ts";
import { maxBatchOf } from "../toolchain/compile/sizes.ts";
import { TARGETS } from "../toolchain/targets.ts";
import { checkTargetFlags, nativeOption, targetOption } from "./flags/target.ts";

export function define(command: Command): void {
  command
    .description("build the program for a board")
    .argument("<app>", "the app's main file")
    .addOption(targetOption())
    .option("--out <dir>", "the folder to write", "build")
    .addOption(nativeOption())
    .action(async (app: string, options: { target: string; out: string; native: boolean }) => {
      checkTargetFlags(options);
      if (resolve(options.out) === dirname(resolve(app))) {
        throw new UsageError(`--out ${options.out} is the app's own folder, where the build could overwrite its files`);
      }
      const built = await (await TARGETS[options.target]()).build(app, options.out, options);
      const lines = [
        ...(built.warnings ?? []).map((warning) => `warning: ${warning}`),
        ...built.records.map(sizeOf),
        `Wrote ${built.files.join(", ")} (${built.codeBytes} bytes of code)`,
      ];
      process.stderr.write(`${lines.join("\n")}\n`);
    });
}

function sizeOf(type: RecordType): string {
  const layout = layoutOf(type);
  const size = layout
    ? `${layout.recordBytes} bytes a record, ${packedFrameBytes(layout, 1)} in a frame of its own`
    : `up to ${maxVariableBytes(type)} bytes a record`;
  return `${type.name}: ${size}; batches of up to ${maxBatchOf(type)}`;
}
