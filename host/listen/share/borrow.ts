/** How `flash` gets a port that a listener holds. Each loan ends when its socket closes, so also if `flash` is killed. */
import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { Transport } from "../../../protocol/live/transport.ts";
import { ANY_PORT } from "../../transport/serial/transport.ts";
import { findPorts, type Held, isAt, type Say } from "./remote.ts";

/** A listener looks for a port that it lacks four times a second. */
const OPENING_MS = 2000;
const POLL_MS = 20;

/** The listener that has this port open. One that is waiting for the port is given the time to open it. */
export async function holderOf(path: string, say: Say): Promise<Held | undefined> {
  for (const deadline = Date.now() + OPENING_MS; ; await sleep(POLL_MS)) {
    const isSame = isAt(path);
    const holds = (port: Held): boolean => port.open && isSame(port);
    let awaited = false;
    const choose = (ports: Held[]): Held[] => {
      awaited = ports.some((port) => isSame(port) || port.path === ANY_PORT);
      return ports.filter(holds).slice(0, 1);
    };
    const [holder] = await findPorts(choose, say, holds);
    if (holder || !awaited || Date.now() > deadline) return holder;
  }
}

/**
 * Has every listener close this port, or stop looking for it, while `use` runs. A child process that is given the
 * sockets keeps the listeners off until it has ended too.
 */
export async function withReleasedPort<T>(
  path: string | undefined,
  say: Say,
  use: (sockets: Socket[]) => Promise<T>,
): Promise<T> {
  const held = path === undefined ? [] : await findPorts((ports) => ports.filter(isAt(path)), say);
  try {
    // The one that has it open comes last, or one that waits for it would take it.
    for (const port of held.toReversed()) await port.remote.ask({ kind: "release", path: port.path });
    if (path && held.length > 0) say(borrowing(path, held[0]));
    return await use(held.map(({ remote }) => remote.socket));
  } finally {
    for (const { remote } of held) remote.close();
  }
}

export function borrowing(path: string, { remote }: Held): string {
  return `Borrowing ${path} from the listener in process ${remote.pid}`;
}

/** The last words of `flash`. */
export function nextStep(path: string, listenedTo: boolean): string {
  return listenedTo ? "The listener goes on." : `Next: wirebind listen ${path}`;
}

/** A copy of what the listener receives on its port. */
export function watching({ path, remote }: Held): Transport {
  return {
    path,
    canWrite: false,
    async receive(sink, signal): Promise<void> {
      signal.addEventListener("abort", () => remote.close());
      try {
        sink.opened();
        remote.onData = (bytes) => sink.data(bytes);
        await remote.ask({ kind: "watch", path });
        await remote.closed;
      } finally {
        remote.close();
      }
      sink.closed(signal.aborted ? "stopped" : "ended");
    },
    write: () => Promise.reject(new Error(`${path} is only being watched`)),
  };
}
