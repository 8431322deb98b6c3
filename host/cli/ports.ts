import type { Command } from "commander";
import { printableJson } from "../io/terminal.ts";
import { describePort, listPorts } from "../transport/serial/ports.ts";

export function define(command: Command): void {
  command
    .description("list serial ports, with known boards named")
    .option("--json", "print the list as JSON")
    .action(async ({ json }: { json?: boolean }) => {
      const ports = await listPorts();
      if (json) process.stdout.write(printableJson(ports));
      else for (const port of ports) process.stdout.write(`${describePort(port)}\n`);
      if (ports.length === 0) process.stderr.write("No serial ports found. Plug the board in with a data cable.\n");
    });
}
