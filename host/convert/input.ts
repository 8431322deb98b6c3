import { createReadStream } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { fileError } from "../io/errors.ts";
import { statOf } from "../io/files.ts";
import { Progress } from "../io/progress.ts";

/** A document below this size is checked to its end before any of it is written. */
const HOLD_BYTES = 64 * 1024;
/** An input that is silent for this long is live, and what has come of it is passed on. */
const IDLE_MS = 200;

/** A file or standard input, whose first chunk can be looked at beforehand. */
export class Input {
  readonly name: string;
  readonly progress: Progress;
  private bytesRead = 0;
  private readonly stream: NodeJS.ReadableStream & { destroy(): void };
  private readonly iterator: AsyncIterator<Uint8Array>;
  private readonly showsProgress: boolean;
  private first?: Promise<Uint8Array | undefined>;

  /** There is no progress bar when the output itself is printed on the terminal. */
  constructor(path: string, toStdout: boolean) {
    this.showsProgress = !(toStdout && process.stdout.isTTY);
    this.name = path === "-" ? "stdin" : path;
    this.progress = new Progress(path === "-" ? undefined : statOf(path)?.size);
    this.stream = path === "-" ? process.stdin : createReadStream(path);
    this.iterator = this.stream[Symbol.asyncIterator]() as AsyncIterator<Uint8Array>;
  }

  private async read(): Promise<Uint8Array | undefined> {
    try {
      const { value } = await this.iterator.next();
      this.bytesRead += value?.length ?? 0;
      return value;
    } catch (error) {
      throw fileError("read", this.name, error);
    }
  }

  /** Undefined for an empty input. */
  head(): Promise<Uint8Array | undefined> {
    this.first ??= this.read();
    return this.first;
  }

  /** Runs `flush` between chunks, so that a slow output holds back the input. */
  async *chunks(flush: () => Promise<void>): AsyncGenerator<Uint8Array> {
    for (let chunk = await this.head(); chunk; ) {
      yield chunk;
      if (this.showsProgress) this.progress.update(this.bytesRead);
      const next = this.read();
      const arrived = next.then(() => true).catch(() => true);
      if (this.bytesRead >= HOLD_BYTES || !(await Promise.race([arrived, sleep(IDLE_MS, false, { ref: false })]))) {
        await flush();
      }
      chunk = await next;
    }
  }

  close(): void {
    this.progress.clear();
    this.stream.destroy();
  }
}
