import type { Command } from "commander";
import { findItem } from "../../protocol/receiver/control.ts";
import { valuesFromText } from "../../protocol/receiver/request-text.ts";
import { addControlFlags, type ControlFlags, offerOf, withControl } from "./control.ts";
import { showValues } from "./terminal/settings.ts";

export function define(command: Command): void {
  command
    .description("change a board's settings, all or none, and print the values now in force")
    .argument("<name>", "the name of the settings")
    .argument("<field=value...>", "such as gain=1.02, limits.low=5 or offsets=1,2,3");
  addControlFlags(command).action((name: string, assignments: string[], flags: ControlFlags) =>
    withControl(flags, async (control, options) => {
      const { type } = findItem(await offerOf(control, options), "settings", name);
      const inForce = await control.set(name, valuesFromText(type, assignments), options);
      process.stdout.write(showValues(type, inForce, flags.json));
    }),
  );
}
