/** The settings of every device over time. */
import { streamKey } from "../../../protocol/receiver/ledger.ts";
import { counted } from "../../io/quantities.ts";
import { type Change, type Entry, type Plot, type Range, type SettingsState, type StreamName, within } from "../api.ts";
import type { Snapshot } from "./packer.ts";
import { Recent } from "./recent.ts";
import { EARLIER, type Era, PRESENT } from "./series.ts";

const MAX_TYPES = 512;
/** Shared equally among the settings. A log's earlier sessions may take as much again. */
const HISTORY_BYTES = 16 << 20;
const ENTRY_BYTES = 150;
const MAX_LISTED = 50;
const MAX_NAMED_FIELDS = 4;

/** Its text is empty if there is nothing before it to differ from. */
interface Step extends Change {
  readonly entries: readonly Entry[];
}

interface Timeline extends StreamName {
  /** Both by era. */
  readonly steps: readonly Recent<Step>[];
  readonly latest: (Step | undefined)[];
}

export class SettingsHistory {
  /** Starts at random, so that a page can tell a restarted server from one where nothing has changed. */
  version = Math.floor(Math.random() * 2 ** 30);
  /** Some changes did not fit in memory. */
  incomplete = false;
  private readonly timelines = new Map<string, Timeline>();

  /** Tells whether the values differ from those before. A reboot that brings back the defaults is a change too. */
  add(snapshot: Snapshot, era: Era): boolean {
    const timeline = this.timelines.get(streamKey(snapshot)) ?? this.addTimeline(snapshot);
    if (!timeline) return false;
    const step = following(timeline.latest[era], snapshot, snapshot.missed);
    if (!step) return false;
    const steps = timeline.steps[era];
    steps.push(step, step.time, ENTRY_BYTES * (1 + step.entries.length));
    timeline.latest[era] = step;
    this.incomplete ||= Number.isFinite(steps.forgotten);
    this.version++;
    return step.text !== "";
  }

  states(range: Range): SettingsState[] {
    return [...this.timelines.values()].map((timeline) => {
      const { device, type } = timeline;
      const steps = stepsOf(timeline);
      const latest = steps[steps.length - 1];
      const then = steps.findLast(({ time }) => Math.floor(time) <= range.to);
      const forgotten = timeline.steps.some(({ forgotten }) => forgotten > (then?.time ?? range.to));
      const changes = changesIn(steps, range).reverse();
      return {
        device,
        type,
        latest: latest.entries,
        earlier: then === latest ? undefined : then && !forgotten ? then.entries : null,
        changes: changes.slice(0, MAX_LISTED),
        moreChanges: Math.max(0, changes.length - MAX_LISTED),
      };
    });
  }

  marks(device: string, range: Range, pixels: number): Plot["changes"] {
    const marks = new Map<number, Plot["changes"][number]>();
    for (const timeline of this.timelines.values()) {
      for (const change of timeline.device === device ? changesIn(stepsOf(timeline), range) : []) {
        const pixel = Math.floor((pixels * (change.time - range.from)) / (range.to - range.from || 1));
        marks.set(pixel, { ...change, count: (marks.get(pixel)?.count ?? 0) + 1 });
      }
    }
    return [...marks.values()];
  }

  private addTimeline({ device, type }: StreamName): Timeline | undefined {
    if (this.timelines.size === MAX_TYPES) {
      this.incomplete = true;
      return undefined;
    }
    const steps = [EARLIER, PRESENT].map(() => new Recent<Step>(() => HISTORY_BYTES / this.timelines.size));
    const added = { device, type, steps, latest: [] };
    this.timelines.set(streamKey(added), added);
    for (const timeline of this.timelines.values()) for (const each of timeline.steps) each.shrink();
    return added;
  }
}

/** The earlier sessions are read while the present one goes on, so the two are joined only when they are asked for. */
function stepsOf({ steps, latest }: Timeline): Step[] {
  const [first, ...rest] = steps[PRESENT].items();
  const joint = first?.text === "" ? following(latest[EARLIER], first) : first;
  return steps[EARLIER].items().concat(joint ?? [], rest);
}

/** Undefined if nothing has changed. */
function following(before: Step | undefined, next: Pick<Step, "time" | "entries">, missed = 0): Step | undefined {
  const { time, entries } = next;
  if (!before) return { time, entries, text: "" };
  const unheard = missed > 0 && `after ${counted(missed, "change")} that did not arrive`;
  const text = [differences(before.entries, entries), unheard].filter(Boolean).join(", ");
  return text ? { time, entries, text } : undefined;
}

function changesIn(steps: readonly Step[], range: Range): Change[] {
  return steps.filter(({ time, text }) => text && within(range, time)).map(({ time, text }) => ({ time, text }));
}

/** Fields are matched by name and unit, as those of records are. */
function differences(before: readonly Entry[], after: readonly Entry[]): string {
  const keyOf = ({ name, unit }: Entry): string => JSON.stringify([name, unit]);
  const old = new Map(before.map((entry) => [keyOf(entry), entry]));
  const parts: string[] = [];
  for (const entry of after) {
    const was = old.get(keyOf(entry))?.text;
    old.delete(keyOf(entry));
    if (was !== entry.text)
      parts.push(`${entry.label} ${was === undefined ? "" : `${was || '""'} `}→ ${entry.text || '""'}`);
  }
  for (const { label } of old.values()) parts.push(`${label} removed`);
  const more = parts.length - MAX_NAMED_FIELDS;
  return parts.slice(0, MAX_NAMED_FIELDS).join(", ") + (more > 0 ? ` and ${more} more` : "");
}
