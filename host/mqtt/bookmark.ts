/** How far into a log each broker has acknowledged, kept in a small JSON file beside it. */
import { closeSync, openSync, readFileSync, statSync } from "node:fs";
import { rename, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { crc32 } from "../../protocol/wire/crc32.ts";
import { codeOf, fileError } from "../io/errors.ts";
import { readAt } from "../log/checkpoints.ts";
import type { LogPosition } from "../log/reader.ts";
import { seriesFrom } from "../log/series.ts";

const VERSION = 1;
const CHECKED_BYTES = 256;

interface Mark {
  readonly file: string;
  readonly checkpoint: number;
  readonly offset: number;
  /** Of the bytes before the offset. It tells this log from a new one of the same name, or one that a power cut shortened. */
  readonly crc: number;
}

export class Bookmark {
  /** Everything before it has been acknowledged. */
  position: LogPosition | undefined;
  private readonly path: string;
  private readonly marks: Record<string, Mark>;
  private saved: LogPosition | undefined;
  private saving = Promise.resolve();
  private complained = false;

  constructor(
    private readonly log: string,
    private readonly destination: string,
    private readonly onNotice: (message: string) => void,
  ) {
    this.path = `${log}.mqtt.json`;
    this.marks = this.load();
    const mark = this.marks[destination];
    if (!mark) return;
    const position = { path: join(dirname(log), String(mark.file)), checkpoint: mark.checkpoint, offset: mark.offset };
    const sane = Number.isInteger(mark.checkpoint) && mark.checkpoint >= 0 && mark.checkpoint <= mark.offset;
    if (sane && crcBefore(position) === mark.crc) this.position = this.saved = position;
    else onNotice(`${position.path} is not as it was when last published, so publishing starts at the log's beginning`);
  }

  /** The files that hold what is left, oldest first. Older ones may have been removed. */
  files(): string[] {
    return seriesFrom(this.position?.path ?? this.log);
  }

  bytesLeft(): number {
    const left = (path: string): number =>
      statSync(path).size - (path === this.position?.path ? this.position.offset : 0);
    return this.files().reduce((sum, path) => sum + left(path), 0);
  }

  /** Never fails, and is not synced: a position that is lost costs only repeats. */
  save(): Promise<void> {
    this.saving = this.saving.then(async () => {
      const { position, saved } = this;
      const crc =
        position && (position.path !== saved?.path || position.offset !== saved.offset) && crcBefore(position);
      if (!position || typeof crc !== "number") return;
      const { path, checkpoint, offset } = position;
      this.marks[this.destination] = { file: basename(path), checkpoint, offset, crc };
      try {
        await writeFile(`${this.path}.tmp`, `${JSON.stringify({ version: VERSION, marks: this.marks }, null, 2)}\n`);
        await rename(`${this.path}.tmp`, this.path);
        this.saved = position;
      } catch (error) {
        if (!this.complained)
          this.onNotice(`${fileError("write", this.path, error).message}; a restart will repeat messages`);
        this.complained = true;
      }
    });
    return this.saving;
  }

  private load(): Record<string, Mark> {
    let stored: { version?: number; marks?: Record<string, Mark> } | undefined;
    try {
      stored = JSON.parse(readFileSync(this.path, "utf8"));
    } catch (error) {
      if (codeOf(error) === "ENOENT") return {};
      if (!(error instanceof SyntaxError)) throw fileError("read", this.path, error);
    }
    if ((stored?.version ?? 0) > VERSION) {
      throw new Error(`a newer Wirebind wrote ${this.path}. Upgrade, or remove it to publish the whole log again.`);
    }
    if (stored?.version === VERSION && typeof stored.marks === "object") return { ...stored.marks };
    this.onNotice(`${this.path} is damaged, so publishing starts at the log's beginning`);
    return {};
  }
}

/** Undefined if the file is gone or too short. */
function crcBefore({ path, offset }: LogPosition): number | undefined {
  let fd: number | undefined;
  try {
    fd = openSync(path, "r");
    const length = Math.min(CHECKED_BYTES, offset);
    const bytes = readAt(fd, offset - length, length);
    return bytes.length === length ? crc32(bytes) : undefined;
  } catch {
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
