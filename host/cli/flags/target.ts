import { Option } from "commander";
import { TARGETS } from "../../toolchain/targets.ts";

export function targetOption(): Option {
  return new Option("--target <engine>", "the board's JavaScript engine")
    .choices(Object.keys(TARGETS))
    .makeOptionMandatory();
}
