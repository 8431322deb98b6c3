/**
 * Takes frames in bulk. A busy stream sends one frame after another that differs from the last only in its number, its
 * time and its values. Once the first has gone the general way, the rest need no decisions of their own.
 */
import { AT_BODY, AT_KIND, AT_SEQ, AT_TICKS, KIND_BATCH, KIND_SINGLE, TRAILER_BYTES } from "../wire/constants.ts";
import { MalformedFrame } from "../wire/item-reader.ts";
import { JUMP_MS } from "./clock.ts";
import type { Stamps } from "./decoded.ts";
import { AT_STAMPS, type Decoder, readStamps, starts } from "./decoder.ts";
import type { Frame } from "./frame.ts";
import type { History } from "./history.ts";
import type { FrameStore } from "./packed-event.ts";
import type { Timeline } from "./timeline.ts";

/** The words of a frame that the next must share: for each, its offset, the bits that count, and their value. */
const pattern: number[] = [];
let patternLength = 0;

/**
 * Keeps the frames that follow one which `decoder` has just put in the store, as far as they are alike, and sets
 * `frame.followers`. `seq` is the number of their first record.
 */
export function keepFollowers(frame: Frame, decoder: Decoder, store: FrameStore, seq: number): void {
  const { body, bytes, kind } = frame;
  const { view } = body;
  const start = body.end + TRAILER_BYTES - bytes;
  const count = store.length;
  const most = ((frame.wholeUntil - start) / bytes - 1) | 0;
  if (most <= 0 || !store.joins || (kind !== KIND_SINGLE && kind !== KIND_BATCH)) return;
  // Where streams take turns, this is as far as it gets.
  if (view.getUint32(start + bytes + AT_SEQ, true) !== seq >>> 0) return;

  patternLength = 0;
  expect(view, start, start + AT_KIND, start + AT_SEQ);
  let heads = start + AT_BODY;
  if (kind === KIND_BATCH) {
    expect(view, start, heads, starts[AT_STAMPS]);
    heads = starts[AT_STAMPS] + 2 * count;
  }
  for (let i = 0; i < decoder.sizes.length; i++) {
    expect(view, start, heads, starts[i]);
    heads = starts[i] + count * decoder.sizes[i];
  }
  const followers = countAlike(view, start, bytes, most, count);
  if (followers === 0) return;

  for (let i = 0; i < decoder.sizes.length; i++) starts[i] += bytes;
  store.keep(decoder, body, starts, seq, count, followers, bytes);
  try {
    decoder.check(store);
    frame.followers = followers;
  } catch (error) {
    // Each then goes the general way, which finds the one at fault.
    if (!(error instanceof MalformedFrame)) throw error;
  }
}

/** Adds the bytes from `from` up to `to`, of the frame at `start`, to the pattern. */
function expect(view: DataView, start: number, from: number, to: number): void {
  for (let at = from; at < to; at += 4) {
    const mask = to - at >= 4 ? -1 : (1 << (8 * (to - at))) - 1;
    pattern[patternLength++] = at - start;
    pattern[patternLength++] = mask;
    pattern[patternLength++] = view.getInt32(at, true) & mask;
  }
}

/** How many frames after the one at `start` fit the pattern, and go on from the one before in number and in time. */
function countAlike(view: DataView, start: number, bytes: number, most: number, count: number): number {
  const length = patternLength;
  let seq = view.getInt32(start + AT_SEQ, true);
  let ticks = view.getInt32(start + AT_TICKS, true);
  for (let found = 0, at = start + bytes; found < most; found++, at += bytes) {
    const before = ticks;
    seq = (seq + count) | 0;
    ticks = view.getInt32(at + AT_TICKS, true);
    if (view.getInt32(at + AT_SEQ, true) !== seq || (ticks - before) >>> 0 > JUMP_MS) return found;
    for (let i = 0; i < length; i += 3) {
      if ((view.getInt32(at + pattern[i], true) & pattern[i + 1]) !== pattern[i + 2]) return found;
    }
  }
  return most;
}

/**
 * Moves the timeline and the history past the followers, and gives their records times, none before `floor`. Returns
 * the last. The frame is left with the checksum and the arrival of the last follower.
 */
export function timeFollowers(
  frame: Frame,
  store: FrameStore,
  timeline: Timeline,
  history: History,
  floor: number,
): number {
  const { body, bytes, followers, arrivals, index } = frame;
  let { arrival } = frame;
  const { view } = body;
  const { uptimes, times, seq } = store;
  const count = (store.length / followers) | 0;
  const isBatch = frame.kind === KIND_BATCH;
  const one: Stamps = {
    uptimes,
    times,
    first: store.first,
    length: count,
    mended: false,
    timed: false,
  };
  let time = floor;
  let at = body.end + TRAILER_BYTES;
  const stamps = starts[AT_STAMPS] + bytes - at;
  for (let i = 0; i < followers; i++, at += bytes, one.first += count) {
    const ticks = view.getUint32(at + AT_TICKS, true);
    if (arrivals) arrival = arrivals[index + 1 + i];
    timeline.advance(ticks, arrival, true);
    history.add(seq + i * count, view.getUint32(at + bytes - 4, true));
    const uptime = timeline.uptime(timeline.elapsed);
    if (isBatch) {
      readStamps(view, at + stamps, count, ticks | 0, uptime, uptimes, one.first);
      timeline.mendStamps(one, timeline.elapsed);
    } else uptimes[one.first] = uptime;
    time = timeline.stamp(one, time);
  }
  store.timed = one.timed;
  frame.arrival = arrival;
  frame.crc = view.getUint32(at - 4, true);
  return time;
}
