/** One boot of one device: its name, its time and its streams. It outlasts the session that first hears it. */
import { KIND_SCHEMA } from "../wire/constants.ts";
import { MIN_RATE } from "./clock.ts";
import type { Context } from "./context.ts";
import type { Frame } from "./frame.ts";
import { type Heartbeat, uptimeOf } from "./heartbeat.ts";
import { History, type Recall } from "./history.ts";
import type { SavedRun } from "./saved-state.ts";
import { type Placed, Stream } from "./stream.ts";
import { Timeline } from "./timeline.ts";

const MAX_STREAMS = 1024;

/** Records wait this long for a heartbeat to name their device. */
export const NAME_WAIT_MS = 15_000;

/** No board restarts faster. */
const REBOOT_MS = 100;

/** How many checksums of each stream are kept once the device has moved on to a later run. */
const KEPT_FRAMES = 64;

/** A port or a capture, within one session. */
export interface Place {
  readonly source: number;
  readonly label: string;
}

/** When a run's first and last new frames arrived, and which input and session had the last. */
export interface Heard {
  first: number | null;
  last: number | null;
  input: number;
  session: number;
}

/** What a run needs to know of the others. */
interface Others {
  readonly input: number;
  readonly session: number;
  uniqueName(run: Run, name: string): string;
  followsAnother(run: Run): boolean;
}

export class Run {
  readonly id: number;
  readonly heard: Heard;
  readonly streams = new Map<number, Stream>();
  /** Where it was last heard, and whether it is that source's present run. */
  place: Place;
  current = false;
  /** When its last frame arrived there, be it a repeat. */
  seen: number | null = null;
  timeline: Timeline;
  /** A stand-in until the first heartbeat. */
  device: string;
  /** Whether the wait for this session's first heartbeat is over. */
  settled = false;
  /** The number of the last heartbeat. */
  beat: number | null = null;
  /** Whether the input covers the run's start, so that every missing record counts as lost. */
  whole = false;
  reboot = false;
  /** It may be no new run, but a repeat of the one before. */
  doubtful = false;
  /** Whether an earlier run drew the same number, and how many did so within this one's first millisecond. */
  numberReused = false;
  copy = 0;
  /** The checksum of the last new frame, or NaN. A field that holds only numbers is not boxed anew for each frame. */
  lastCrc = Number.NaN;
  private lastStream: Stream | undefined;
  private readonly beats = new History();
  /** The timeline of an earlier session, until this one brings a new frame. */
  private earlier: Timeline | undefined;
  /** Whether an event has told of it, and whether it is among the reboots. */
  private announced = false;
  private counted = false;

  constructor(
    private readonly context: Context,
    private readonly others: Others,
    place: Place,
    first: Pick<Frame, "run" | "ticks" | "arrival">,
  ) {
    this.place = place;
    this.id = first.run;
    this.device = place.label;
    this.timeline = new Timeline(first.ticks);
    this.heard = { first: first.arrival, last: first.arrival, input: others.input, session: others.session };
  }

  save(): SavedRun {
    const { id, device, beat, whole, reboot, settled, timeline, heard } = this;
    const reused = this.numberReused ? this.copyAt(heard.last) : undefined;
    return {
      state: { id, device, beat, whole, reboot, named: settled, ...timeline.snapshot(), reused },
      clock: timeline.clock.snapshot(),
      streams: [...this.streams].map(([fingerprint, stream]) => [fingerprint, stream.save()]),
    };
  }

  /** Takes up a checkpoint. `known` says that earlier frames of this run have been read. */
  restore({ state, clock, streams }: SavedRun, known: boolean): void {
    this.timeline.restore(state, clock);
    this.seen = state.arrival;
    this.whole ||= state.whole;
    let follows = known && (this.whole || this.beat !== null);
    if (!known) {
      this.reboot = state.reboot;
      this.announced = state.named;
      this.numberReused ||= state.reused !== undefined;
      this.copy = state.reused ?? 0;
    }
    const unnamed = this.beat === null && state.beat !== null;
    if (unnamed) {
      this.device = state.device;
      follows = this.others.followsAnother(this);
      if (follows) this.followOn();
    }
    const at = { timeline: this.timeline, elapsed: state.elapsed, arrival: state.arrival };
    for (const [fingerprint, saved] of streams) this.stream(fingerprint).restore(saved, at, follows);
    if (state.beat !== null) this.beat = Math.max(state.beat, this.beat ?? 0);
    if (state.named && !this.announced) this.settle();
    this.settled = state.named;
    for (const stream of this.streams.values()) stream.release();
  }

  /** The run is heard again, in another session or on another port. Its times start afresh, as they did in `listen`. */
  resume(place: Place, ticks: number): void {
    this.place = place;
    this.earlier ??= this.timeline;
    this.timeline = new Timeline(ticks);
    this.settled = false;
  }

