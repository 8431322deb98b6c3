/** Why a stream's records are refused, as its heartbeats tell. */
import type { RecordType } from "../schema/types.ts";
import { explainRefusal, type Refusal } from "../wire/refusal.ts";
import type { RefusalReason } from "./events.ts";
import { printable } from "./printable.ts";

export class LatestRefusal {
  reason: RefusalReason | undefined;
  private latest: Refusal | undefined;
  private isNews = false;

  hear(refusal: Refusal | undefined): void {
    if (!refusal || refusal.seq === this.latest?.seq) return;
    this.latest = refusal;
    this.isNews = true;
  }

  /** Gives each refusal once. The words come from the type, so it may have to wait for the schema. */
  take(type: RecordType): (RefusalReason & { seq: number }) | undefined {
    if (!this.latest || !this.isNews) return undefined;
    this.isNews = false;
    this.reason = explainRefusal(type, this.latest);
    return { ...this.reason, seq: this.latest.seq };
  }
}

/** What follows a count of records. A board that was flashed by release 0.1 gives no reason. */
export function describeRefusal(why: RefusalReason | undefined): string {
  return why
    ? printable(`refused: ${why.field} (${why.reason})`)
    : "refused on the device (a value did not fit its field)";
}
