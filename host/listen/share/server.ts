/** The listener's side: answers the commands of the same user that need one of its ports. */
import { chmodSync, existsSync, rmSync, writeFileSync } from "node:fs";
import { createServer, type Server, type Socket } from "node:net";
import { Listener } from "../../../protocol/live/listener.ts";
import { ControlError } from "../../../protocol/receiver/control.ts";
import { messageOf } from "../../io/errors.ts";
import { realPort } from "../../transport/serial/ports.ts";
import { addressOf, connectToAll, IS_WINDOWS, newEntry, runtimeFolder } from "./folder.ts";
import { Lendable } from "./lendable.ts";
import { type ControlRequest, type HeldPort, type Question, type Request, receive, send } from "./messages.ts";

/** Systems clear old files out of /tmp, so the socket is looked for this often, and made again. */
const CHECK_EVERY_MS = 1000;
/** A borrower that has stopped reading misses what comes beyond this. */
const MAX_UNSENT_BYTES = 1 << 20;

export class SharingListener extends Listener {
  readonly ports: readonly Lendable[];

  constructor(...[options, ...rest]: ConstructorParameters<typeof Listener>) {
    const transports = options.transports.map((transport) => new Lendable(transport));
    super({ ...options, transports }, ...rest);
    this.ports = transports;
  }

  override run(until?: AbortSignal): Promise<void> {
    const running = super.run(until);
    return this.ports.some(({ canWrite }) => canWrite) ? running.finally(share(this)) : running;
  }
}

/** Returns the function that ends the sharing. Nothing that goes wrong here stops the listener. */
function share(listener: SharingListener): () => void {
  const folder = runtimeFolder();
  const sockets = new Set<Socket>();
  let server: Server | undefined;
  let entry: string | undefined;
  let warned = false;
  const fail = (error: unknown): void => {
    const warning = `warning: get, set, call and flash cannot use this listener's ports: ${messageOf(error)}`;
    if (!warned) listener.ports[0].notice(warning);
    warned = true;
  };
  const accept = (socket: Socket): void => {
    sockets.add(socket.unref().on("close", () => sockets.delete(socket)));
    new Guest(listener, socket).serve();
  };
  const check = (): void => {
    if (entry && existsSync(entry)) return;
    try {
      server?.close();
      entry = newEntry(folder);
      server = createServer(accept).on("error", fail).unref();
      server.listen({ path: addressOf(entry), exclusive: true });
      if (IS_WINDOWS) writeFileSync(entry, "");
      else if (existsSync(entry)) chmodSync(entry, 0o600);
    } catch (error) {
      fail(error);
    }
  };
  // Only for the sockets that it removes, which would else pile up under a service that keeps being killed.
  connectToAll(folder).then((others) => others.map(({ socket }) => socket.destroy()), fail);
  check();
  const timer = setInterval(check, CHECK_EVERY_MS).unref();
  return () => {
    clearInterval(timer);
    server?.close();
    if (IS_WINDOWS && entry) rmSync(entry, { force: true });
    // Requests that the stop has ended are answered first.
    setImmediate(() => {
      for (const socket of sockets) socket.destroySoon();
    });
  };
}

/** One command that has connected. */
class Guest {
  private readonly leaving = new AbortController();
  private readonly left = new Promise((resolve) => this.leaving.signal.addEventListener("abort", resolve));
  private borrowed: Lendable | undefined;

  constructor(
    private readonly listener: SharingListener,
    private readonly socket: Socket,
  ) {}

  serve(): void {
    const { socket } = this;
    socket.on("end", () => socket.destroy()).on("close", () => this.leaving.abort());
    receive<Question>(socket, ({ id, request }) => {
      this.answer(request).then(
        (result) => send(socket, { id, result }),
        (error) =>
          send(socket, { id, error: messageOf(error), code: error instanceof ControlError ? error.code : undefined }),
      );
    });
  }

  private async answer(request: Request): Promise<unknown> {
    switch (request.kind) {
      case "ports":
        return this.heldPorts();
      case "watch":
        return this.tap(this.portAt(request.path));
      case "borrow": {
        const port = this.portAt(request.path);
        port.lend(this.left);
        this.borrowed = port;
        return this.tap(port);
      }
      case "release":
        return this.portAt(request.path).release(this.left);
      case "write":
        return this.borrowed?.inner.write(request.bytes);
      case "started":
        if (this.borrowed) this.borrowed.framesOnly = false;
        return;
      case "offer":
      case "get":
      case "set":
      case "call":
        return this.control(request);
      default:
        throw new Error("the listener that has the port is of an older release. Start it again.");
    }
  }

  private heldPorts(): HeldPort[] {
    const status = this.listener.status();
    return this.listener.ports.flatMap(({ path, baud, canWrite }, i) =>
      canWrite ? { path, realPath: realPort(path), baud, open: status[i].open, device: status[i].device } : [],
    );
  }

  private portAt(path: string): Lendable {
    const port = this.listener.ports.find((each) => each.path === path);
    if (!port) throw new Error(`the board has just left ${path}. Try again.`);
    return port;
  }

  private tap({ taps }: Lendable): void {
    const tap = (data: Uint8Array): void => {
      if (this.socket.writableLength < MAX_UNSENT_BYTES) send(this.socket, { data });
    };
    taps.add(tap);
    void this.left.then(() => taps.delete(tap));
  }

  private async control({ kind, path, name, values, device = path, timeoutMs }: ControlRequest): Promise<unknown> {
    const { control } = this.listener;
    this.portAt(path).checkFree();
    const options = { device, timeoutMs, signal: this.leaving.signal };
    if (kind === "get") return control.get(name, options);
    if (kind !== "offer") return control[kind](name, values, options);
    const offer = await control.offer(options);
    return { device: offer.device, descriptions: offer.items.map(({ bytes }) => bytes) };
  }
}
