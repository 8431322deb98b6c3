/**
 * Decides whether some frames belong to a known run that has their number. If their counters go back, they are repeats
 * or a reboot that drew the same number. See "Repeats and reboots" in docs/identity.md.
 */
import { KIND_SCHEMA } from "../wire/constants.ts";
import { JUMP_MS, MIN_RATE } from "./clock.ts";
import type { Frame } from "./frame.ts";
import type { Run } from "./run.ts";

/** Frames that retrace a run from its start are taken for a reboot after this many, or this long at a board's own pace. */
const MAX_RETRACED_FRAMES = 16;
const MAX_RETRACED_MS = 2000;

/** How much later than the others a run's last frame may have arrived. */
const JITTER_MS = 50;
/** Frames that arrive over this long are no burst. */
const MIN_PACED_MS = 200;

export class Match {
  /** Undefined until a frame decides it. */
  belongs: boolean | undefined;
  /** How many frames the decision is about, and whether any of them is new to the run. */
  frames = 0;
  goesOn = false;
  /** They were taken for another run only so that no record is lost. */
  doubtful = false;
  /** The run was last heard in an earlier session, so these frames may be another recording of the same bytes. */
  private readonly recordedBefore: boolean;
  /** The first and last of the frames that go back. */
  private first: Frame | undefined;
  private last: Frame | undefined;
  private fromStart = false;
  /** A run's first heartbeat came, but with no arrival. */
  private untimedStart = false;
  private identical = 0;
  /** How many of them hold records that would be dropped as repeats, and how many records that are missing. */
  private atStake = 0;
  private missing = 0;

  /** `overlapping` says that the frames before these repeated an earlier recording, which goes on with this run. */
  constructor(
    readonly run: Run,
    session: number,
    private readonly overlapping: boolean,
  ) {
    this.recordedBefore = run.heard.session !== session;
  }

  add(frame: Frame): void {
    if (frame.heartbeat && !this.run.answersTo(frame.heartbeat.name)) this.belongs = this.doubtful = false;
    if (this.belongs !== undefined) return;
    this.frames++;
    if (frame.kind === KIND_SCHEMA) return;
    const recall = this.run.recall(frame);
    // Damage to a log has taken its arrival, so the frames after it are better evidence.
    const isUntimed = frame.arrival === null && this.run.heard.last !== null;
    if (recall === "different") this.belongs = false;
    else if (isUntimed && (this.first || recall !== "new")) this.untimedStart ||= frame.opensRun;
    else if (recall === "new") this.goOnWith(frame);
    else this.goBackTo(frame, recall);
  }

  /** No more frames will come in time. `passing` says that the port's own run has gone on since. */
  end(passing: boolean): void {
    const { first, last } = this;
    if (this.belongs !== undefined) return;
    if (passing || this.overlapping) this.belongs = true;
    else if (!first || !last) this.belongs = !this.untimedStart || this.recordedBefore;
    else if (this.isCovered(last)) this.belongs = true;
    else if ((this.missing > 0 && this.startsAlike(last)) || (!this.recordedBefore && this.isTooSoon(last)))
      this.belongs = true;
    else if (this.isEarlyRepeat(first, last)) this.belongs = true;
    else if (this.fromStart || this.seemsLive(last)) this.reject(last);
    else if (this.identical > 0 || this.atStake === 0) this.belongs = this.identical > 0 || !this.recordedBefore;
    else this.reject(last);
  }

  private goBackTo(frame: Frame, recall: "same" | "missing" | "unknown"): void {
    if (!this.first) {
      // A run that was joined late may have its start in another file.
      const startFound = recall !== "same" && this.recordedBefore && !this.arrivesAfter(frame);
      this.fromStart = frame.seq === 0 && !startFound;
    }
    this.first ??= frame;
    this.last = frame;
    if (recall === "missing") this.missing++;
    else if (frame.holdsRecords) this.atStake++;
    if (recall === "same") this.identical++;

    const couldReboot = this.fromStart || this.run.couldRebootFor(frame);
    if (recall === "same" && (!couldReboot || this.overlapping || this.isCovered(frame))) this.belongs = true;
    else if (recall === "same" && this.isTooSoon(frame)) this.belongs = true;
    else if (this.seemsLive(frame) && this.hostSpan(frame) > MAX_RETRACED_MS) this.reject(frame);
    else if (this.fromStart && this.frames > MAX_RETRACED_FRAMES) this.reject(frame);
  }

