/** One boot of one device: its name, its clock and its streams. */
import { Clock, type ClockState } from "./clock.ts";
import type { Reading } from "./events.ts";
import type { Heartbeat } from "./heartbeat.ts";
import type { Hub } from "./hub.ts";
import { Stream, type StreamState } from "./stream.ts";

const WRAP = 2 ** 32;
const MAX_STREAMS = 1024;

/** Records wait this long for a heartbeat to name their device. */
const NAME_WAIT_MS = 15_000;

/** Plain data, so that a checkpoint can hold it. */
export interface RunState {
  id: number;
  /** A stand-in until the first heartbeat. */
  device: string;
  /** The number of the last heartbeat. */
  beat: number | null;
  /** Whether the input covers the run's start, so that every missing record counts as lost. */
  whole: boolean;
  reboot: boolean;
  named: boolean;
  /** The ticks of the last frame, and the milliseconds from the first frame seen to that one. */
  ticks: number;
  elapsed: number;
  /** The uptime of the first frame seen. Only a heartbeat can say how many wraps it includes. */
  origin: number;
  arrival: number | null;
}

export interface SavedRun {
  state: RunState;
  clock: ClockState;
  streams: [fingerprint: number, state: StreamState][];
}

export class Run {
  readonly state: RunState;
  readonly clock: Clock;
  private readonly hub: Hub;
  private readonly streams = new Map<number, Stream>();

  constructor(hub: Hub, state: RunState, clock?: ClockState) {
    this.hub = hub;
    this.state = state;
    this.clock = new Clock(clock);
  }

  static restore(hub: Hub, saved: SavedRun): Run {
    const run = new Run(hub, saved.state, saved.clock);
    hub.enterRun(run.device, run.state.id);
    for (const [fingerprint, state] of saved.streams) run.add(fingerprint, state).resume();
    return run;
  }

  save(): SavedRun {
    const streams: SavedRun["streams"] = [...this.streams].map(([fingerprint, stream]) => [fingerprint, stream.state]);
    return { state: this.state, clock: this.clock.state, streams };
  }

  get device(): string {
    return this.state.device;
  }

  get named(): boolean {
    return this.state.named;
  }

  /** Whether a stream of this run could go on with this number. If not, the device has started again. */
  allows(fingerprint: number, seq: number): boolean {
    const floor = this.streams.get(fingerprint)?.floor;
    return floor === undefined || ((seq - floor) | 0) >= 0;
  }

  allowsHeartbeat(number: number, heartbeat: Heartbeat): boolean {
    return number > (this.state.beat ?? 0) && heartbeat.rows.every((row) => this.allows(row.fingerprint, row.next));
  }

  /** Moves the run's time on to a frame's ticks. `arrival` is null where the input has no host clock. */
  advance(ticks: number, arrival: number | null): void {
    const { state } = this;
    let step = (ticks - state.ticks) | 0;
    if (arrival !== null && state.arrival !== null) {
      // Ticks alone cannot tell a board that was unplugged for a month from one whose clock went back.
      const away = arrival - state.arrival;
      if (away > WRAP / 4) step += Math.round((away - step) / WRAP) * WRAP;
    }
    state.ticks = ticks;
    state.elapsed += step;
    if (arrival !== null) {
      state.arrival = arrival;
      this.clock.observe(state.elapsed, arrival);
    }
    if (!state.named && state.elapsed > NAME_WAIT_MS) this.settleName();
  }

  /** The host's clock was set, by this much. */
  step(byMs: number): void {
    this.clock.step(byMs);
    this.state.arrival = null;
  }

  heartbeat(number: number, device: string, { wraps, rows }: Heartbeat): void {
    const { state } = this;
    state.device = device;
    state.origin = wraps * WRAP + state.ticks - state.elapsed;
    this.settleName();
    for (const row of rows) this.stream(row.fingerprint).heartbeat(row, state.elapsed);
    state.beat = number;
  }

  stream(fingerprint: number): Stream {
    const known = this.streams.get(fingerprint);
    if (known) return known;
    // A stream that the last heartbeat did not list has opened since, so the input covers its start.
    const next = this.state.whole || this.state.beat !== null ? 0 : null;
    return this.add(fingerprint, { next, dropped: 0, refused: 0, time: 0 });
  }

  /** A schema has arrived: streams that hold no frames need it too, for their name. */
  refresh(fingerprint: number): void {
    this.streams.get(fingerprint)?.release();
  }

  uptime(elapsed: number): number {
    return this.state.origin + elapsed;
  }

  dateOf(elapsed: number): Date | null {
    return this.clock.known ? new Date(Math.round(this.clock.peek(elapsed))) : null;
  }

  /** Gives records their wall-clock times, none before `floor`, and returns the last. */
  stamp(records: Reading[], floor: number): number {
    const { clock } = this;
    if (!clock.known) return floor;
    let time = floor;
    for (const record of records) {
      time = Math.max(time, Math.round(clock.timeOf(record.uptimeMs - this.state.origin)));
      (record as { time: Date | null }).time = new Date(time);
    }
    return time;
  }

  end(): void {
    this.settleName();
    for (const stream of this.streams.values()) stream.end();
  }

  private add(fingerprint: number, state: StreamState): Stream {
    if (this.streams.size >= MAX_STREAMS) {
      const [oldest] = this.streams.values();
      this.streams.delete(oldest.fingerprint);
      oldest.end();
    }
    const stream = new Stream(this.hub, this, fingerprint, state);
    this.streams.set(fingerprint, stream);
    return stream;
  }

  private settleName(): void {
    const { state } = this;
    if (state.named) return;
    state.named = true;
    const last = this.hub.enterRun(state.device, state.id);
    state.reboot ||= last !== undefined && (last !== state.id || state.whole);
    if (state.reboot) this.hub.ledger.reboots++;
    this.hub.events.push({ kind: "run", device: state.device, reboot: state.reboot, time: this.dateOf(0) });
    for (const stream of this.streams.values()) stream.release();
  }
}
