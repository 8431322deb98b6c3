/** Moves a stream's window in time. Every move is a change of the URL. */
import type { Range } from "../api.ts";
import { DAY } from "./format.ts";
import { go, isFixed, shownRoute, type Window } from "./route.ts";

const MIN_SPAN_MS = 2;
const MAX_SPAN_MS = 36500 * DAY;
/** Moves that follow one another this closely are one step for the back button. */
const GESTURE_MS = 500;

export class Timeline {
  /** More records may come. */
  growing = false;
  /** The last step of a gesture. */
  private moved: { to: Window; at: number } | undefined;

  constructor(private readonly shown: () => Range) {}

  get range(): Range {
    return this.shown();
  }

  get span(): number {
    return this.range.to - this.range.from;
  }

  /** Whether the window keeps up with new records. */
  get following(): boolean {
    return this.growing && !isFixed(shownRoute().window);
  }

  show(window: Window, gesture = false): void {
    const replace =
      gesture && shownRoute().window === this.moved?.to && performance.now() - (this.moved?.at ?? 0) < GESTURE_MS;
    const to = isFixed(window) ? tidy(window) : window;
    this.moved = gesture ? { to, at: performance.now() } : undefined;
    go({ stream: shownRoute().stream, window: to }, replace);
  }

  togglePause(): void {
    if (this.growing) this.show(this.following ? this.range : { last: Math.round(this.span) });
  }

  /** Multiplies the span, keeping `anchor` in its place. With no anchor, a live window stays live. */
  zoom(factor: number, anchor?: number, gesture = false): void {
    const { from, to } = this.range;
    const span = Math.max(MIN_SPAN_MS, Math.min(MAX_SPAN_MS, this.span * factor));
    const at = anchor ?? (from + to) / 2;
    const start = at - ((at - from) * span) / this.span;
    const staysLive = anchor === undefined && this.following;
    this.show(staysLive ? { last: Math.round(span) } : { from: start, to: start + span }, gesture);
  }

  /** Moves by a share of the span. */
  pan(share: number, gesture = false): void {
    const by = share * this.span;
    this.show({ from: this.range.from + by, to: this.range.to + by }, gesture);
  }
}

/** Rounds to what the eye can tell apart, for a short URL. */
function tidy({ from, to }: Range): Range {
  const lack = Math.max(0, MIN_SPAN_MS - (to - from)) / 2;
  const digits = to - from < 1000 ? 2 : 0;
  return { from: Number((from - lack).toFixed(digits)), to: Number((to + lack).toFixed(digits)) };
}
