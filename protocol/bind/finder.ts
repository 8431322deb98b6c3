import type { Metadata, Type } from "../schema/types.ts";
import { Refusal } from "./atoms.ts";
import { BY_NAME, keysOf } from "./fields.ts";
import { describe } from "./problems.ts";
import { type Reading, readKey } from "./reading.ts";

export const DUPLICATE = new Refusal("duplicate-key", "the key occurs twice");

/**
 * Finds a record's items in the order in which they are asked for. An item that comes too early is skipped, and only
 * its place is kept, to go back to.
 */
export class Finder {
  private readonly reading: Reading;
  private readonly level: unknown;
  private readonly steps: number;
  private readonly places = new Map<unknown, unknown>();
  private readonly used = new Set<unknown>();
  /** Where the search goes on, while the reader is back at an earlier item. */
  private front?: { readonly place: unknown };
  private index = 0;
  private ended = false;

  /** Opens the record that `peek` found. */
  constructor(reading: Reading, type?: Type) {
    this.reading = reading;
    this.level = reading.open("record", type);
    this.steps = reading.path.length;
  }

  /** Moves to an item's value, which the caller then reads or skips before it calls again. */
  find(name: string, field: Metadata): boolean {
    const { reader } = this.reading;
    if (reader.positional) return true;
    const naming = reader.naming ?? BY_NAME;
    const keys: unknown[] = keysOf(name, field, naming);
    this.toFront();
    if (!keys.some((key) => this.places.has(key)) && this.search(keys)) return true;

    let found = keys.find((key) => this.places.has(key));
    const { loosen } = naming;
    if (found === undefined && loosen) {
      const spellings = keys.map((key) => loosen(String(key)));
      found = [...this.places.keys()].find((key) => !this.used.has(key) && spellings.includes(loosen(String(key))));
    }
    if (found === undefined) return false;
    this.used.add(found);
    this.front = { place: reader.place };
    reader.place = this.places.get(found);
    return true;
  }

  /** Skips what is left, and leaves the record. */
  finish(): void {
    const { reading } = this;
    this.toFront();
    if (!reading.reader.positional) this.search([]);
    for (const key of reading.options.onLoss ? this.places.keys() : []) {
      if (!this.used.has(key)) reading.options.onLoss?.(`the field ${describe(key)}, which the type does not have`);
    }
    reading.depth--;
  }

  private toFront(): void {
    if (this.front) this.reading.reader.place = this.front.place;
    this.front = undefined;
  }

  private search(keys: readonly unknown[]): boolean {
    const { reading, level } = this;
    const { reader, path } = reading;
    for (; !this.ended; path.length = this.steps) {
      this.ended = !reader.more(level, this.index);
      if (this.ended) break;
      const key = readKey(reader, level, this.index++, reading.depth, reading.maxDepth);
      const repeated = key !== undefined && this.places.has(key);
      if (!repeated) this.places.set(key, reader.place);
      if (!repeated && keys.includes(key)) {
        this.used.add(key);
        return true;
      }
      path.push(typeof key === "string" ? key : describe(key));
      if (repeated) reading.reject(DUPLICATE);
      else reading.skip();
    }
    return false;
  }
}
