/** The last few megabytes that were written to a log file, so that they outlive its removal or truncation. */
import { entryAt, entrySize } from "../../protocol/log/format.ts";
import { Player, type TimeRange, widen } from "../../protocol/log/player.ts";
import { Receiver } from "../../protocol/receiver/receiver.ts";
import type { SavedState } from "../../protocol/receiver/saved-state.ts";
import { fastCrc32 } from "./native-crc.ts";

const BLOCK_BYTES = 1 << 20;
const MAX_BLOCKS = 4;

interface Block {
  /** Where it starts in the file, and the receiver's state there as JSON. */
  readonly offset: number;
  readonly state: string;
  readonly bytes: Buffer;
  length: number;
}

/** The end of a file, with the state from which it decodes. */
export interface Rescued {
  readonly offset: number;
  readonly state: SavedState;
  readonly bytes: Uint8Array;
  readonly times: TimeRange;
}

export class RecentEntries {
  private readonly blocks: Block[] = [];

  /** `state` gives the receiver's state before these entries. */
  add(entries: Uint8Array, offset: number, state: () => SavedState): void {
    let block = this.blocks.at(-1);
    if (!block || block.length + entries.length > block.bytes.length) {
      const bytes = Buffer.allocUnsafeSlow(Math.max(BLOCK_BYTES, entries.length));
      block = { offset, state: JSON.stringify(state()), bytes, length: 0 };
      if (this.blocks.push(block) > MAX_BLOCKS) this.blocks.shift();
    }
    block.bytes.set(entries, block.length);
    block.length += entries.length;
  }

  /** All entries from the first one that is wanted, given its end in the file and its time. */
  rescue(wanted: (end: number, time: number) => boolean): Rescued | undefined {
    for (const [index, { offset, bytes, length }] of this.blocks.entries()) {
      for (let at = 0, end = 0; at < length; at = end) {
        end = at + (entrySize(bytes, at) as number);
        if (wanted(offset + end, entryAt(bytes, at, end).time)) return rescueFrom(this.blocks.slice(index), at);
      }
    }
    return undefined;
  }
}

function rescueFrom(blocks: readonly Block[], start: number): Rescued {
  const all = Buffer.concat(blocks.map(({ bytes, length }) => bytes.subarray(0, length)));
  const receiver = new Receiver(fastCrc32);
  const player = new Player(receiver);
  const play = (from: number, to: number): TimeRange => {
    let times: TimeRange = null;
    for (let at = from, end = 0; at < to; at = end) {
      end = at + (entrySize(all, at) as number);
      player.entry(entryAt(all, at, end), at);
      times = widen(times, receiver.take());
    }
    return times;
  };
  receiver.restore(JSON.parse(blocks[0].state));
  play(0, start);
  const state = structuredClone(receiver.save());
  return { offset: blocks[0].offset + start, state, bytes: all.subarray(start), times: play(start, all.length) };
}
