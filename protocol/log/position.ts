/** A place in a log from which reading can go on. It is plain data, so it can be stored. */
export interface LogPosition {
  /** The name that the file was written under, and the id that finds it under any other. */
  readonly path: string;
  readonly id: string;
  /** The checkpoint to start decoding from, and the end of the entries whose events have been given. */
  readonly checkpoint: number;
  readonly offset: number;
  /** If frames in earlier files still wait for a schema or a name: those files, and where to start in the first. */
  readonly waiting?: { readonly ids: readonly string[]; readonly checkpoint: number };
}

/** A schema may never come, so a position reaches only this far back for the frames that wait for one. */
const MAX_BYTES_BACK = 64 << 20;
const MAX_FILES_BACK = 64;

/** Keeps a reader's position. A checkpoint leaves out frames that wait, so decoding must start before those. */
export class PositionTracker {
  position: LogPosition | undefined;
  /** The events of the present file up to this offset have been given before. */
  skipTo = 0;
  private file: Pick<LogPosition, "path" | "id"> | undefined;
  private checkpoint = 0;
  private waiting: LogPosition["waiting"];
  private isWaiting = false;
  private bytesInEarlierFiles = 0;

  constructor(private from: LogPosition | undefined) {}

  /** Reading moves on to this log file, or to another kind of input. Returns the offset to resume at, if there is one. */
  enter(file: Pick<LogPosition, "path" | "id"> | undefined): number | undefined {
    const { from, position, waiting } = this;
    const isCarried = file && position && this.isWaiting;
    this.waiting = isCarried
      ? { checkpoint: this.checkpoint, ...waiting, ids: [...(waiting?.ids ?? []), position.id] }
      : undefined;
    this.bytesInEarlierFiles = isCarried ? this.bytesInEarlierFiles + position.offset - this.checkpoint : 0;
    const isFirst = this.file === undefined;
    this.file = file;
    this.position = undefined;
    this.checkpoint = this.skipTo = 0;
    if (!from || !file) return undefined;
    const earlier = from.waiting?.ids.indexOf(file.id) ?? -1;
    if (earlier >= 0) {
      this.skipTo = Number.POSITIVE_INFINITY;
      this.checkpoint = isFirst && earlier === 0 ? (from.waiting?.checkpoint ?? 0) : 0;
    } else if (from.id === file.id) {
      this.skipTo = from.offset;
      this.checkpoint = isFirst ? from.checkpoint : 0;
      this.from = undefined;
    }
    return isFirst && this.skipTo > 0 ? this.checkpoint : undefined;
  }

  reach(lastCheckpoint: number, offset: number, isWaiting: boolean): void {
    const back = this.bytesInEarlierFiles + offset - this.checkpoint;
    this.isWaiting = isWaiting;
    if (!isWaiting || back > MAX_BYTES_BACK || (this.waiting?.ids.length ?? 0) > MAX_FILES_BACK) {
      this.checkpoint = Math.max(this.checkpoint, lastCheckpoint);
      this.waiting = undefined;
      this.bytesInEarlierFiles = 0;
    }
    const { file, checkpoint, waiting } = this;
    this.position = file && { path: file.path, id: file.id, checkpoint, offset, waiting };
  }
}
