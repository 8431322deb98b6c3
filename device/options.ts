import { DEFAULT_DELAY_MS, MAX_DELAY_MS } from "./pacing.ts";
import type { StreamOptions } from "./types.ts";

/** Sending sooner than asked keeps the promise, so a delay that is too long for a stamp is cut and not refused. */
export function delayOf(maxDelayMs: number | undefined): number {
  const delay = Math.min(maxDelayMs ?? DEFAULT_DELAY_MS, MAX_DELAY_MS);
  return delay > 1 ? delay | 0 : 1;
}

/** Reads a stream's options on the board, where the build could not. */
export function withOptions<Port, Stream>(
  name: string,
  maxBatch: number,
  open: (port: Port, batch: number, maxDelayMs: number, compress?: boolean) => Stream,
): (port: Port, options?: StreamOptions) => Stream {
  return (port, options) => {
    const asked = options || {};
    const batch = asked.batch ?? 1;
    if (batch === (batch | 0) && batch > 0 && batch <= maxBatch) {
      return open(port, batch, delayOf(asked.maxDelayMs), asked.compress);
    }
    throw new Error(`${name}: batch must be 1 to ${maxBatch}, to fit a frame`);
  };
}
