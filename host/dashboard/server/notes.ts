/** Notes on the timeline, in a SQLite file beside the log. The file is made when the first note is. */
import { existsSync } from "node:fs";
import { datetime, f64, optional, record, text } from "../../../protocol/declare/constructors.ts";
import type { Infer } from "../../../protocol/schema/types.ts";
import { firstInSeries } from "../../log/series.ts";
import { type Collection, openStore, type Store } from "../../store/store.ts";
import { MAX_NOTE_LENGTH, type Note } from "../api.ts";
import type { Dataset } from "../dataset.ts";
import { HttpError } from "./http.ts";

/** A note on a log has a `time`, and one on a raw capture has an `uptimeMs`. */
const StoredNote = record("note", {
  time: optional(datetime()),
  uptimeMs: optional(f64({ unit: "ms" })),
  text: text(),
});
type StoredNote = Infer<typeof StoredNote>;

const YEAR_10000 = Date.UTC(10000, 0);

/** The files of a rotated log share their notes, and keep them when they are compressed. */
export function notesPath(log: string): string {
  return `${firstInSeries(log.replace(/\.gz$/i, ""))}.notes.sqlite`;
}

export class Notes {
  /** Starts at random, so that a page can tell a restarted server from one where nothing has changed. */
  version = Math.floor(Math.random() * 2 ** 30);
  private opened: { store: Store; notes: Collection<StoredNote> } | undefined;

  constructor(private readonly dataset: Dataset) {}

  /** In order of time. With no words, all of them. */
  search(words: string): Note[] {
    const { log } = this.dataset;
    if (log === undefined || !existsSync(notesPath(log))) return [];
    const notes = this.open();
    return (words.trim() ? notes.search(words) : notes.list())
      .map(({ key, value }) => ({
        id: String(key),
        time: value.time?.getTime() ?? value.uptimeMs ?? 0,
        text: value.text,
      }))
      .sort((a, b) => a.time - b.time);
  }

  add({ time, text }: Record<string, unknown>): { id: string } {
    if (typeof time !== "number" || !(time >= 0 && time < YEAR_10000)) throw new HttpError(400, "A note needs a time.");
    const at = this.dataset.model.clock === "wall" ? { time: new Date(Math.round(time)) } : { uptimeMs: time };
    const note = { ...at, text: checkedText(text) };
    return { id: String(this.open().create(note)) };
  }

  edit(id: string, { text }: Record<string, unknown>): void {
    if (!this.search("").some((note) => note.id === id)) throw new HttpError(404, "That note has been deleted.");
    this.open().update(id, { text: checkedText(text) });
  }

  remove(id: string): void {
    if (this.search("").some((note) => note.id === id)) this.open().delete(id);
  }

  close(): void {
    this.opened?.store.close();
  }

  private open(): Collection<StoredNote> {
    const { log } = this.dataset;
    if (log === undefined) throw new HttpError(409, "Notes are kept beside a log, and there is none.");
    if (!this.opened) {
      const store = openStore(notesPath(log));
      try {
        this.opened = { store, notes: store.collection(StoredNote) };
      } catch (error) {
        store.close();
        throw error;
      }
      this.opened.notes.onChange(() => this.version++);
    }
    return this.opened.notes;
  }
}

function checkedText(text: unknown): string {
  if (typeof text !== "string" || text.trim() === "") throw new HttpError(400, "A note needs some text.");
  if (text.length > MAX_NOTE_LENGTH) throw new HttpError(400, `A note can have up to ${MAX_NOTE_LENGTH} characters.`);
  return text.trim();
}