  /** Whether this may be the device that gives this name. */
  answersTo(name: string): boolean {
    const bare = (device: string): string => device.replace(/@[^@]*$/, "");
    return this.beat === null || this.device === name || bare(this.device) === name || bare(name) === this.device;
  }

  /** Whether the board has had the time to restart and make this frame since it was last heard. */
  couldRebootFor({ arrival, ticks }: Frame): boolean {
    const { last } = this.heard;
    return arrival !== null && last !== null && arrival - last >= Math.max(REBOOT_MS, MIN_RATE * ticks);
  }

  /** Compares a heartbeat or a data frame with what the run has sent. */
  recall(frame: Frame): Recall {
    const { heartbeat, seq } = frame;
    if (!heartbeat) return this.streams.get(frame.fingerprint)?.recall(frame) ?? "new";
    if (!this.answersTo(heartbeat.name)) return "different";
    const goesBack = heartbeat.rows.some((row) => (this.find(row.fingerprint)?.ahead(row.next) ?? 0) < 0);
    if (seq <= (this.beat ?? 0)) return this.beats.compare(seq, frame.crc);
    return !goesBack ? "new" : this.beats.compare(seq, frame.crc) === "same" ? "same" : "unknown";
  }

  /** Whether a frame with this run's number plainly goes on with it, so that no later one need be waited for. */
  expects(frame: Frame): boolean {
    if (frame.kind === KIND_SCHEMA) return true;
    if (frame.heartbeat) return this.recall(frame) === "new";
    const { timeline } = this;
    const ahead = this.find(frame.fingerprint)?.ahead(frame.seq) ?? frame.seq;
    if (ahead < 0) return false;
    if (!timeline.leaps(frame.ticks, frame.arrival)) return ahead === 0 || timeline.agrees(frame.ticks, frame.arrival);
    return ahead === 0 && timeline.isEarly(frame.ticks, frame.arrival);
  }

  /** Takes a frame that is known to be this run's. `later` is a new frame after it, a heartbeat if there is one. */
  take(frame: Frame, later?: Frame): void {
    const { heartbeat } = frame;
    this.seen = frame.arrival ?? this.seen;
    if (frame.kind === KIND_SCHEMA) {
      // Damage to a log may have taken the arrival of the heartbeat before it.
      this.heard.last ??= frame.arrival;
      this.passTime(frame);
      // Streams that hold no frames need it too, for their name.
      this.find(frame.fingerprint)?.release();
    } else if (!heartbeat) this.data(frame, later);
    else this.heartbeat(frame, heartbeat);
  }

  /** A short cut past `expects` and `take` for the usual data frame: its stream's next, made soon after the last. */
  takeNext(frame: Frame): boolean {
    const stream = this.find(frame.fingerprint);
    if (!stream?.isNext(frame) || this.timeline.leaps(frame.ticks, frame.arrival)) return false;
    this.advance(frame, true, undefined);
    stream.takeNext(frame);
    // The frame now stands for the last of those that were taken with it.
    if (frame.arrival !== null) this.seen = this.heard.last = frame.arrival;
    this.lastCrc = frame.crc;
    return true;
  }

  /** Takes a frame if it was asked for. It is old, so it tells nothing of the clock or of a reboot. */
  takeResent(frame: Frame, repeats: boolean): boolean {
    const stream = frame.holdsRecords && frame.run === this.id ? this.find(frame.fingerprint) : undefined;
    if (!stream?.askedFor(frame, repeats)) return false;
    stream.resent(frame, this.placed(frame, this.timeline.at(frame.ticks)));
    return true;
  }

  stopAsking(): void {
    for (const stream of this.streams.values()) stream.stopAsking();
  }

  /** The host's clock was set, by this much. */
  step(byMs: number): void {
    this.timeline.step(byMs);
    if (this.heard.last !== null) this.heard.last += byMs;
  }

  /** Stops waiting for a heartbeat, and delivers the records that waited under the name that the run has. */
  settle(): void {
    if (this.settled) return;
    this.settled = true;
    const { context, device } = this;
    const reboot = this.reboot && !this.announced;
    const doubtful = this.doubtful && !this.announced;
    this.announced = true;
    if (reboot) this.countReboot();
    if (doubtful) context.ledger.doubtfulRuns++;
    context.events.push({ kind: "run", device, reboot, ...(doubtful && { doubtful }), time: this.timeline.dateOf(0) });
    for (const stream of this.streams.values()) stream.release();
  }

