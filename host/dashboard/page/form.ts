/** The form of some settings or of a command, and what came of submitting it. */
import { printable } from "../../../protocol/receiver/printable.ts";
import type { Entry, Form, FormField, Outcome, Submission } from "../api.ts";
import { button, type Child, h, onSubmit, sentence, setText } from "./dom.ts";
import { timeText, unitText } from "./format.ts";

/** It never rejects. */
export type Submit = (submission: Submission) => Promise<Outcome>;

const VERDICTS = {
  settings: {
    done: "Applied",
    invalid: "Not sent",
    unavailable: "Not changed",
    refused: "Refused by the board",
    failed: "Error on the board",
    unknown: "Outcome unknown",
  },
  command: {
    done: "Done",
    invalid: "Not sent",
    unavailable: "Not run",
    refused: "Refused by the board",
    failed: "Failed on the board",
    unknown: "Outcome unknown",
  },
} as const;

export class ControlForm {
  readonly element: HTMLFormElement;
  private readonly rows: Row[];
  private readonly send: HTMLButtonElement;
  private readonly revert = button({}, () => this.forgetEdits(), "Revert");
  private readonly outcome: HTMLElement;
  private busy = false;

  /** What was typed into `before`, the form of the board's last app, stays in the fields that still mean the same. */
  constructor(
    readonly form: Form,
    submit: Submit,
    before?: ControlForm,
  ) {
    this.rows = form.fields.map((field) => new Row(field));
    for (const old of before?.rows ?? []) {
      if (old.edited) this.rows.find(({ field }) => sameField(field, old.field))?.type(old.input.value);
    }
    this.send = h("button", "primary", form.role === "settings" ? "Apply" : "Run");
    const fields = this.rows.length > 0 && h("div", "fields", ...this.rows.map(({ element }) => element));
    const actions = h("div", "form-buttons", this.send, this.revert);
    // The answer to a request that is still under way must have somewhere to go.
    this.outcome = before?.outcome ?? h("div", { role: "status" });
    this.element = h("form", { "aria-label": printable(form.label) }, fields, actions, this.outcome);
    this.element.addEventListener("input", () => this.render());
    onSubmit(this.element, () => this.submit(submit));
    this.render();
  }

  /** Taking it away would lose something. */
  get inUse(): boolean {
    return this.busy || this.edited || this.outcome.hasChildNodes() || this.element.contains(document.activeElement);
  }

  /** Takes the settings that are in force. A field that the user has typed in keeps its text. */
  show(entries: readonly Entry[]): void {
    const byName = new Map(entries.map((entry) => [entry.name, entry]));
    for (const row of this.rows) {
      const entry = byName.get(row.field.name);
      row.inForce = entry && sameField(entry, row.field) ? entry.text : "";
    }
    this.render();
  }

  private get edited(): boolean {
    return this.rows.some(({ edited }) => edited);
  }

  private forgetEdits(): void {
    for (const row of this.rows) row.edited = false;
    this.report();
    this.send.focus();
  }

  private async submit(submit: Submit): Promise<void> {
    const { device, id, role } = this.form;
    if (role === "settings" && !this.edited) return;
    // Only what was edited is sent, so that a change made elsewhere meanwhile is not undone.
    const texts = this.rows.map(({ edited, input }) => (edited || role === "command" ? input.value : null));
    this.busy = true;
    this.report("idle", "Waiting for the board…");
    const outcome = await submit({ device, id, texts });
    this.busy = false;
    const verdict = h("b", {}, VERDICTS[role][outcome.code], h("time", {}, ` ${timeText(Date.now(), "wall")}`));
    if (outcome.code !== "done") {
      this.report(outcome.code === "unknown" ? "warn" : "bad", verdict, sentence(outcome.message));
      const input = this.rows[outcome.field ?? -1]?.input;
      input?.setAttribute("aria-invalid", "true");
      if (document.activeElement === this.send) input?.focus();
    } else if (role === "command")
      this.report("good", verdict, outcome.entries.length > 0 && entryList(outcome.entries));
    else {
      // The user may have gone on typing while the board answered.
      for (const [i, row] of this.rows.entries()) row.edited &&= row.input.value !== texts[i];
      this.show(outcome.entries);
      this.report("good", verdict);
    }
  }

  private report(tone?: string, ...parts: Child[]): void {
    this.outcome.replaceChildren(...(tone ? [h("div", `outcome banner ${tone}`, ...parts)] : []));
    for (const { input } of this.rows) input.removeAttribute("aria-invalid");
    this.render();
  }

  private render(): void {
    const settings = this.form.role === "settings";
    this.send.ariaDisabled = String(this.busy || (settings && !this.edited));
    this.revert.hidden = !settings || !this.edited || this.busy;
    for (const row of settings ? this.rows : []) row.follow();
  }
}

let rowCount = 0;

class Row {
  readonly element: HTMLElement;
  readonly input: HTMLInputElement | HTMLSelectElement;
  edited = false;
  /** Of a setting; empty until it is known. */
  inForce = "";
  private readonly hint: HTMLElement;

  constructor(readonly field: FormField) {
    const { label, unit, choices, keyboard, hint, text } = field;
    const id = `field-${rowCount++}`;
    const attributes = { id, "aria-describedby": `${id}-hint` };
    const options = choices?.map((value) => h("option", { value }, printable(value)));
    // A number input would report a typing mistake as an empty field, and turn a scroll of the page into a change.
    this.input = options
      ? h("select", attributes, ...options)
      : h("input", {
          ...attributes,
          inputmode: keyboard,
          autocomplete: "off",
          autocapitalize: "off",
          spellcheck: "false",
        });
    this.input.value = text;
    this.input.addEventListener("input", () => this.type(this.input.value));
    this.hint = h("small", { id: `${id}-hint` }, hint);
    const name = h("label", { for: id }, printable(label), unit && h("span", "muted", ` ${unitText(unit)}`));
    this.element = h("div", "field", name, this.input, this.hint);
  }

  type(text: string): void {
    if (this.input.value !== text) this.input.value = text;
    this.edited = true;
  }

  /** Shows the value in force: in the field, or beside it while the field holds an edit. */
  follow(): void {
    const { input, edited, inForce } = this;
    if (!edited && input.value !== inForce) input.value = inForce;
    this.element.classList.toggle("edited", edited);
    setText(this.hint, [edited && inForce && `now ${printable(inForce)}`, this.field.hint].filter(Boolean).join(" · "));
  }
}

function sameField(a: Entry, b: Entry): boolean {
  return a.name === b.name && a.unit === b.unit;
}

export function entryList(entries: readonly Entry[]): HTMLElement {
  const item = ({ label, unit, text }: Entry): HTMLElement =>
    h(
      "div",
      {},
      h("dt", {}, printable(label)),
      h("dd", {}, printable(text), unit && h("span", "muted", ` ${unitText(unit)}`)),
    );
  return h("dl", "entries", ...entries.map(item));
}
