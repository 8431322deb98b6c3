import type { Command } from "commander";
import { findItem } from "../../protocol/receiver/control.ts";
import { valuesFromText } from "../../protocol/receiver/request-text.ts";
import { addControlFlags, type ControlFlags, offerOf, withControl } from "./control.ts";
import { showValues } from "./terminal/settings.ts";

export function define(command: Command): void {
  command
    .description("run a command on a board, at most once, and print its reply")
    .argument("<name>", "the name of the command")
    .argument("[field=value...]", "such as times=3; a field that has a default may be left out");
  addControlFlags(command).action((name: string, assignments: string[], flags: ControlFlags) =>
    withControl(flags, async (control, options) => {
      const { type, reply } = findItem(await offerOf(control, options), "command", name);
      const values = await control.call(name, valuesFromText(type, assignments), options);
      if (reply && values) process.stdout.write(showValues(reply, values, flags.json));
      else if (flags.json) process.stdout.write("{}\n");
    }),
  );
}
