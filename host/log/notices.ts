import type { LiveEvent } from "../../protocol/receiver/events.ts";
import type { Notice } from "../../protocol/receiver/select.ts";

/** Passes notices to the caller's handler. Without one, the first loss is a process warning, so that none is silent. */
export function noticeHandler(onNotice?: (notice: Notice) => void): (events: readonly LiveEvent[]) => void {
  let warned = false;
  const warn = (notice: Notice): void => {
    if (notice.kind === "log" && notice.lossy) process.emitWarning(notice.message, "WirebindWarning");
    if (warned || (notice.kind !== "gap" && notice.kind !== "damage")) return;
    warned = true;
    const what = notice.kind === "gap" ? `records were lost, ${notice.count} at the first gap` : notice.message;
    process.emitWarning(`${what}. Call report() for the totals, or pass onNotice to handle this.`, "WirebindWarning");
  };
  return (events) => {
    for (const event of events) if (event.kind !== "records") (onNotice ?? warn)(event);
  };
}
