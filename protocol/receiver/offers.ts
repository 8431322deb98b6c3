/** What the board of one source offers, and its answers to requests. It does no I/O: client.ts does the asking. */
import { fromLatin1, toLatin1 } from "../bind/values/bytes.ts";
import { KIND_DESCRIPTION, KIND_OFFER, KIND_REPLY, KIND_SETTINGS, STATUS_DONE } from "../wire/constants.ts";
import { readOffer } from "../wire/control.ts";
import { crc32 } from "../wire/crc32.ts";
import { type Description, readDescription } from "../wire/description.ts";
import { MalformedFrame } from "../wire/item-reader.ts";
import type { Context } from "./context.ts";
import type { Frame } from "./frame.ts";
import { setNewest } from "./lru.ts";
import type { Run } from "./run.ts";
import type { SavedOffers } from "./saved-state.ts";
import { Settings } from "./settings.ts";

const MAX_DESCRIPTIONS = 1024;
const MAX_ANSWERS = 64;

/** An offer made sooner after boot may lack what the app was about to declare. */
const DECLARING_MS = 900;

/** A board that makes offers does so with each heartbeat, or more often. */
const BEATS_WITHOUT_OFFER = 4;

export interface Answered {
  readonly ticks: number;
  readonly payload: Uint8Array;
}

export class Offers {
  /** The run number in the last frame, and whether one has come since the port opened. */
  run: number | undefined;
  heard = false;
  /** Goes up at each sign of a reboot, at once, while the router may still be in doubt. */
  boots = 0;
  /** The heartbeats since then, and the ticks of the last heartbeat or offer. */
  beats = 0;
  ticks = 0;
  resendBytes = 0;
  /** The revision of each item, by its id. Undefined until the run has made an offer. */
  revisions: ReadonlyMap<number, number> | undefined;
  /** Whether the offer holds all that the app declares as it starts. */
  complete = false;
  /** Null for one that cannot be read. */
  private readonly descriptions = new Map<number, Description | null>();
  private readonly answers = new Map<string, Answered>();
  private readonly settings: Settings;
  private owner: Run | undefined;

  /** `decided` gives the source's run, unless frames are being held to find out which that is. */
  constructor(
    context: Context,
    private readonly decided: () => Run | undefined,
  ) {
    this.settings = new Settings(context, this.descriptions);
  }

  /** The board's name, once it is certain which run is at the other end. */
  get device(): string | undefined {
    return this.heard ? this.present?.device : undefined;
  }

  /** Whether it is plain by now that the board cannot send frames again. */
  get keepsNothing(): boolean {
    return this.resendBytes === 0 && (this.revisions !== undefined || this.beats >= BEATS_WITHOUT_OFFER);
  }

  /** The items on offer whose descriptions have arrived. */
  get items(): Description[] {
    return [...(this.revisions?.keys() ?? [])].flatMap((id) => this.descriptions.get(id) ?? []);
  }

  /** The ids of the items whose descriptions have not arrived. */
  get undescribed(): number[] {
    return [...(this.revisions?.keys() ?? [])].filter((id) => !this.descriptions.has(id));
  }

  /** The ids of the settings whose values in force have not arrived. */
  get outdated(): number[] {
    const lacks = ({ role, id }: Description): boolean =>
      role === "settings" && this.settings.revisionOf(id) < (this.revisions?.get(id) ?? 0);
    return this.items.filter(lacks).map(({ id }) => id);
  }

  /** The first answer that has come to a request. */
  answer(kind: number, fingerprint: number, seq: number): Answered | undefined {
    return this.answers.get(`${kind} ${fingerprint} ${seq}`);
  }

  /** Takes note of a frame of any kind, before the router has it. */
  hear(frame: Frame): void {
    if (frame.run !== this.run || frame.opensRun) {
      this.run = frame.run;
      this.noteBoot();
      this.settings.dropWaiting();
    } else if (!this.heard) this.forgetOffer(); // another app may have been flashed while the port was closed
    this.heard = true;
    if (!frame.heartbeat) return;
    this.beats++;
    this.ticks = frame.ticks;
  }

  /** Takes an offer, a description, settings or a reply. Throws a MalformedFrame or a SchemaError. */
  take({ kind, fingerprint, seq, ticks, body }: Frame): void {
    const payload = new Uint8Array(body.string(2));
    if (kind === KIND_OFFER) {
      ({ resendBytes: this.resendBytes, revisions: this.revisions } = readOffer(payload));
      this.complete ||= ticks >= DECLARING_MS;
      this.ticks = ticks;
    } else if (kind === KIND_DESCRIPTION) {
      if (crc32(payload) !== fingerprint) throw new MalformedFrame("it does not match its id");
      this.learn(payload);
    } else {
      if (!this.answer(kind, fingerprint, seq)) {
        setNewest(this.answers, `${kind} ${fingerprint} ${seq}`, { ticks, payload }, MAX_ANSWERS);
      }
      const isSettings = this.descriptions.get(fingerprint)?.role === "settings";
      if (kind === KIND_SETTINGS) this.settings.add(fingerprint, payload);
      if (kind === KIND_REPLY && isSettings && payload[0] === STATUS_DONE) {
        this.settings.add(fingerprint, payload.subarray(1));
      }
    }
  }

  /** Gives out the settings that have waited for their run or its name. */
  settle(): void {
    const run = this.revisions || this.resendBytes > 0 || this.settings.waits ? this.present : undefined;
    if (!run) return;
    // The router also finds a reboot whose first heartbeat was lost, and that drew the same number.
    if (this.owner && this.owner !== run) this.noteBoot();
    this.owner = run;
    this.settings.settle(run);
  }

  save(): SavedOffers | undefined {
    const { run, revisions, resendBytes } = this;
    if (run === undefined || !(revisions || resendBytes > 0 || this.settings.ids.length > 0)) return undefined;
    const ids = new Set([...(revisions?.keys() ?? []), ...this.settings.ids]);
    const descriptions = [...ids].flatMap((id) => this.descriptions.get(id) ?? []);
    return {
      run,
      resendBytes,
      revisions: revisions ? [...revisions] : null,
      descriptions: descriptions.map(({ bytes }) => btoa(toLatin1(bytes))),
      settings: this.settings.save(),
    };
  }

  restore(saved: SavedOffers): void {
    ({ run: this.run, resendBytes: this.resendBytes } = saved);
    this.revisions = saved.revisions ? new Map(saved.revisions) : undefined;
    for (const description of saved.descriptions) this.learn(fromLatin1(atob(description)));
    this.heard = true;
    this.owner = this.decided();
    if (this.owner) this.settings.restore(this.owner, saved.settings);
  }

  private get present(): Run | undefined {
    const run = this.decided();
    return run?.settled && run.id === this.run ? run : undefined;
  }

  private noteBoot(): void {
    this.boots++;
    this.ticks = this.resendBytes = 0;
    this.owner = undefined;
    this.forgetOffer();
  }

  private forgetOffer(): void {
    this.beats = 0;
    this.revisions = undefined;
    this.complete = false;
  }

  private learn(bytes: Uint8Array): void {
    const id = crc32(bytes);
    if (this.descriptions.has(id)) return;
    setNewest(this.descriptions, id, null, MAX_DESCRIPTIONS);
    this.descriptions.set(id, readDescription(bytes));
  }
}
