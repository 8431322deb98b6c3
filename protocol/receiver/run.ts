/** One boot of one device: its name, its time and its streams. */
import type { Context } from "./context.ts";
import type { Heartbeat } from "./heartbeat.ts";
import type { SavedRun } from "./saved-state.ts";
import { Stream } from "./stream.ts";
import { Timeline } from "./timeline.ts";

const MAX_STREAMS = 1024;

/** Records wait this long for a heartbeat to name their device. */
const NAME_WAIT_MS = 15_000;

export class Run {
  readonly id: number;
  readonly timeline: Timeline;
  /** A stand-in until the first heartbeat. */
  device: string;
  /** Whether the wait for the device's name is over. */
  named = false;
  /** The number of the last heartbeat. */
  beat: number | null = null;
  /** Whether the input covers the run's start, so that every missing record counts as lost. */
  whole = false;
  reboot = false;
  private readonly context: Context;
  private readonly streams = new Map<number, Stream>();

  constructor(context: Context, id: number, device: string, ticks: number) {
    this.context = context;
    this.id = id;
    this.device = device;
    this.timeline = new Timeline(ticks);
  }

  save(): SavedRun {
    const { id, device, beat, whole, reboot, named, timeline } = this;
    return {
      state: { id, device, beat, whole, reboot, named, ...timeline.save() },
      clock: timeline.clock.save(),
      streams: [...this.streams].map(([fingerprint, stream]) => [fingerprint, stream.save()]),
    };
  }

  restore({ state, clock, streams }: SavedRun): void {
    ({ beat: this.beat, whole: this.whole, reboot: this.reboot, named: this.named } = state);
    this.timeline.restore(state);
    this.timeline.clock.restore(clock);
    this.context.enterRun(this.device, this.id);
    for (const [fingerprint, saved] of streams) this.stream(fingerprint).restore(saved);
  }

  /** Whether a stream of this run could go on with this number. If not, the device has started again. */
  allows(fingerprint: number, seq: number): boolean {
    const floor = this.streams.get(fingerprint)?.floor;
    return floor === undefined || ((seq - floor) | 0) >= 0;
  }

  allowsHeartbeat(number: number, heartbeat: Heartbeat): boolean {
    return number > (this.beat ?? 0) && heartbeat.rows.every((row) => this.allows(row.fingerprint, row.next));
  }

  /** Moves the run's time on to a frame's ticks. */
  advance(ticks: number, arrival: number | null): void {
    this.timeline.advance(ticks, arrival);
    if (!this.named && this.timeline.elapsed > NAME_WAIT_MS) this.settleName();
  }

  heartbeat(number: number, device: string, { wraps, rows }: Heartbeat): void {
    this.device = device;
    this.timeline.setWraps(wraps);
    this.settleName();
    for (const row of rows) this.stream(row.fingerprint).heartbeat(row, this.timeline.elapsed);
    this.beat = number;
  }

  stream(fingerprint: number): Stream {
    const known = this.streams.get(fingerprint);
    if (known) return known;
    if (this.streams.size >= MAX_STREAMS) {
      const [oldest] = this.streams.values();
      this.streams.delete(oldest.fingerprint);
      oldest.end();
    }
    // A stream that the last heartbeat did not list has opened since, so the input covers its start.
    const stream = new Stream(this.context, this, fingerprint, this.whole || this.beat !== null ? 0 : null);
    this.streams.set(fingerprint, stream);
    return stream;
  }

  /** A schema has arrived. Streams that hold no frames need it too, for their name. */
  refresh(fingerprint: number): void {
    this.streams.get(fingerprint)?.release();
  }

  end(): void {
    this.settleName();
    for (const stream of this.streams.values()) stream.end();
  }

  private settleName(): void {
    if (this.named) return;
    const { context, device } = this;
    this.named = true;
    const last = context.enterRun(device, this.id);
    this.reboot ||= last !== undefined && (last !== this.id || this.whole);
    if (this.reboot) context.ledger.reboots++;
    context.events.push({ kind: "run", device, reboot: this.reboot, time: this.timeline.dateOf(0) });
    for (const stream of this.streams.values()) stream.release();
  }
}
