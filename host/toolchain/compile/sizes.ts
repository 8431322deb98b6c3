import { layoutOf } from "../../../protocol/schema/layout.ts";
import type { RecordShape } from "../../../protocol/schema/types.ts";
import { AT_BODY, MAX_FRAME_BYTES, TRAILER_BYTES } from "../../../protocol/wire/constants.ts";
import { maxVariableBytes } from "../../../protocol/wire/limits.ts";

/** The most records that fit one frame, with every head at its widest. */
export function maxBatchOf(type: RecordShape): number {
  const room = MAX_FRAME_BYTES - AT_BODY - TRAILER_BYTES;
  const layout = layoutOf(type);
  if (!layout) return Math.floor((room - 2) / (maxVariableBytes(type) + 3));
  return Math.floor((room - 1 - 5 * (layout.groups.length + 1)) / (layout.recordBytes + 2));
}
