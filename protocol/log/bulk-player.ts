/**
 * A Player for reading a file. Most entries hold a frame or two, so it puts those of one port end to end, where they are
 * checked and taken in bulk as a capture's are.
 */
import type { Receiver } from "../receiver/receiver.ts";
import { FrameSeries, MAX_SERIES_BYTES, MAX_SERIES_FRAMES } from "../wire/frame-series.ts";
import type { EntrySink } from "./entry-scanner.ts";
import { ENTRY, type Entry } from "./format.ts";
import { Player } from "./player.ts";

/** Frames that are taken in bulk must not arrive so far apart that the board's ticks may have wrapped. */
const MAX_PAUSE_MS = 3_600_000;

export class BulkPlayer implements EntrySink {
  private readonly player: Player;
  /** The entries that wait, their frames, and when each of those arrived. */
  private entries: Entry[] = [];
  private readonly series: FrameSeries;
  private readonly arrivals = new Float64Array(MAX_SERIES_FRAMES);

  constructor(private readonly receiver: Receiver) {
    this.player = new Player(receiver);
    this.series = new FrameSeries(new Uint8Array(MAX_SERIES_BYTES), receiver.checksum);
  }

  get checkpoint(): number {
    return this.player.checkpoint;
  }

  entry(entry: Entry, offset: number): void {
    if (this.entries.length > 0 && !this.goesOn(entry)) this.pause();
    if (this.add(entry)) return;
    this.pause();
    this.player.entry(entry, offset);
  }

  torn(): void {
    this.pause();
    this.player.torn();
  }

  stray(bytes: Uint8Array, after?: Entry): void {
    this.pause();
    this.player.stray(bytes, after);
  }

  pause(): void {
    const { entries, series, receiver } = this;
    if (entries.length === 0) return;
    if (series.areWhole()) {
      const { source, time } = entries[entries.length - 1];
      receiver.reach(time);
      receiver.source(source).feedSeries(series, this.arrivals);
    } else for (const entry of entries) this.player.entry(entry, 0);
    this.entries = [];
    series.restart(0);
  }

  private goesOn({ source, time, payload }: Entry): boolean {
    const last = this.entries[this.entries.length - 1];
    const fits = this.series.end + payload.length <= MAX_SERIES_BYTES;
    return fits && source === last.source && Math.abs(time - last.time) <= MAX_PAUSE_MS;
  }

  /** Keeps the entry if it holds nothing but frames. A wait for frames that were asked for may end at any entry. */
  private add(entry: Entry): boolean {
    const { kind, payload, time } = entry;
    const { series, arrivals } = this;
    const { count, end } = series;
    const until = end + payload.length;
    if (kind !== ENTRY.data || until === end || until > MAX_SERIES_BYTES || this.receiver.isAsking) return false;
    series.bytes.set(payload, end);
    if (series.extend(until) !== until) {
      series.count = count;
      return false;
    }
    for (let i = count; i < series.count; i++) arrivals[i] = time;
    this.entries.push(entry);
    return true;
  }
}
