/** Gives each frame of one source to its run. While that is in doubt, frames are held until a later one settles it. */
import { ON_HOST } from "../schema/on-host.ts";
import { KIND_SCHEMA } from "../wire/constants.ts";
import { type Frame, HELD_FRAME_BYTES } from "./frame.ts";
import { Match } from "./match.ts";
import { NAME_WAIT_MS, type Place, type Run } from "./run.ts";
import type { Runs } from "./runs.ts";
import type { SavedRun } from "./saved-state.ts";

const MAX_HELD_BYTES = 8 << 20;

/** A board that always draws the same number has many runs to compare with. */
const MAX_CANDIDATES = 8;

/** If an input opens with damage this soon after boot, the run's first records count as lost, not as earlier. */
const BOOT_MS = 1000;

/** A board sends a heartbeat each second, so one that was heard this lately has not been moved to another port. */
const STILL_THERE_MS = 2000;

export class Router {
  /** Whether the source has had damage. */
  damaged = false;
  private attached: Run | undefined;
  private held: Frame[] = [];
  private heldBytes = 0;
  private matches: Match[] = [];
  private holdsHeartbeat = false;
  /** The last frames were known from an earlier session. */
  private overlapping = false;

  constructor(
    private readonly runs: Runs,
    readonly place: Place,
  ) {}

  /** Undefined also once its board has turned up on another port. */
  get run(): Run | undefined {
    return this.attached?.place === this.place ? this.attached : undefined;
  }

  /** The run number in the last frame. */
  get number(): number | undefined {
    return this.held.length > 0 ? this.held[0].run : this.run?.id;
  }

  get device(): string {
    const { run } = this;
    return run && run.id === this.number ? run.device : this.place.label;
  }

  restore(saved: SavedRun): void {
    this.attached = this.runs.restore(this.place, saved);
    this.overlapping =
      (saved.state.arrival ?? 0) < (this.attached.heard.last ?? 0) && this.attached.heard.session !== this.runs.session;
  }

  /** Takes a frame that was asked for. While others are held, one that has come before may be a reboot's. */
  takeResent(frame: Frame): boolean {
    return this.run?.takeResent(frame, this.held.length === 0) === true;
  }

  frame(frame: Frame): void {
    const { undecided } = this.runs;
    const { run } = this;
    if (undecided.size > 0) {
      for (const other of undecided) if (other !== this) other.expire(frame);
    } else if (ON_HOST && run?.id === frame.run && frame.holdsRecords && !this.overlapping && run.takeNext(frame))
      return;
    this.route(frame);
    if (frame.heartbeat && this.held.length === 0) this.runs.heartbeatOn(this.place);
  }

  /** Decides on the frames that are held, with what is known now. */
  flush(): void {
    while (this.held.length > 0) this.decide();
  }

  /** Another source has had this frame. If this one has gone silent, it stops waiting: soon, if its board may have moved. */
  expire({ run, arrival }: Frame): void {
    const silence = (arrival ?? 0) - (this.held.at(-1)?.arrival ?? Number.POSITIVE_INFINITY);
    if (silence > (run === this.number ? STILL_THERE_MS : NAME_WAIT_MS)) this.flush();
  }

  /** Takes a frame that came on another source, if it goes on from those that are held here. */
  adopt(frame: Frame): boolean {
    const last = this.held[this.held.length - 1];
    const step = (frame.ticks - last.ticks) | 0;
    if (frame.run !== last.run || frame.opensRun || step < 0 || step > STILL_THERE_MS) return false;
    this.hold(frame);
    return true;
  }

  end(): void {
    this.flush();
    if (this.run) this.runs.leave(this.run, true);
  }

  private route(frame: Frame, later?: Frame): void {
    if (frame.run !== this.number && this.isMisplaced(frame)) return;
    if (this.held.length > 0 && (frame.run !== this.held[0].run || frame.opensRun)) {
      const visiting = frame.run === this.run?.id && frame.run !== this.held[0].run;
      while (this.held.length > 0) this.decide(visiting);
    }
    const { run } = this;
    // Where recordings overlap, a frame that would go on with one run may be known already as part of the next.
    const isPlain = this.held.length === 0 && (!this.overlapping || frame.kind === KIND_SCHEMA);
    if (isPlain && run?.id === frame.run && run.expects(frame)) run.take(frame, later);
    else this.hold(frame);
  }

  /** Bytes that are cut out of a log can leave one port's frames under the head of another's entry. */
  private isMisplaced(frame: Frame): boolean {
    if (this.number === undefined || frame.run === this.run?.id) return false;
    for (const other of this.runs.undecided) if (other !== this && other.adopt(frame)) return true;
    const owner = this.runs.present().find((run) => run.id === frame.run && isStillThere(run, frame));
    if (!owner?.expects(frame) || !owner.timeline.agrees(frame.ticks, frame.arrival)) return false;
    owner.take(frame);
    return true;
  }

