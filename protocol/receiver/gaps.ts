/** The numbers of one stream that were passed over: counts them by cause, and takes back those that arrive late. */
import { ON_HOST } from "../schema/on-host.ts";
import type { Counts } from "./ledger.ts";
import type { SavedStream } from "./saved-state.ts";

type Stated = Record<"dropped" | "refused", number>;

interface Gap {
  readonly from: number;
  readonly to: number;
  /** What it was counted as, if anything. */
  cause: "earlier" | "lostOnWire" | "unreadable" | undefined;
  /** For the numbers before a checkpoint: its time. Frames from before that are in an older file; later ones are repeats. */
  readonly until?: number;
}

type Range = [from: number, to: number];

const CAUSES = ["dropped", "refused"] as const;
const MAX_GAPS = 256;

export class Gaps {
  /** The device's counters at the last heartbeat. */
  stated: Stated = { dropped: 0, refused: 0 };
  /** Gaps before this number have been forgotten, and stay counted. */
  completeFrom = 0;
  private readonly list: Gap[] = [];
  /** Missing since the last heartbeat, which may yet turn out to have been dropped or refused on the device. */
  private unexplained = 0;

  constructor(private readonly counts: Counts) {}

  save(): Pick<SavedStream, "dropped" | "refused" | "missing"> {
    const missing = this.list.filter(({ until }) => until === undefined).map(({ from, to }): Range => [from, to]);
    return { ...this.stated, missing: missing.length > 0 ? missing : undefined };
  }

  /** Reading starts at a checkpoint of this time, so the gaps before it are not this input's to count. */
  begin({ next, dropped, refused, missing = [] }: SavedStream, time: number | null): void {
    this.stated = { dropped, refused };
    if (next) this.list.push({ from: 0, to: next, cause: undefined, until: time ?? 0 });
    for (const [from, to] of missing) this.add(from, to - from, undefined);
  }

  add(from: number, count: number, cause: Gap["cause"]): void {
    if (cause) this.counts[cause] += count;
    if (cause === "lostOnWire") this.unexplained += count;
    if (count > 0) this.list.push({ from, to: from + count, cause });
    // The first stays, since it may be all that came before the input, which another file may bring.
    if (this.list.length > MAX_GAPS) this.completeFrom = this.list.splice(1, 1)[0].to;
  }

  has(number: number, arrival: number | null): boolean {
    return this.indexOf(number, arrival) >= 0;
  }

  /** Takes records that have arrived late off the counts. False if they were not missing. */
  fill(number: number, count: number, arrival: number | null): boolean {
    const index = this.indexOf(number, arrival);
    if (index < 0) return false;
    const gap = this.list[index];
    const rest = [
      { ...gap, to: number },
      { ...gap, from: number + count },
    ];
    this.list.splice(index, 1, ...rest.filter(({ from, to }) => from < to));
    let left = Math.min(count, gap.to - number);
    // A heartbeat gives only totals, so it may have put these among the drops.
    const causes = gap.cause === "lostOnWire" ? (["lostOnWire", "dropped", "refused"] as const) : [gap.cause];
    for (const cause of causes) {
      if (!cause) break;
      const taken = Math.min(left, this.counts[cause]);
      this.counts[cause] -= taken;
      left -= taken;
    }
    this.unexplained = Math.min(this.unexplained, this.counts.lostOnWire);
    return true;
  }

  countEarlierAsLost(): void {
    for (const gap of this.list) if (gap.cause === "earlier") gap.cause = "lostOnWire";
    this.counts.lostOnWire += this.counts.earlier;
    this.counts.earlier = 0;
  }

  /** Moves what a heartbeat's counters account for from `lostOnWire` to its true cause. `refusal` is the latest one's number. */
  explain(counters: Stated, refusal?: number): void {
    const { counts, stated } = this;
    if (ON_HOST && counters.dropped === stated.dropped && counters.refused === stated.refused) {
      this.unexplained = 0;
      return;
    }
    const [first] = this.list;
    // After a late join the totals overstate both causes. The latest refusal shows whether there were any since.
    if (refusal !== undefined && first?.cause === "earlier" && refusal < first.to) stated.refused = counters.refused;
    for (const cause of refusal === undefined ? CAUSES : CAUSES.toReversed()) {
      // The device also counts what it dropped before this input began, which is no part of any gap here.
      const explained = Math.min(this.unexplained, (counters[cause] - stated[cause]) >>> 0);
      stated[cause] = counters[cause];
      counts[cause] += explained;
      counts.lostOnWire -= explained;
      this.unexplained -= explained;
    }
    this.unexplained = 0;
  }

  private indexOf(number: number, arrival: number | null): number {
    return this.list.findIndex(
      ({ from, to, until }) =>
        from <= number && number < to && (until === undefined || (arrival ?? Number.POSITIVE_INFINITY) <= until),
    );
  }
}
