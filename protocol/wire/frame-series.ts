/** Frames that lie end to end, checked with one CRC, since a native call costs more than the bytes of a frame do. */
import { AT_SIZE, CRC_HEAD, CRC_RESIDUE, MAX_FRAME_BYTES, MIN_FRAME_BYTES, TRAILER_BYTES } from "./constants.ts";
import type { Crc32 } from "./crc32.ts";
import { statedSize } from "./frame.ts";

/** A series is no longer than one frame may be, so damage is as sure to show as it is in a frame of that size. */
export const MAX_SERIES_BYTES = MAX_FRAME_BYTES;
export const MAX_SERIES_FRAMES = 304;

export class FrameSeries {
  count = 0;
  /** Where each frame starts, and then where the last ends. */
  readonly starts = new Int32Array(MAX_SERIES_FRAMES + 1);
  private readonly view: DataView;

  constructor(
    readonly bytes: Uint8Array,
    private readonly crc32: Crc32,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get end(): number {
    return this.starts[this.count];
  }

  restart(at: number): this {
    this.count = 0;
    this.starts[0] = at;
    return this;
  }

  /** Adds the frames that follow, as far as they state a valid size and do not pass `limit`. Returns where they end. */
  extend(limit: number): number {
    const { bytes, view, starts } = this;
    const last = Math.min(limit, starts[0] + MAX_SERIES_BYTES);
    let { count, end } = this;
    // Most frames start as the last one did, which saves looking at their bytes one by one.
    for (let size = 0, mark = 0, stated = 0; end + MIN_FRAME_BYTES <= last; ) {
      if (view.getInt32(end, true) !== mark || view.getInt32(end + AT_SIZE, true) !== stated || size === 0) {
        size = statedSize(bytes, end);
        mark = view.getInt32(end, true);
        stated = view.getInt32(end + AT_SIZE, true);
      }
      if (size === 0 || end + size > last || bytes[end + size - TRAILER_BYTES] !== CRC_HEAD) break;
      end += size;
      starts[++count] = end;
    }
    this.count = count;
    return end;
  }

  /** A good frame leaves the CRC at a constant, and mixing that into the next frame's first bytes starts it afresh. */
  areWhole(): boolean {
    this.toggle();
    const whole = this.crc32(this.bytes, this.starts[0], this.end) === CRC_RESIDUE;
    this.toggle();
    return whole;
  }

  private toggle(): void {
    const { view, starts, count } = this;
    for (let i = 1; i < count; i++) view.setInt32(starts[i], view.getInt32(starts[i], true) ^ CRC_RESIDUE, true);
  }
}
