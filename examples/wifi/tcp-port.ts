/** Espruino queues whatever is written to a socket, until its memory is full. */
const MAX_UNSENT_BYTES = 2048;

interface Socket {
  write(text: string): void;
  end(): void;
  on(event: string, listener: (text: string) => void): void;
}

/** A port for `openLink` that one host at a time can connect to. */
export function tcpPort(portNumber: number): object {
  let host: Socket | undefined;
  let unsent = 0;
  let hear: ((text: string) => void) | undefined;

  const accept = (socket: Socket): void => {
    // A host that has lost the network comes back before the board can know that it was gone.
    if (host) host.end();
    host = socket;
    unsent = 0;
    socket.on("data", (text) => {
      if (host === socket && hear) hear(text);
    });
    socket.on("drain", () => {
      if (host === socket) unsent = 0;
    });
    const forget = (): void => {
      if (host === socket) host = undefined;
    };
    socket.on("error", forget);
    socket.on("close", forget);
  };
  // biome-ignore lint/style/useNodejsImportProtocol: this is Espruino's module
  require("net").createServer(accept).listen(portNumber);

  return {
    /** False counts the frame's records as dropped. What no host is there for, it can ask for when it is back. */
    write(frame: Uint8Array[]): boolean {
      if (!host) return true;
      if (unsent > MAX_UNSENT_BYTES) return false;
      const text = E.toString(frame);
      unsent += text.length;
      try {
        host.write(text);
      } catch {
        host = undefined; // it has closed, and the event is still to come
      }
      return true;
    },
    on(_event: "data", listener: (text: string) => void): void {
      hear = listener;
    },
  };
}
