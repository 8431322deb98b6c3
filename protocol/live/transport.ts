/** A way to exchange bytes with one board. It knows nothing of frames. */
export interface Transport {
  /** Where the board is or was last found, as a user would name it. */
  readonly path: string;
  /** The speed that the transport sets, if it sets one. */
  readonly baud?: number;
  readonly canWrite: boolean;
  /** True while another program talks to the board's REPL. What is not a frame is then for that program alone. */
  readonly framesOnly?: boolean;
  /** Receives, and reconnects if it can, until the signal or the end of the input. Rejects if it cannot open. */
  receive(sink: TransportSink, signal: AbortSignal): Promise<void>;
  /** Sends whole and in order. Rejects if the transport is or becomes closed: nothing is kept for the next board. */
  write(bytes: Uint8Array): Promise<void>;
}

export interface TransportSink {
  opened(): void;
  /** The bytes are good only until it returns. */
  data(chunk: Uint8Array): void;
  /** "lost" is followed by `opened` if the board comes back. "ended" is the end of the input, "stopped" the signal. */
  closed(why: "lost" | "ended" | "stopped"): void;
  notice(message: string): void;
  /** Whether a frame has come since `opened`. If so there are heartbeats, and a long silence is a fault. */
  hasFrames(): boolean;
}

/** Resolves after this long, or at the signal. */
export function pause(ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      signal.removeEventListener("abort", end);
      resolve();
    };
    const timer = setTimeout(end, signal.aborted ? 0 : ms);
    signal.addEventListener("abort", end);
  });
}
