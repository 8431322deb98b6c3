const PIECE_BYTES = 1 << 16;

/** A terminal should show the newest records, so little may wait. A program on a pipe may catch up, and wants all. */
const TERMINAL_BACKLOG_BYTES = 1 << 18;
const PIPE_BACKLOG_BYTES = 32 << 20;

/** Writes to stdout or stderr without ever waiting for it. The caller leaves out what comes while it is `full`. */
export class WriteQueue {
  /** Why it takes no more: its reader has gone (EPIPE), or a write failed. */
  error: Error | undefined;
  private readonly stream: NodeJS.WriteStream;
  private queue: Uint8Array[] = [];
  private backlog = 0;
  private writing = false;
  private onProgress: () => void = () => {};

  constructor(stream: NodeJS.WriteStream, onError: (error: Error) => void = () => {}) {
    this.stream = stream;
    // Node blocks on a terminal by default, and one paused with Ctrl-S would then stop the whole process.
    if (stream.isTTY) (stream as { _handle?: { setBlocking?(on: boolean): void } })._handle?.setBlocking?.(false);
    stream.on("error", (error) => {
      if (this.error) return;
      this.error = error;
      this.onProgress();
      onError(error);
    });
  }

  get full(): boolean {
    return this.error !== undefined || this.backlog > (this.stream.isTTY ? TERMINAL_BACKLOG_BYTES : PIPE_BACKLOG_BYTES);
  }

  write(chunk: string | Uint8Array): void {
    if (this.error || chunk.length === 0) return;
    const bytes = typeof chunk === "string" ? Buffer.from(chunk) : chunk;
    this.queue.push(bytes);
    this.backlog += bytes.length;
    if (!this.writing) this.pump();
  }

  /** Resolves to true once all is written. Gives up after `patienceMs` with no progress, if `until` is absent or aborted. */
  drain(patienceMs: number, until?: AbortSignal): Promise<boolean> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => (until?.aborted === false ? timer.refresh() : resolve(false)), patienceMs);
      this.onProgress = () => {
        timer.refresh();
        if (this.backlog > 0 && !this.error) return;
        clearTimeout(timer);
        resolve(true);
      };
      this.onProgress();
    });
  }

  /** Writes in small pieces, so that `drain` can tell a slow reader from one that has stopped. */
  private pump(): void {
    let count = 0;
    let size = 0;
    while (count < this.queue.length && size < PIECE_BYTES) size += this.queue[count++].length;
    this.writing = count > 0;
    if (!this.writing) return;
    this.stream.write(Buffer.concat(this.queue.splice(0, count)), (error) => {
      if (error) return;
      this.backlog -= size;
      this.onProgress();
      this.pump();
    });
  }
}
