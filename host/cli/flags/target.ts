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

interface TargetFlags {
  readonly target: string;
  readonly baud?: number;
  readonly ram?: boolean;
  readonly native: boolean;
  readonly board?: string;
}

/** Refuses a flag that belongs to the other engine. */
export function checkTargetFlags({ target, baud, ram, native, board }: TargetFlags): void {
  const others = target === "moddable" ? { baud, ram, "no-native": !native } : { board };
  const foreign = Object.entries(others).find(([, given]) => given);
  if (foreign) throw new UsageError(`--${foreign[0]} does not apply to --target ${target}`);
}
