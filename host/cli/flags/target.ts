import { Option } from "commander";
import { UsageError } from "../../io/errors.ts";
import { TARGETS } from "../../toolchain/targets.ts";

export function targetOption(): Option {
  return new Option("--target <engine>", "the board's JavaScript engine")
    .choices(Object.keys(TARGETS))
    .makeOptionMandatory();
}

export function nativeOption(): Option {
  return new Option("--no-native", "Espruino: leave out the native packer, for a smaller and slower program");
}

export function checkNative({ target, native }: { target: string; native: boolean }): void {
  if (!native && target !== "espruino") throw new UsageError(`--no-native does not apply to --target ${target}`);
}