  /** Frees most of its memory. What is left still tells a repeat of it from another run. */
  retire(): void {
    const { timeline } = this;
    this.timeline = new Timeline(0);
    this.timeline.restore(timeline.snapshot());
    this.earlier = undefined;
    this.beats.shrink(KEPT_FRAMES);
    for (const stream of this.streams.values()) stream.retire(KEPT_FRAMES);
  }

  private data(frame: Frame, later: Frame | undefined): void {
    const stream = this.stream(frame.fingerprint);
    const { timeline } = this;
    const ahead = stream.ahead(frame.seq);
    const moves = ahead >= 0 && !timeline.isOvertaken(frame, later);
    if (moves) this.advance(frame, ahead === 0, later?.heartbeat && uptimeOf(later.ticks, later.heartbeat));
    const elapsed = moves || this.passTime(frame) ? timeline.elapsed : timeline.at(frame.ticks);
    stream.frame(frame, this.placed(frame, elapsed));
  }

  placed({ ticks, crc, arrival, offset }: Frame, elapsed: number): Placed {
    const time = arrival ?? this.heard.last;
    const { timeline, numberReused, place } = this;
    const copy = numberReused ? this.copyAt(time) : 0;
    const { source } = place;
    return { timeline, elapsed, ticks, crc, arrival, offset, time, source, copy, numberReused };
  }

  private advance(frame: Frame, unbroken: boolean, stated: number | undefined): void {
    const { timeline, heard, others } = this;
    timeline.advance(frame.ticks, frame.arrival, unbroken, stated);
    if (this.earlier) timeline.continueFrom(this.earlier, stated);
    this.earlier = undefined;
    this.lastCrc = frame.crc;
    if (frame.arrival !== null) heard.last = frame.arrival;
    heard.input = others.input;
    heard.session = others.session;
    if (!this.settled && timeline.elapsed > NAME_WAIT_MS) this.settle();
  }

  /** A schema has no number, and an old frame may be new to this session. Either moves the time on, but never back. */
  private passTime({ kind, ticks, arrival }: Frame): boolean {
    const { timeline } = this;
    if ((kind !== KIND_SCHEMA && !this.earlier) || timeline.leaps(ticks, arrival)) return false;
    timeline.advance(ticks, arrival);
    if (!this.settled && timeline.elapsed > NAME_WAIT_MS) this.settle();
    return true;
  }

  private heartbeat(frame: Frame, heartbeat: Heartbeat): void {
    const { seq } = frame;
    const { timeline } = this;
    const stated = uptimeOf(frame.ticks, heartbeat);
    const isNew = this.recall(frame) === "new" || (seq === 0 && Number.isNaN(this.lastCrc) && this.beat === null);
    const first = this.beat === null || this.earlier !== undefined || !this.settled;
    this.beats.add(seq, frame.crc);
    if (isNew) this.advance(frame, seq === (this.beat ?? 0) + 1, stated);
    if (isNew || this.passTime(frame)) timeline.setUptime(stated, first);
    // A name is chosen once a session, so that it cannot change under a stream when another board comes or goes.
    if (this.beat === null || !this.settled) {
      this.device = this.others.uniqueName(this, this.beat === null ? heartbeat.name : this.device);
    }
    if (this.beat === null && this.others.followsAnother(this)) this.followOn();
    const streams = isNew ? heartbeat.rows.map((row) => this.stream(row.fingerprint)) : [];
    this.beat = Math.max(seq, this.beat ?? 0);
    this.settle();
    for (let i = 0; i < streams.length; i++)
      streams[i].heartbeat(heartbeat.rows[i], { timeline, elapsed: timeline.elapsed });
  }

  private countReboot(): void {
    if (!this.counted) this.context.ledger.reboots++;
    this.reboot = this.counted = true;
  }

  /** Its device was heard in an earlier run, so the input covers this one's start. */
  private followOn(): void {
    this.countReboot();
    if (this.doubtful) return;
    this.whole = true;
    for (const stream of this.streams.values()) stream.countEarlierAsLost();
  }

  private copyAt(time: number | null): number {
    const { first } = this.heard;
    return time === null || first === null || Math.floor(time) === Math.floor(first) ? this.copy : 0;
  }

  /** Most frames are of the same stream as the last, and a Map is slow with keys of 32 bits. */
  private find(fingerprint: number): Stream | undefined {
    if (this.lastStream?.fingerprint !== fingerprint) this.lastStream = this.streams.get(fingerprint);
    return this.lastStream;
  }

  private stream(fingerprint: number): Stream {
    const known = this.find(fingerprint);
    if (known) return known;
    if (this.streams.size >= MAX_STREAMS) {
      const [oldest] = this.streams.values();
      this.streams.delete(oldest.fingerprint);
      oldest.close();
    }
    const stream = new Stream(this.context, this, fingerprint);
    this.streams.set(fingerprint, stream);
    return stream;
  }
}
