/** How far into a log each broker has acknowledged, kept in a small JSON file beside it. */
import { closeSync, openSync, readFileSync } from "node:fs";
import { rename, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import type { LogPosition } from "../../protocol/log/position.ts";
import { crc32 } from "../../protocol/wire/crc32.ts";
import { codeOf, fileError } from "../io/errors.ts";
import { readAt } from "../log/checkpoints.ts";
import {
  type FileInfo,
  fileAfter,
  filesBeside,
  findFile,
  firstWithContent,
  infoOf,
  laterFiles,
} from "../log/folder.ts";
import { nameInSeries } from "../log/series.ts";

const VERSION = 1;
const CHECKED_BYTES = 256;

/** Release 0.1 wrote no `id` or `waiting`, and passes over them. */
interface Mark {
  readonly file: string;
  readonly id?: string;
  readonly checkpoint: number;
  readonly offset: number;
  /** Of the bytes before the offset. It tells a file that a power cut has shortened. Absent if the file had moved. */
  readonly crc?: number;
  readonly waiting?: LogPosition["waiting"];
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
    readonly log: string,
    private readonly destination: string,
    private readonly onNotice: (message: string) => void,
  ) {
    this.path = `${log}.mqtt.json`;
    this.marks = this.load();
    const mark = this.marks[destination];
    this.position = (mark && this.resume(mark)) ?? startOf(firstWithContent(log));
  }

  bytesLeft(): number {
    const { position } = this;
    const file = position && findFile(position.path, position.id);
    if (!file) return infoOf(position?.path ?? this.log)?.size ?? 0;
    return laterFiles([file.path]).reduce((sum, path) => sum + (infoOf(path)?.size ?? 0), file.size - position.offset);
  }

  /** Never fails, and is not synced: a position that is lost costs only repeats. */
  save(): Promise<void> {
    this.saving = this.saving.then(async () => {
      const { position, saved } = this;
      if (!position || (position.id === saved?.id && position.offset === saved.offset)) return;
      const { path, id, checkpoint, offset, waiting } = position;
      const file = infoOf(path);
      const crc = file?.id === id ? crcBefore(file, offset) : undefined;
      this.marks[this.destination] = { file: basename(path), id, checkpoint, offset, crc, waiting };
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

  /** Where to go on from a stored mark. Undefined for the log's beginning. */
  private resume({ file: name, id, checkpoint, offset, crc, waiting }: Mark): LogPosition | undefined {
    const path = join(dirname(this.log), String(name));
    const isSane = Number.isInteger(checkpoint) && checkpoint >= 0 && checkpoint <= offset;
    const holds = (file: FileInfo | undefined): boolean => {
      if (!file || !isSane || (id && file.id !== id)) return false;
      return id && (file.gzipped || crc === undefined)
        ? file.gzipped || file.size >= offset
        : crcBefore(file, offset) === crc;
    };
    const there = infoOf(path);
    const files = holds(there) && !waiting ? [there as FileInfo] : filesBeside(path);
    const file = files.find(holds);
    if (file) {
      const isKept =
        Array.isArray(waiting?.ids) && waiting.ids.every((each) => files.some((other) => other.id === each));
      if (waiting && !isKept)
        this.onNotice("a file with records that waited for their schema is gone, so they cannot be published");
      return { path, id: file.id, checkpoint, offset, waiting: isKept ? waiting : undefined };
    }
    const cut = files.find((each) => each.id === id);
    const next = cut ?? (typeof id === "string" ? fileAfter(id, path, files) : undefined);
    const fate = cut || !id ? "" : ": it is gone, with any records that were not yet published";
    this.onNotice(
      `${path} is not as it was when last published${fate}. Publishing starts at the beginning of ${next?.path ?? "the log"}`,
    );
    return startOf(next, path);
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

/** `name` is one that a file of the same series was written under. */
function startOf(file: FileInfo | undefined, name = file?.path): LogPosition | undefined {
  return file && { path: nameInSeries(file.path, name as string), id: file.id, checkpoint: 0, offset: 0 };
}

/** Undefined if the file is gone or too short. */
function crcBefore({ path }: FileInfo, offset: number): number | undefined {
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
