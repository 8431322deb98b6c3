/** A way to exchange bytes with one board. It names nothing of Node, and knows nothing of frames. */
export interface Transport {
  /** Where the board is or was last found, as a user would name it. */
  readonly path: string;
  /** The speed that the transport sets, if it sets one. */
  readonly baud?: number;
  readonly canWrite: boolean;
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
}
