import type { LiveEvent } from "../../protocol/receiver/events.ts";
import { describeRefusal } from "../../protocol/receiver/refusals.ts";
import type { Notice } from "../../protocol/receiver/select.ts";

/** Passes notices to the caller's handler. Without one, the first loss and the first refusal are process warnings. */
export function noticeHandler(onNotice?: (notice: Notice) => void): (events: readonly LiveEvent[]) => void {
  const warned = new Set<string>();
  const warn = (notice: Notice): void => {
    if (notice.kind === "log" && notice.lossy) process.emitWarning(notice.message, "WirebindWarning");
    const what = faultOf(notice);
    const topic = notice.kind === "refused" ? "refusal" : "loss";
    if (!what || warned.has(topic)) return;
    warned.add(topic);
    process.emitWarning(`${what}. Call report() for the totals, or pass onNotice to handle this.`, "WirebindWarning");
  };
  return (events) => {
    for (const event of events) if (event.kind !== "records") (onNotice ?? warn)(event);
  };
}

function faultOf(notice: Notice): string | undefined {
  if (notice.kind === "gap") return `records were lost, ${notice.count} at the first gap`;
  if (notice.kind === "refused") return `a record was ${describeRefusal(notice)}`;
  return notice.kind === "damage" ? notice.message : undefined;
}