  private hold(found: Frame): void {
    const frame = found.copy();
    if (this.held.length === 0) {
      this.matches = this.candidates(frame);
      this.runs.undecided.add(this);
      // Its own board has evidently left, and may turn up on another port at once.
      if (this.run && this.run.id !== frame.run && frame.arrival !== null) this.run.seen = Number.NEGATIVE_INFINITY;
    }
    this.held.push(frame);
    this.heldBytes += HELD_FRAME_BYTES + frame.bytes;
    if (frame.heartbeat) this.holdsHeartbeat = true;
    for (const match of this.matches) match.add(frame);

    const best = this.matches.find(({ belongs }) => belongs !== false);
    // The next frame shows whether the port's own run goes on.
    if (!best && this.held.length === 1 && this.run && this.senderOf(frame)) return;
    if (!best || (best.belongs && this.hasEnough(best, frame)) || this.heldBytes > MAX_HELD_BYTES) this.decide();
  }

  /** Whether the frames up to this one also settle the board's name, and what its clock has done. */
  private hasEnough({ run, goesOn }: Match, frame: Frame): boolean {
    const isNew = frame.kind !== KIND_SCHEMA && run.recall(frame) === "new";
    if (isNew && ((frame.ticks - this.held[0].ticks) | 0) > NAME_WAIT_MS) return true;
    return run === this.run ? !goesOn || (isNew && run.expects(frame)) : this.holdsHeartbeat;
  }

  private candidates(frame: Frame): Match[] {
    const { runs, run: own } = this;
    const wasAlive = ({ heard }: Run): boolean =>
      heard.session !== runs.session &&
      frame.arrival !== null &&
      frame.arrival >= (heard.first ?? 0) &&
      frame.arrival <= (heard.last ?? 0);
    const hasMoved = (run: Run): boolean =>
      !isStillThere(run, frame) && (frame.kind === KIND_SCHEMA || run.recall(frame) === "new" || wasAlive(run));
    const free = runs.numbered(frame.run, this.place).filter((run) => run === own || !run.current || hasMoved(run));
    const follows = (run: Run): boolean => this.overlapping && own !== undefined && runs.isLater(run, own);
    const repeats = (run: Run): boolean => this.overlapping && run === own && !frame.opensRun;
    const present = free.filter((run) => run === own);
    const next = free.filter(follows).slice(-1);
    const ordered = frame.opensRun ? [...next, ...present, ...free] : [...present, ...next, ...free];
    ordered.unshift(...ordered.filter(wasAlive));
    return [...new Set(ordered)]
      .slice(0, MAX_CANDIDATES)
      .map((run) => new Match(run, runs.session, follows(run) || repeats(run)));
  }

  /** `visiting`: the source's own run has gone on since, so the held frames have not taken its place. */
  private decide(visiting = false): void {
    const { held, matches, holdsHeartbeat } = this;
    this.held = [];
    this.heldBytes = 0;
    this.holdsHeartbeat = false;
    this.runs.undecided.delete(this);
    for (const match of matches) match.end(visiting);
    const match = this.choose(matches, holdsHeartbeat);
    const run = match?.run ?? (visiting ? this.senderOf(held[0]) : undefined) ?? this.begin(held[0], matches);
    if (match) {
      this.overlapping = !match.goesOn && run.heard.session !== this.runs.session;
      if (run !== this.run && !visiting && (match.goesOn || this.overlapping)) {
        this.attach(run);
        run.resume(this.place, held[0].ticks);
      }
    }
    const news = held.filter((frame) => frame.kind !== KIND_SCHEMA && run.recall(frame) === "new");
    const later = news.find((frame) => frame.heartbeat) ?? news.at(-1);
    const decided = match?.frames ?? 1;
    for (const frame of held.slice(0, decided)) run.take(frame, later);
    for (const frame of held.slice(decided)) this.route(frame, later);
  }

  private choose(matches: Match[], heardName: boolean): Match | undefined {
    const fitting = matches.filter(({ belongs }) => belongs);
    // Only the latest run of a device can go on. An earlier one with the same number is merely further behind.
    const [best] = fitting.filter((match) => !match.goesOn || this.runs.isLatest(match.run));
    if (!best || heardName || best.run === this.run || !best.goesOn) return best;
    return fitting.every(({ run }) => run.beat === null || run.device === best.run.device) ? best : undefined;
  }

  /** The run on another port that has sent these very records before. A cut in the log may have put their repeat here. */
  private senderOf(frame: Frame): Run | undefined {
    if (!frame.holdsRecords || frame.run === this.run?.id) return undefined;
    return this.runs.present().find((run) => run.id === frame.run && run.recall(frame) === "same");
  }

  private begin(first: Frame, rejected: Match[]): Run {
    const before = this.run;
    const run = this.runs.begin(this.place, first);
    const atBoot = first.opensRun || (first.ticks < BOOT_MS && (before !== undefined || this.damaged));
    run.whole = atBoot && (first.opensRun || before !== undefined || rejected.length === 0);
    run.reboot = atBoot && before !== undefined;
    run.doubtful = rejected.some(({ doubtful }) => doubtful);
    this.overlapping = false;
    this.attach(run);
    return run;
  }

  private attach(run: Run): void {
    if (this.run) this.runs.leave(this.run);
    this.attached = run;
    this.runs.enter(run);
  }
}

function isStillThere({ seen }: Run, { arrival }: Frame): boolean {
  return arrival === null || seen === null || arrival - seen < STILL_THERE_MS;
}
