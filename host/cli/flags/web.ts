import { type Command, InvalidArgumentError } from "commander";
import { DEFAULT_HOST, DEFAULT_PORT } from "../../dashboard/address.ts";
import type { LiveOptions } from "../../dashboard/live.ts";
import type { Service } from "../../listen/open.ts";

export function addWebFlags(command: Command): Command {
  return command
    .option("--port <n>", `the dashboard's HTTP port; 0 for any (default: ${DEFAULT_PORT}, or any if taken)`, httpPort)
    .option("--host <address>", `the address that the dashboard is served on (default: ${DEFAULT_HOST})`, address);
}

/** The dashboard as a part of `listen`. It is loaded only when it starts. */
export function webService(flags: LiveOptions): Service {
  return async (listener, say) => {
    const dashboard = await (await import("../../dashboard/live.ts")).serveLive(listener, flags, say);
    say(`dashboard at ${dashboard.url}`);
    if (dashboard.secret) say(`to change settings and run commands there, enter this secret: ${dashboard.secret}`);
    return dashboard;
  };
}

function httpPort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 0xffff) return Number(text);
  throw new InvalidArgumentError(
    "It is the dashboard's HTTP port: a number from 0 to 65535. A serial port needs no flag.",
  );
}

/** Node takes an empty address for every interface, so an unset shell variable would publish the dashboard. */
function address(text: string): string {
  if (text.trim() === "") throw new InvalidArgumentError("Give an address of this machine, such as 0.0.0.0.");
  return text.replace(/^\[(.*)\]$/, "$1");
}
