import type { Command } from "commander";
import { findItem, type Values } from "../../protocol/receiver/control.ts";
import { addControlFlags, type ControlFlags, offerOf, withControl } from "./control.ts";
import { showOffer, showValues } from "./terminal/settings.ts";

export function define(command: Command): void {
  command
    .description("print a board's settings, or with no name all the settings and commands that it offers")
    .argument("[name]", "the name of the settings");
  addControlFlags(command).action((name: string | undefined, flags: ControlFlags) =>
    withControl(flags, async (control, options) => {
      const offer = await offerOf(control, options);
      if (name !== undefined) {
        const { type } = findItem(offer, "settings", name);
        return void process.stdout.write(showValues(type, await control.get(name, options), flags.json));
      }
      const inForce = new Map<string, Values>();
      for (const { role, type } of offer.items) {
        if (role === "settings") inForce.set(type.name, await control.get(type.name, options));
      }
      process.stdout.write(showOffer(offer, inForce, flags.json));
    }),
  );
}
