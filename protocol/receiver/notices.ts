import { ON_HOST } from "../schema/on-host.ts";
import type { LiveEvent } from "./events.ts";
import { describeRefusal } from "./refusals.ts";
import type { Notice } from "./select.ts";

export type Warn = (message: string) => void;

/** Passes notices to the caller's handler. Without one, it warns of the first loss and the first refusal. */
export function noticeHandler(
  onNotice: ((notice: Notice) => void) | undefined,
  warn: Warn,
): (events: readonly LiveEvent[]) => void {
  const warned = new Set<string>();
  const warnOnce = (notice: Notice): void => {
    if (ON_HOST && notice.kind === "log" && notice.lossy) warn(notice.message);
    const what = faultOf(notice);
    const topic = notice.kind === "refused" ? "refusal" : "loss";
    if (!what || warned.has(topic)) return;
    warned.add(topic);
    warn(`${what}. Call report() for the totals, or pass onNotice to handle this.`);
  };
  return (events) => {
    for (const event of events) if (event.kind !== "records") (onNotice ?? warnOnce)(event);
  };
}

function faultOf(notice: Notice): string | undefined {
  if (notice.kind === "gap") return `records were lost, ${notice.count} at the first gap`;
  if (notice.kind === "refused") return `a record was ${describeRefusal(notice)}`;
  return notice.kind === "damage" ? notice.message : undefined;
}
