/** Reads one file that may grow, and notices when it no longer holds what was read from it. */
import { fstatSync, statSync } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import { headOf } from "../../protocol/log/format.ts";
import { readAt } from "./checkpoints.ts";
import { type FileInfo, infoOfOpen } from "./folder.ts";
import { CHUNK_BYTES, gunzipped } from "./input.ts";

/** This much before the offset is checked at each read, since a file that was truncated may have grown past it again. */
const CHECKED_BYTES = 256;
const NO_BYTES: Buffer = Buffer.alloc(0);

export class GrowingFile {
  /** Of the next read, in the content: after unpacking, if the file is gzipped. */
  offset = 0;
  truncated = false;
  private last = NO_BYTES;
  private unpacked: AsyncGenerator<Uint8Array> | undefined;

  private constructor(
    readonly handle: FileHandle,
    readonly info: FileInfo,
  ) {}

  /** Undefined if the file is too short to be known, or is not the one with this id. */
  static async open(path: string, id?: string): Promise<GrowingFile | undefined> {
    const handle = await open(path);
    const info = infoOfOpen(handle.fd, path);
    if (info && info.id === (id ?? info.id)) return new GrowingFile(handle, info);
    await handle.close();
    return undefined;
  }

  isAt(path: string): boolean {
    return !this.truncated && statSync(path, { throwIfNoEntry: false })?.ino === fstatSync(this.handle.fd).ino;
  }

  seek(offset: number): void {
    this.offset = offset;
    this.last = NO_BYTES;
  }

  /** Goes to the place that was reached in the file that this is a copy of. False if the bytes there differ. */
  takeOver(original: GrowingFile): boolean {
    this.offset = original.offset;
    this.last = original.last;
    return this.info.gzipped || this.isIntact();
  }

  /** Empty if there is no more for now. */
  async read(onDamage: (reason: string) => void): Promise<Uint8Array> {
    if (this.info.gzipped) {
      this.unpacked ??= this.unpack(onDamage);
      return (await this.unpacked.next()).value ?? NO_BYTES;
    }
    const bytes = await this.readAt(this.offset);
    this.truncated ||= !this.isIntact();
    if (this.truncated) return NO_BYTES;
    this.offset += bytes.length;
    this.last = Buffer.concat([this.last, bytes.subarray(-CHECKED_BYTES)]).subarray(-CHECKED_BYTES);
    return bytes;
  }

  async close(): Promise<void> {
    await this.unpacked?.return(undefined);
    await this.handle.close();
  }

  private isIntact(): boolean {
    const { handle, info, last, offset } = this;
    return (
      headOf(readAt(handle.fd, 0, CHECKED_BYTES))?.id === info.id &&
      readAt(handle.fd, offset - last.length, last.length).equals(last)
    );
  }

  private async readAt(offset: number): Promise<Buffer> {
    const { buffer, bytesRead } = await this.handle.read(Buffer.allocUnsafe(CHUNK_BYTES), 0, CHUNK_BYTES, offset);
    return buffer.subarray(0, bytesRead);
  }

  private async *unpack(onDamage: (reason: string) => void): AsyncGenerator<Uint8Array> {
    let at = 0;
    for await (const bytes of gunzipped(this.packed(), onDamage)) {
      at += bytes.length;
      const wanted = bytes.subarray(Math.max(0, bytes.length - (at - this.offset)));
      this.offset += wanted.length;
      if (wanted.length > 0 || bytes.length === 0) yield wanted;
    }
  }

  private async *packed(): AsyncGenerator<Uint8Array> {
    for (let at = 0; ; ) {
      const bytes = await this.readAt(at);
      at += bytes.length;
      yield bytes;
    }
  }
}
