import type { Metadata, Type } from "../schema/types.ts";
import { Refusal } from "./atoms.ts";
import { BY_NAME, keysOf } from "./fields.ts";
import { stepOf } from "./problems.ts";
import { type ReadContext, readKey } from "./read-context.ts";

export const DUPLICATE = new Refusal("duplicate-key", "the key occurs twice");

const MAX_SEARCHED_KEYS = 32;

/**
 * Finds a record's items in the order in which they are asked for. An item that comes too early is skipped, and only
 * its place is kept, to go back to.
 */
export class FieldLookup {
  private readonly level: unknown;
  private readonly steps: number;
  /** The keys met so far, and where their values are. */
  private readonly keys: unknown[] = [];
  private readonly places: unknown[] = [];
  /** The position of each key, once there are too many to search. */
  private positions?: Map<unknown, number>;
  /** The positions of the items that have been skipped and not asked for since. */
  private skipped?: Set<number>;
  /** Where to resume the search, while the reader has gone back to an earlier item. */
  private front?: { readonly place: unknown };
  private ended = false;

  /** Opens the record that `peek` found. */
  constructor(
    private readonly context: ReadContext,
    type?: Type,
  ) {
    this.level = context.open("record", type);
    this.steps = context.path.length;
  }

  /** Moves to an item's value, which the caller then reads or skips before it calls again. */
  find(name: string, field: Metadata): boolean {
    const { reader } = this.context;
    if (reader.positional) return true;
    const naming = reader.naming ?? BY_NAME;
    const keys = keysOf(name, field, naming);
    this.toFront();
    let at = this.firstOf(keys);
    if (at < 0 && this.search(keys)) return true;
    const { loosen } = naming;
    if (at < 0 && loosen) {
      const spellings = keys.map((key) => loosen(String(key)));
      at = [...(this.skipped ?? [])].find((other) => spellings.includes(loosen(String(this.keys[other])))) ?? -1;
    }
    if (at < 0) return false;
    this.skipped?.delete(at);
    this.front = { place: reader.place };
    reader.place = this.places[at];
    return true;
  }

  private positionOf(key: unknown): number {
    return this.positions ? (this.positions.get(key) ?? -1) : this.keys.indexOf(key);
  }

  private firstOf(keys: readonly unknown[]): number {
    for (const key of keys) {
      const at = this.positionOf(key);
      if (at >= 0) return at;
    }
    return -1;
  }

  /** Skips what is left, and leaves the record. */
  finish(): void {
    const { context } = this;
    this.toFront();
    if (!context.reader.positional) this.search([]);
    for (const at of this.skipped ?? []) context.leaveOut(this.keys[at]);
    context.depth--;
  }

  private toFront(): void {
    if (this.front) this.context.reader.place = this.front.place;
    this.front = undefined;
  }

  private search(keys: readonly unknown[]): boolean {
    const { context, level } = this;
    const { reader, path } = context;
    for (; !this.ended; path.length = this.steps) {
      const index = this.keys.length;
      this.ended = !reader.more(level, index);
      if (this.ended) break;
      const key = readKey(reader, level, index, context.depth, context.maxDepth);
      const repeated = key !== undefined && this.positionOf(key) >= 0;
      this.keys.push(key);
      this.places.push(reader.place);
      if (index === MAX_SEARCHED_KEYS) this.positions = new Map(this.keys.map((known, at) => [known, at]));
      else if (!repeated) this.positions?.set(key, index);
      if (!repeated && keys.includes(key)) return true;
      path.push(stepOf(key));
      if (repeated) context.reject(DUPLICATE);
      else {
        this.skipped = (this.skipped ?? new Set<number>()).add(index);
        context.skip();
      }
    }
    return false;
  }
}
