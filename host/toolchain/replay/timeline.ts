/** When each row of a recording is sent. The time column itself travels unchanged, as a field. */
import { describe } from "../../../protocol/bind/problems.ts";
import type { Row } from "../../../protocol/formats/table/layout.ts";
import { counted } from "../../io/quantities.ts";
import { DAY_MS } from "./clocks.ts";
import { type TimeColumn, UNTIMED_STEP_MS } from "./time-column.ts";

/** A row that is this little out of order is late, and the clock has not been set back. */
const JITTER_MS = 1000;

/** The board's heartbeats have to bridge each gap, and one mistyped time must not make millions of them. */
const LONGEST_STEP_MS = 50 * 365 * DAY_MS;

/** Turns recorded times into ms from the first row, which never run backwards. */
export class Timeline {
  elapsedMs = 0;
  private rows = 0;
  /** A recorded time, less the elapsed time that goes with it. */
  private origin: number | undefined;
  private readonly backward: Oddity = { count: 0, line: 0 };
  private readonly unread: Oddity = { count: 0, line: 0 };
  private unreadCell = "";
  private readonly shortened: Oddity = { count: 0, line: 0 };

  constructor(private readonly time: TimeColumn) {}

  next(row: Row): number {
    const time = this.time.clock?.(row);
    if (this.rows++ > 0 && this.time.clock === undefined) this.elapsedMs += UNTIMED_STEP_MS;
    if (time === undefined && this.time.clock) {
      if (this.unread.count === 0) this.unreadCell = this.time.cells.map((cell) => row.cells[cell]).join(" ");
      tally(this.unread, row);
    }
    if (time === undefined) return this.elapsedMs;
    this.origin ??= time - this.elapsedMs;
    const step = time - this.origin - this.elapsedMs;
    if (step < -1e-3) tally(this.backward, row);
    if (step > LONGEST_STEP_MS) tally(this.shortened, row);
    // To the microsecond, or the error of a fraction in binary would make 199 ms of 200.
    this.elapsedMs = Math.round((this.elapsedMs + Math.min(LONGEST_STEP_MS, Math.max(0, step))) * 1000) / 1000;
    if (step < -JITTER_MS || step > LONGEST_STEP_MS) this.origin = time - this.elapsedMs;
    return this.elapsedMs;
  }

  notes(): string[] {
    const { backward, unread, shortened } = this;
    const at = ({ count, line }: Oddity): string => `${counted(count, "row")}, first at line ${line}`;
    return [
      this.time.description,
      unread.count > 0 &&
        `the time cannot be read at ${at(unread)}, which has ${describe(this.unreadCell)}; such a row is sent at once, in its place`,
      backward.count > 0 && `time goes backwards at ${at(backward)}; such a row is sent at once, in its place`,
      shortened.count > 0 && `time jumps by over 50 years at ${at(shortened)}; the pace takes that as 50`,
    ].filter((note) => note !== false);
  }
}

interface Oddity {
  count: number;
  line: number;
}

function tally(oddity: Oddity, row: Row): void {
  if (oddity.count++ === 0) oddity.line = row.line;
}
