/** The notes: add, edit, delete and search them. */
import { MAX_NOTE_LENGTH, type Note, type Range, type State } from "../api.ts";
import { ask, Poller, promptly, Refusal, tell } from "./client.ts";
import { button, h, iconButton, onSubmit, rebuild, setText } from "./dom.ts";
import { momentText } from "./format.ts";

const PATH = "/api/notes";

export interface NotesHost {
  /** Where a note goes if no time has been picked. */
  defaultTime(): number;
  /** Brings a time into view. */
  reveal(time: number): void;
  /** The notes or the pin have changed. */
  redraw(): void;
}

export class NotesPanel {
  readonly element: HTMLElement;
  all: readonly Note[] = [];
  /** The time picked for the next note. */
  pin: number | undefined;
  private state: State | undefined;
  private found: readonly Note[] = [];
  private editing: string | undefined;
  private deleted: Note | undefined;
  private readonly search = h("input", { type: "search", placeholder: "Search", "aria-label": "Search notes" });
  private readonly text = textInput("New note");
  private readonly form = h("form", {}, this.text, h("button", "primary", "Add"));
  private readonly list = h("ol", "note-list");
  private readonly footnote = h("p", "footnote");
  private readonly failure = h("p", { class: "footnote failure", role: "alert" });
  private readonly poller = new Poller(() => this.load());

  constructor(private readonly host: NotesHost) {
    const heading = h("header", {}, h("h2", {}, "Notes"), this.search);
    this.element = h("section", "panel card notes", heading, this.form, this.failure, this.list, this.footnote);
    this.search.addEventListener("input", () => this.poller.refresh());
    // A note is about the moment at which the user began it, which a live plot leaves behind during the typing.
    this.text.addEventListener("input", () => this.setPin(this.pin ?? host.defaultTime()));
    this.text.addEventListener("keydown", ({ key }) => {
      if (key !== "Escape") return;
      this.setPin(undefined);
      this.text.blur();
    });
    onSubmit(this.form, async () => {
      const [text, search] = [this.text.value, this.search.value];
      if (!(await this.change("POST", undefined, { time: this.pin ?? host.defaultTime(), text }))) return;
      // The user may have gone on typing while the server answered.
      if (this.search.value === search) this.search.value = "";
      if (this.text.value !== text) return;
      this.text.value = "";
      this.setPin(undefined);
    });
  }

  update(state: State): void {
    if (state.notesVersion !== this.state?.notesVersion) this.poller.refresh();
    this.state = state;
    this.render();
  }

  setPin(time: number | undefined): void {
    this.pin = this.state?.hasLog ? time : undefined;
    this.render();
    this.host.redraw();
  }

  /** Starts a note, at the pin if that is in the range on show. */
  begin({ from, to }: Range): void {
    const { pin } = this;
    this.setPin(pin !== undefined && pin >= from && pin <= to ? pin : this.host.defaultTime());
    this.element.scrollIntoView({ block: "nearest" });
    this.text.focus();
  }

  private async load(): Promise<number> {
    const search = this.search.value.trim();
    try {
      this.all = await ask<Note[]>(PATH, {}, promptly());
      this.found = search ? await ask<Note[]>(PATH, { search }, promptly()) : this.all;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      setText(this.failure, `The notes cannot be read: ${error.message}`);
    }
    this.render();
    this.host.redraw();
    return Number.POSITIVE_INFINITY;
  }

  /** What the user typed stays where it is unless this resolves to true. */
  private async change(method: string, id: string | undefined, body?: object): Promise<boolean> {
    try {
      await tell(method, PATH, { id }, body);
      this.deleted = undefined;
      setText(this.failure, "");
      return true;
    } catch (error) {
      setText(this.failure, `Not saved. ${(error as Error).message}`);
      return false;
    } finally {
      this.poller.refresh();
    }
  }

  private render(): void {
    const { state, pin, found, editing, deleted } = this;
    if (!state) return;
    this.form.hidden = !state.hasLog || !state.range;
    this.search.hidden = this.all.length === 0;
    this.text.placeholder = pin === undefined ? "Write a note" : `Note at ${momentText(pin, state.clock)}`;
    // Another tab's change must not wipe out an edit in progress.
    rebuild(this.list, editing ?? found, () => found.map((note) => this.item(note, state)));
    const hint = this.hint(state);
    rebuild(this.footnote, [hint, deleted], () => {
      if (!deleted) return [hint];
      return [
        "The note is deleted. ",
        button({ class: "link" }, () => this.change("POST", undefined, deleted), "Undo"),
      ];
    });
  }

  private hint({ hasLog, mode, range }: State): string {
    if (!hasLog) {
      const cure = mode === "listen" ? "Start listen with --log FILE" : "View a file, not a pipe,";
      return `Notes are kept beside a log. ${cure} for notes and the full history.`;
    }
    if (this.all.length > 0) return this.found.length === 0 ? "No note matches." : "";
    return range ? "No notes yet. Click a plot to choose where one goes." : "No notes yet.";
  }

  private item(note: Note, { clock }: State): HTMLElement {
    if (note.id === this.editing) return h("li", {}, this.editor(note));
    const remove = async (): Promise<void> => {
      if (!(await this.change("DELETE", note.id))) return;
      this.deleted = note;
      this.render();
      handFocusTo(this.footnote.querySelector("button"), item);
    };
    const time = momentText(note.time, clock);
    const item = h(
      "li",
      {},
      button({ class: "link", title: "Show it on the plot" }, () => this.host.reveal(note.time), time),
      iconButton("edit", "Edit note", () => this.edit(note.id)),
      iconButton("remove", "Delete note", remove),
      h("p", {}, note.text),
    );
    return item;
  }

  private editor(note: Note): HTMLElement {
    const text = textInput("Note text");
    text.value = note.text;
    const cancel = button({}, () => this.edit(undefined), "Cancel");
    const form = h("form", {}, text, h("button", "primary", "Save"), cancel);
    form.addEventListener("keydown", ({ key }) => key === "Escape" && cancel.click());
    onSubmit(form, async () => {
      const saved = text.value;
      if (!(await this.change("PUT", note.id, { text: saved }))) return;
      if (!form.isConnected || text.value !== saved) return;
      this.editing = undefined;
      this.render();
      handFocusTo(this.text, form);
    });
    return form;
  }

  private edit(id: string | undefined): void {
    this.editing = id;
    this.render();
    (this.list.querySelector("input") ?? this.text).focus();
  }
}

function textInput(label: string): HTMLInputElement {
  return h("input", {
    type: "text",
    required: true,
    maxlength: MAX_NOTE_LENGTH,
    autocomplete: "off",
    "aria-label": label,
  });
}

/** Moves the focus on from an element that is going away, unless the user has put it elsewhere in the meantime. */
function handFocusTo(next: HTMLElement | null, leaving: HTMLElement): void {
  const focused = document.activeElement;
  if (focused === document.body || leaving.contains(focused)) next?.focus();
}
