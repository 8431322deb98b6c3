/** All that the dashboard holds in memory, within one budget however long it runs. */
import { streamKey } from "../../../protocol/receiver/ledger.ts";
import type { Clock, Line, Range, StreamName } from "../api.ts";
import type { Feed } from "./packer.ts";
import { Recent } from "./recent.ts";
import { type Era, PRESENT, Series } from "./series.ts";
import { SettingsHistory } from "./settings.ts";
import { Track } from "./track.ts";

export const MAX_SERIES = 512;
const MAX_DEVICES = 512;

/** Shared equally among the streams. A log's earlier sessions may take as much again. */
const SERIES_BYTES = 96 << 20;
const CONSOLE_BYTES = 2 << 20;
const REBOOTS_BYTES = 200 << 10;
const LINE_BYTES = 100;

export interface Device {
  readonly name: string;
  /** By era. A reboot is a record with no fields, so that a board that never stops rebooting costs no more. */
  readonly reboots: readonly Track[];
  rebootCount: number;

  lastSeen: number | null;
}

export class Model {
  readonly devices = new Map<string, Device>();
  readonly series = new Map<string, Series>();
  /** By era. */
  readonly console = [new Recent<Line>(() => CONSOLE_BYTES), new Recent<Line>(() => CONSOLE_BYTES)];
  readonly settings = new SettingsHistory();
  consoleLines = 0;
  range: Range | null = null;
  /** Records that are not shown: those with no time, and those of streams beyond the most that are kept. */
  untimed = 0;
  unkept = 0;

  constructor(readonly clock: Clock) {}

  add({ batches, lines, reboots, settings, untimed }: Feed, era: Era = PRESENT): void {
    this.untimed += untimed;
    for (const batch of batches) {
      const series = this.find(batch) ?? this.addSeries(batch);
      if (series) {
        series.add(batch, era);
        this.seen(batch.device, series.tracks[era].from);
        this.seen(batch.device, series.tracks[era].to);
      } else this.unkept += batch.count;
    }
    for (const { device, time, text } of lines) {
      this.console[era].push({ time, device, cells: [text] }, time, LINE_BYTES + 2 * text.length);
      this.seen(device, time);
      this.consoleLines++;
    }
    for (const { device, time } of reboots) {
      const seen = this.seen(device, time);
      seen?.reboots[era].append(Float64Array.of(time), [], false, 0);
      if (seen && era === PRESENT) seen.rebootCount++;
    }
    for (const snapshot of settings) {
      // The first values may date from long before anyone listened, and must not stretch the plots back to then.
      if (this.settings.add(snapshot, era)) this.seen(snapshot.device, snapshot.time);
    }
  }

  find(name: StreamName): Series | undefined {
    return this.series.get(streamKey(name));
  }

  /** About how many records of all streams the log has in a range, which is what reading it costs. */
  countBetween({ from, to }: Range): number {
    let sum = 0;
    for (const { tracks } of this.series.values()) for (const track of tracks) sum += track.countBetween(from, to);
    return sum;
  }

  private addSeries(name: StreamName): Series | undefined {
    if (this.series.size === MAX_SERIES) return undefined;
    const added = new Series(name, () => SERIES_BYTES / this.series.size);
    this.series.set(streamKey(name), added);
    for (const { tracks, rows } of this.series.values()) for (const store of [...tracks, ...rows]) store.shrink();
    return added;
  }

  private seen(name: string, time: number): Device | undefined {
    this.range = { from: Math.min(time, this.range?.from ?? time), to: Math.max(time, this.range?.to ?? time) };
    if (!this.devices.has(name) && this.devices.size < MAX_DEVICES) {
      const reboots = this.console.map(() => new Track(() => REBOOTS_BYTES));
      this.devices.set(name, { name, reboots, rebootCount: 0, lastSeen: null });
    }
    const device = this.devices.get(name);
    if (device) device.lastSeen = Math.max(time, device.lastSeen ?? time);
    return device;
  }
}