  private goOnWith(frame: Frame): void {
    const { first, last, run } = this;
    this.goesOn = true;
    if (last && this.seemsLive(last) && this.hostSpan(last) > MIN_PACED_MS) this.reject(last);
    else if (last && this.atStake > 0 && this.seemsLive(last) && !this.isComparable(frame)) this.reject(last);
    else if (!first || !last || this.isTooSoon(frame)) this.belongs = true;
    else {
      // Had the board not restarted, its next frame would not follow on from a repeat of all that it ever sent.
      const retraced =
        first.opensRun && this.atStake + this.missing > 0 && (Number.isNaN(run.lastCrc) || run.lastCrc === last.crc);
      if ((this.fromStart && retraced) || this.seemsLive(frame)) this.reject(frame);
      else this.belongs = true;
    }
  }

  private reject(last: Frame): void {
    this.belongs = false;
    this.doubtful = this.atStake > 0 && !(this.seemsLive(last) && this.hostSpan(last) > 0);
  }

  /** A frame says nothing of a restart if the board's clock has been set before it. */
  private isComparable({ ticks, arrival }: Frame): boolean {
    return !this.run.timeline.leaps(ticks, arrival);
  }

  private hostSpan(frame: Frame): number {
    return (frame.arrival ?? 0) - (this.first?.arrival ?? frame.arrival ?? 0);
  }

  /** Whether the frames up to this one arrived as a restarted board would send them. Repeats come in a burst. */
  private seemsLive(frame: Frame): boolean {
    const deviceSpan = (frame.ticks - (this.first?.ticks ?? 0)) | 0;
    const hadTime = [this.first ?? frame, frame].every((each) => this.run.couldRebootFor(each));
    return hadTime && this.hostSpan(frame) >= deviceSpan / 2 - JITTER_MS;
  }

  /** Whether the clocks rule out a restart. They cannot where a capture is played faster than it was made. */
  private isTooSoon({ arrival, ticks }: Frame, isPaced = this.run.timeline.clock.live): boolean {
    return isPaced && arrival !== null && arrival - (this.run.heard.last ?? 0) < MIN_RATE * ticks - JITTER_MS;
  }

  /**
   * The same, for a run whose rate is not measured yet. That is weaker evidence, so the frames must lack the first
   * heartbeat, which a reboot in a capture would have, and it takes longer if no checksums vouch for them.
   */
  private isEarlyRepeat(first: Frame, last: Frame): boolean {
    if (this.recordedBefore || first.opensRun || this.untimedStart) return false;
    const neededMs = this.identical < this.atStake ? MAX_RETRACED_MS : MIN_PACED_MS;
    return this.isTooSoon(last, this.run.timeline.clock.pacedMs >= neededMs);
  }

  /** Whether an earlier recording has the run alive at the moment that this frame arrived. */
  private isCovered({ arrival }: Frame): boolean {
    const { first, last } = this.run.heard;
    if (!this.recordedBefore || arrival === null || first === null || last === null) return false;
    return arrival >= first - JUMP_MS && arrival <= last;
  }

  private arrivesAfter({ arrival }: Frame): boolean {
    return arrival !== null && arrival > (this.run.heard.last ?? arrival);
  }

  /** Whether a frame from before the run was first heard puts its boot at about the same time. */
  private startsAlike({ arrival, ticks }: Frame): boolean {
    const { heard, timeline } = this.run;
    if (arrival === null || heard.last === null || arrival > heard.last) return false;
    const before = (timeline.ticks - ticks) | 0;
    return Math.abs(heard.last - arrival - before * timeline.clock.rate) < JUMP_MS + before / 100;
  }
}
