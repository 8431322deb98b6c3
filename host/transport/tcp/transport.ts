/** Keeps a TCP connection to one board: notices when it is closed or dead, and connects again. */
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { pause, type Transport, type TransportSink } from "../../../protocol/live/transport.ts";
import { codeOf, messageOf } from "../../io/errors.ts";
import { parseTcpAddress, type TcpAddress } from "./address.ts";
import { Telnet } from "./telnet.ts";

const CONNECT_MS = 5000;
const RETRY_MS = 250;
/** A server that has another client may accept and hang up, and is then tried less and less often. */
const LONGEST_RETRY_MS = 4000;
/** After this much quiet the system asks the peer whether it is there. That costs the board's program nothing. */
const KEEPALIVE_MS = 5000;
/** A link that sends frames and misses this many heartbeats is dead, even if a proxy on the way still answers. */
const MISSED_BEATS = 10;

const NO_ROUTE = "nothing answers at that address. Is the board on, and on this network?";
const NO_NAME = "no host of that name was found. Check the name, or give the board's IP address.";
const CAUSES: Readonly<Record<string, string>> = {
  ECONNREFUSED: "the connection was refused. Check the port's number, and that the board or its server is running.",
  ETIMEDOUT: NO_ROUTE,
  EHOSTUNREACH: NO_ROUTE,
  ENETUNREACH: NO_ROUTE,
  ENOTFOUND: NO_NAME,
  EAI_AGAIN: NO_NAME,
};

export interface TcpOptions {
  /** Waits for a board that cannot be reached at the start, which is otherwise an error. */
  readonly wait?: boolean;
}

export class TcpTransport implements Transport {
  readonly canWrite = true;
  private readonly address: TcpAddress;
  private connection: { socket: Socket; telnet: Telnet } | undefined;

  constructor(
    readonly path: string,
    private readonly options: TcpOptions = {},
    private readonly beatMs = 1000,
  ) {
    this.address = parseTcpAddress(path);
  }

  async receive(sink: TransportSink, signal: AbortSignal): Promise<void> {
    let said: string | undefined;
    for (let retryMs = RETRY_MS; !signal.aborted; await pause(retryMs, signal)) {
      const socket = connect({ ...this.address, noDelay: true });
      try {
        await opening(socket, signal);
      } catch (cause) {
        socket.destroy();
        if (signal.aborted) break;
        const message = `cannot connect to ${this.path}: ${CAUSES[codeOf(cause) ?? ""] ?? messageOf(cause)}`;
        if (!this.connection && !this.options.wait) throw new Error(message, { cause });
        if (message !== said) sink.notice(`${message} Retrying.`);
        [said, retryMs] = [message, RETRY_MS];
        continue;
      }
      said = undefined;
      const began = performance.now();
      await this.read(socket, sink, signal);
      const wasOfUse = sink.hasFrames() || performance.now() - began > LONGEST_RETRY_MS;
      retryMs = wasOfUse ? RETRY_MS : Math.min(2 * retryMs, LONGEST_RETRY_MS);
    }
    if (!this.connection) sink.notice(`${this.path} was never opened`);
  }

  write(bytes: Uint8Array): Promise<void> {
    return new Promise((resolve, reject) => {
      const fail = (why: string): void => reject(new Error(`cannot write to ${this.path}: ${why}`));
      if (!this.connection?.socket.writable) return fail("it is not connected");
      const { socket, telnet } = this.connection;
      socket.write(telnet.escape(bytes), (error) => (error ? fail(error.message) : resolve()));
    });
  }

  private async read(socket: Socket, sink: TransportSink, signal: AbortSignal): Promise<void> {
    const telnet = new Telnet((bytes) => socket.write(bytes));
    this.connection = { socket, telnet };
    socket.setKeepAlive(true, KEEPALIVE_MS);
    const drop = (): void => void socket.destroy();
    signal.addEventListener("abort", drop);
    // Counted and not timed: after this process has been held up, the bytes that waited for it must be read first.
    let missed = 0;
    const watch = setInterval(() => {
      if (++missed <= MISSED_BEATS || !sink.hasFrames()) return;
      sink.notice(`${this.path} has sent no heartbeat for ${(MISSED_BEATS * this.beatMs) / 1000} s`);
      drop();
    }, this.beatMs);
    socket.on("data", (chunk: Buffer) => {
      missed = 0;
      const data = telnet.read(chunk);
      if (data.length > 0) sink.data(data);
    });
    socket.on("error", () => {}); // "close" follows
    sink.opened();
    await new Promise((resolve) => socket.on("close", resolve).on("end", drop));
    clearInterval(watch);
    signal.removeEventListener("abort", drop);
    sink.closed(signal.aborted ? "stopped" : "lost");
  }
}

/** The system itself would wait two minutes for a board that is off. */
async function opening(socket: Socket, signal: AbortSignal): Promise<void> {
  const giveUp = (): void => void socket.destroy(Object.assign(new Error("timed out"), { code: "ETIMEDOUT" }));
  const timer = setTimeout(giveUp, CONNECT_MS);
  try {
    await once(socket, "connect", { signal });
  } finally {
    clearTimeout(timer);
  }
}
