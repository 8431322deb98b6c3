import type { Report } from "../../protocol/receiver/events.ts";
import { printable } from "../../protocol/receiver/printable.ts";
import { describeRefusal } from "../../protocol/receiver/refusals.ts";

/** What `flash` says of each stream that has had records, and refused them all. */
export function refusalWarnings(report: Report): string[] {
  return report.streams
    .filter(({ records, refused }) => refused > 0 && records === 0)
    .map(
      ({ type, refusal }) =>
        `Warning: every ${printable(type)} record so far was ${describeRefusal(refusal)}. Change the value or its type.`,
    );
}
