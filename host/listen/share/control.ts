/** `get`, `set` and `call` through the listener that holds the board's port. */
import { type Control, ControlError, DEFAULT_TIMEOUT_MS, type Values } from "../../../protocol/receiver/control.ts";
import { readDescription } from "../../../protocol/wire/description.ts";
import { choosePort, listPorts, type PortLister } from "../../transport/serial/ports.ts";
import type { ControlRequest } from "./messages.ts";
import { findPorts, type Held, isAt, NoAnswer, PATIENCE_MS, type Say } from "./remote.ts";

export interface Wanted {
  readonly port?: string;
  readonly device?: string;
}

type Options = Pick<ControlRequest, "device" | "timeoutMs">;

/** Undefined if no listener holds the board's port. Closing takes back a request that has not been sent to the board. */
export async function sharedControl(
  wanted: Wanted,
  say: Say,
  list: PortLister = listPorts,
): Promise<(Control & { close(): void }) | undefined> {
  const isNamed = wanted.port === undefined ? () => false : isAt(wanted.port);
  const choose = async (ports: Held[]): Promise<Held[]> => (await portsFor(wanted, ports, list)).slice(0, 1);
  const [held] = await findPorts(choose, say, (port) => port.open && isNamed(port));
  if (!held) return undefined;

  const ask = async <T>(kind: ControlRequest["kind"], name: string, values: Values, options?: Options): Promise<T> => {
    const { device, timeoutMs = DEFAULT_TIMEOUT_MS } = options ?? {};
    try {
      return await held.remote.ask({ kind, path: held.path, name, values, device, timeoutMs }, timeoutMs + PATIENCE_MS);
    } catch (error) {
      if (!(error instanceof NoAnswer)) throw error;
      if (kind === "offer" || kind === "get") throw new ControlError("unavailable", error.message);
      const done = kind === "call" ? `the command ${name} ran` : `the change of ${name} was made`;
      throw new ControlError("unknown", `${error.message}, so the outcome is unknown: ${done} once, or not at all`);
    }
  };
  return {
    async offer(options) {
      const offer = await ask<{ device: string; descriptions: Uint8Array[] }>("offer", "", {}, options);
      return { device: offer.device, items: offer.descriptions.map((bytes) => readDescription(bytes)) };
    },
    get: (name, options) => ask("get", name, {}, options),
    set: (name, changes, options) => ask("set", name, changes, options),
    call: (name, request, options) => ask("call", name, request, options),
    close: () => held.remote.close(),
  };
}

/** A listener on one of several boards does not make that the board that is meant. */
async function portsFor({ port, device }: Wanted, held: Held[], list: PortLister): Promise<Held[]> {
  const named = held.filter((each) => each.open && each.device === device);
  if (port !== undefined) {
    const found = held.filter(isAt(port));
    const other = named.find(({ remote }) => remote === found[0]?.remote);
    if (other && other !== found[0]) throw new ControlError("invalid", `${device} is on ${other.path}, not on ${port}`);
    return found;
  }
  if (named.length === 1 || held.length === 0) return named;
  if (named.length === 0) {
    const ports = await list();
    const plausible = await choosePort(async () => ports).catch(() => undefined);
    if (plausible) return held.filter(isAt(plausible));
    if (!ports.some(({ usbId }) => usbId) && held.every(({ realPath }) => realPath === held[0].realPath)) return held;
  }
  const problem =
    device === undefined
      ? "there are several boards, so name one with --port or --device"
      : `${named.length > 0 ? "several boards are" : "no board that is listened to is"} named "${device}", so name its --port`;
  const boards = held.map((each) => `${each.open ? each.device : "none yet"} on ${each.path}`).join(", ");
  throw new ControlError("invalid", `${problem}. Listeners have: ${boards}.`);
}
