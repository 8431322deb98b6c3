/** A card for each of the boards' settings and commands. It outlives the views, so that moving about loses no typing. */
import { printable } from "../../../protocol/receiver/printable.ts";
import { counted } from "../../io/quantities.ts";
import type { Controls, Form, Outcome, SettingsState, State, StreamName, Submission } from "../api.ts";
import { ask, type Params, Poller, promptly, Refusal, tell } from "./client.ts";
import { button, type Child, h, rebuild, setText } from "./dom.ts";
import { ControlForm, entryList, type Submit } from "./form.ts";
import { momentText, SECOND } from "./format.ts";
import { isFixed, type Route } from "./route.ts";
import { SecretPrompt } from "./secret.ts";

const PATH = "/api/controls";
/** Well beyond the time that the listener gives a board. */
const PATIENCE_MS = 30 * SECOND;

export class ControlsPanel {
  readonly element: HTMLElement;
  private readonly cards = new Map<string, Card>();
  private readonly lists = { settings: h("div"), command: h("div") };
  private readonly prompt = new SecretPrompt(() => this.render());
  private readonly hint = h("p", "footnote", "To change settings here, start listen with --allow-control.");
  private readonly poller = new Poller(() => this.load());
  private controls: Controls = { settings: [], forms: [] };
  private state: State | undefined;
  private device: string | undefined;
  private range: Params = {};
  private asked = "";

  /** `reveal` brings a time into view. */
  constructor(private readonly reveal: (time: number) => void) {
    const { settings, command } = this.lists;
    this.element = h(
      "div",
      { class: "control-cards", hidden: true },
      this.prompt.element,
      settings,
      command,
      this.hint,
    );
  }

  update(state: State, { stream, window }: Route): void {
    this.state = state;
    this.device = stream?.device;
    this.range = isFixed(window) ? { ...window } : {};
    const asked = JSON.stringify([state.settingsVersion, this.range]);
    if (asked !== this.asked) this.poller.refresh();
    this.asked = asked;
    this.render();
  }

  private async load(): Promise<number> {
    if (!this.state) return Number.POSITIVE_INFINITY;
    this.controls = await ask<Controls>(PATH, this.range, promptly());
    this.render();
    return Number.POSITIVE_INFINITY;
  }

  private readonly submit = async (submission: Submission): Promise<Outcome> => {
    const body = {
      ...submission,
      secret: this.prompt.secret,
      token: crypto.getRandomValues(new Uint32Array(4)).join(),
    };
    try {
      return await tell<Outcome>("POST", PATH, {}, body, AbortSignal.timeout(PATIENCE_MS));
    } catch (error) {
      if (!(error instanceof Refusal) || error.status >= 500) {
        return { code: "unknown", message: "Wirebind did not answer, so this may or may not have reached the board." };
      }
      if (error.status === 403) this.prompt.secret = undefined; // a restarted listen has a new one
      return { code: "invalid", message: error.message };
    } finally {
      this.poller.refresh();
    }
  };

  private render(): void {
    const { state, controls, device } = this;
    if (!state) return;
    const locked = state.control === "secret" && this.prompt.secret === undefined;
    const settings = new Map(controls.settings.map((each) => [this.cardFor("settings", each), each]));
    const forms = new Map(locked ? [] : controls.forms.map((form) => [this.cardFor(form.role, form), form]));
    const cards = [...this.cards.values()];
    const named = device === undefined && cards.some(({ name }) => name.device !== cards[0].name.device);
    for (const card of cards) {
      card.showForm(forms.get(card), this.submit);
      card.showSettings(settings.get(card), state, this.reveal);
      setText(card.device, named ? `${printable(card.name.device)} / ` : "");
      card.element.hidden = card.empty || (device !== undefined && device !== card.name.device);
    }
    this.prompt.element.hidden = !locked || controls.forms.length === 0;
    this.hint.hidden = state.mode !== "listen" || state.control !== "off";
    this.element.hidden = this.prompt.element.hidden && cards.every(({ element }) => element.hidden);
  }

  /** Cards are never moved or rebuilt, which would take the focus away. */
  private cardFor(role: Form["role"], { device, type }: StreamName): Card {
    const key = JSON.stringify([role, device, type]);
    const card = this.cards.get(key) ?? new Card(role, { device, type });
    if (!this.cards.has(key)) this.lists[role].append(card.element);
    this.cards.set(key, card);
    return card;
  }
}

class Card {
  readonly element: HTMLElement;
  readonly device = h("span", "muted");
  empty = true;
  private form: ControlForm | undefined;
  private readonly title = h("span");
  private readonly slot = h("div");
  private readonly values = h("div");
  private readonly changes = h("ol", { class: "note-list changes", "aria-label": "Changes" });
  private shown: SettingsState | undefined;

  constructor(
    role: Form["role"],
    readonly name: StreamName,
  ) {
    const heading = h("header", {}, h("h2", {}, this.device, this.title), h("span", "footnote", role));
    const label = printable(`${name.device} ${name.type} ${role}`);
    this.element = h(
      "section",
      { class: "panel card", "aria-label": label },
      heading,
      this.slot,
      this.values,
      this.changes,
    );
  }

  /** A board that reboots offers nothing for a moment, so a form that is in use stays. */
  showForm(form: Form | undefined, submit: Submit): void {
    const before = this.form;
    if (form && form.id !== before?.form.id) this.form = new ControlForm(form, submit, before);
    else if (!form && !before?.inUse) this.form = undefined;
    setText(this.title, printable(this.form?.form.label ?? this.name.type));
    if (this.form === before) return;
    this.slot.replaceChildren(...(this.form ? [this.form.element] : []));
    this.shown = undefined;
  }

  showSettings(settings: SettingsState | undefined, { clock }: State, reveal: (time: number) => void): void {
    const { form } = this;
    this.empty = !form && !settings;
    // Only a new answer is taken, since the outcome of a change is newer than the answer before it.
    if (settings && settings !== this.shown) form?.show(settings.latest);
    this.shown = settings;
    const { latest = [], earlier, changes = [], moreChanges = 0 } = settings ?? {};
    rebuild(this.values, [form ? null : latest, earlier === null || earlier], (): Child[] => {
      if (earlier === null) return [h("p", "footnote", "The values at the end of this range are not known.")];
      if (earlier) return [h("p", "footnote", "In force at the end of this range:"), entryList(earlier)];
      return [!form && entryList(latest)];
    });
    rebuild(this.changes, [changes, moreChanges], () => [
      ...changes.map(({ time, text }) => {
        const link = button(
          { class: "link", title: "Show it on the plot" },
          () => reveal(time),
          momentText(time, clock),
        );
        return h("li", {}, link, h("p", {}, printable(text)));
      }),
      moreChanges > 0 && h("li", "footnote", `and ${counted(moreChanges, "earlier change")}`),
    ]);
  }
}
