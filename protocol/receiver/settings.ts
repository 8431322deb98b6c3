/** The settings in force on the board of one source. Each change becomes one event, however often it is reported. */
import { fromLatin1, toLatin1 } from "../bind/values/bytes.ts";
import { readState, type SettingsState } from "../wire/control.ts";
import type { Description } from "../wire/description.ts";
import { packFlat, unpackFlat } from "../wire/flat.ts";
import { MalformedFrame } from "../wire/item-reader.ts";
import type { Context } from "./context.ts";
import type { Run } from "./run.ts";
import type { SavedSettings } from "./saved-state.ts";

const MAX_WAITING = 256;

/** No frame is this much later than the last heartbeat, unless the board's clock was set. */
const MAX_AHEAD_MS = 60_000;

/** What has been given out of each run, so that the checkpoint that opens a log's next file does not repeat it. */
const given = new WeakMap<Run, Map<number, SavedSettings>>();

export class Settings {
  private run: Run | undefined;
  private inForce = new Map<number, SavedSettings>();
  /** Reports that wait for their run, its name or their description. */
  private waiting: [id: number, state: SettingsState][] = [];

  constructor(
    private readonly context: Context,
    private readonly descriptions: ReadonlyMap<number, Description | null>,
  ) {}

  get waits(): boolean {
    return this.waiting.length > 0;
  }

  get ids(): number[] {
    return [...this.inForce.keys()];
  }

  /** -1 if no values have come. */
  revisionOf(id: number): number {
    return this.inForce.get(id)?.revision ?? -1;
  }

  add(id: number, payload: Uint8Array): void {
    if (this.waiting.push([id, readState(payload)]) > MAX_WAITING) this.waiting.shift();
  }

  dropWaiting(): void {
    this.waiting = [];
  }

  settle(run: Run): void {
    this.enter(run);
    if (!this.waits) return;
    for (const [id, state] of this.waiting.splice(0)) {
      if (!this.descriptions.has(id)) this.waiting.push([id, state]);
      else if (state.revision > this.revisionOf(id)) {
        const values = btoa(toLatin1(state.values));
        this.give(run, { id, revision: state.revision, values, ...momentOf(run, state.sinceMs) });
      }
    }
  }

  save(): SavedSettings[] {
    return [...this.inForce.values()];
  }

  restore(run: Run, saved: readonly SavedSettings[]): void {
    const before = given.get(run);
    this.enter(run);
    for (const settings of saved) {
      if (before?.get(settings.id)?.revision === settings.revision) this.inForce.set(settings.id, settings);
      else this.give(run, settings);
    }
  }

  private enter(run: Run): void {
    if (run === this.run) return;
    this.run = run;
    this.inForce = new Map();
    given.set(run, this.inForce);
  }

  private give({ device }: Run, settings: SavedSettings): void {
    const { id, revision, uptimeMs } = settings;
    const description = this.descriptions.get(id);
    if (description?.role !== "settings") return;
    const schema = description.type;
    const time = settings.time === null ? null : new Date(settings.time);
    const before = this.inForce.get(id);
    this.inForce.set(id, settings);
    const read = ({ values }: SavedSettings): Record<string, unknown> =>
      unpackFlat(schema, fromLatin1(atob(values))) as Record<string, unknown>;
    try {
      const value = read(settings);
      const old = before?.values ? read(before) : value;
      const changed = schema.fields
        .filter(({ name, type }) => packFlat(type, value[name]).join() !== packFlat(type, old[name]).join())
        .map(({ name }) => name);
      const missed = before ? revision - before.revision - 1 : 0;
      const type = schema.name;
      this.context.events.push({
        kind: "settings",
        device,
        type,
        schema,
        value,
        changed,
        missed,
        revision,
        uptimeMs,
        time,
      });
    } catch (error) {
      if (!(error instanceof MalformedFrame)) throw error;
      // Its revision is kept, so that it is not asked for again and again.
      this.inForce.set(id, { ...settings, values: "" });
      this.context.damage(device, 0, `the settings ${schema.name} are unreadable: ${error.message}`, time);
    }
  }
}

/** When a change was made, on the same scales as the run's records. */
function momentOf({ timeline }: Run, sinceMs: number): Pick<SavedSettings, "uptimeMs" | "time"> {
  const ticks = Math.floor(sinceMs) % 2 ** 32;
  const ahead = (ticks - timeline.ticks) | 0;
  let elapsed = timeline.elapsed + ahead;
  if (sinceMs <= timeline.uptime(timeline.elapsed) - 2 ** 31) elapsed = sinceMs - timeline.uptime(0);
  else if (ahead < 0 || ahead > MAX_AHEAD_MS) elapsed = Math.min(timeline.at(ticks), timeline.elapsed);
  elapsed = Math.max(elapsed, -timeline.uptime(0));
  return { uptimeMs: timeline.uptime(elapsed), time: timeline.dateOf(elapsed)?.getTime() ?? null };
}
