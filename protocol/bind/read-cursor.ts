/**
 * The cursor of a binding that reads. A step that does not match moves nothing and gives a chain that does nothing. Its
 * problem is held until the traversal moves on, since another step may be tried on the same value first.
 */
import type { BindingShape, Metadata, Type } from "../schema/types.ts";
import { propertyOf, setOwn } from "../schema/values.ts";
import { Refusal } from "./atoms.ts";
import { withMetadata } from "./fields.ts";
import { Finder } from "./finder.ts";
import type { Kind } from "./format.ts";
import type { Step } from "./problems.ts";
import { absentValue, MISSING, readValue } from "./read.ts";
import { FAILED, type Mismatch, type Reading } from "./reading.ts";

type Visit = (cursor: ReadValue, item?: unknown) => unknown;

interface Context {
  readonly reading: Reading;
  /** The object was given to be read into, so a field that the input lacks stays as it is. */
  readonly merging: boolean;
}

export function readBinding(reading: Reading, type: BindingShape, existing: unknown): unknown {
  const value = existing ?? type.create();
  return traverse({ reading, merging: value === existing }, type.traverse as Visit, value) ? value : FAILED;
}

/** Runs a traversal, moves past what it left unread, and tells whether the value matched. */
function traverse(context: Context, visit: Visit, item?: unknown): boolean {
  const done = new ReadState(context);
  visit(done.enter(), item);
  const { ok } = done;
  done.leave();
  return ok;
}

/** A state that holds values: the end of a traversal, a record or a sequence. */
class ReadState {
  readonly reading = true;
  protected readonly context: Context;
  private readonly steps: number;
  private current?: ReadValue;

  constructor(context: Context) {
    this.context = context;
    this.steps = context.reading.path.length;
  }

  get ok(): boolean {
    return !this.current?.mismatch;
  }

  enter(step?: Step, absence?: Mismatch): ReadValue {
    if (step !== undefined) this.context.reading.path.push(step);
    this.current = new ReadValue(this.context, this, absence);
    return this.current;
  }

  /** Is done with the value that was entered last. */
  leave(): Reading {
    const { current } = this;
    this.current = undefined;
    current?.settle();
    this.context.reading.path.length = this.steps;
    return this.context.reading;
  }
}

class ReadValue {
  readonly reading = true;
  mismatch?: Mismatch;
  private readonly context: Context;
  private readonly parent: ReadState;
  private readonly absent: boolean;
  private taken = false;
  private inside?: ReadContainer;

  constructor(context: Context, parent: ReadState, absence?: Mismatch) {
    this.context = context;
    this.parent = parent;
    this.mismatch = absence;
    this.absent = absence !== undefined;
  }

  private begin(): Reading {
    if (this.taken) throw new TypeError("this value is read already; try another step only when `ok` is false");
    return this.context.reading;
  }

  private conclude(mismatch: Mismatch | undefined): boolean {
    this.mismatch = mismatch;
    this.taken = !mismatch;
    return this.taken;
  }

  private matches(kind: Kind): boolean {
    const reading = this.begin();
    if (this.absent) return false;
    const refusal = reading.mismatch(kind, kind === "null" ? "null" : `a ${kind}`);
    return this.conclude(refusal && { refusal, place: reading.reader.place });
  }

  record(): unknown {
    if (!this.matches("record")) return new Skipped(this.parent);
    this.inside = new ReadRecord(this.context, this.parent);
    return this.inside;
  }

  sequence(): unknown {
    if (!this.matches("sequence")) return new Skipped(this.parent);
    this.inside = new ReadSequence(this.context, this.parent);
    return this.inside;
  }

  null(): ReadState {
    if (this.matches("null")) this.context.reading.reader.atom();
    return this.parent;
  }

  value(type: Type, current: unknown, assign: (value: unknown) => void): ReadState {
    const reading = this.begin();
    const existing = this.context.merging ? current : undefined;
    let value: unknown = MISSING;
    const read = (): void => {
      value = readValue(reading, type, existing);
    };
    if (this.absent) value = absentValue(type, existing);
    if (this.absent ? value !== MISSING && this.conclude(undefined) : this.conclude(reading.trial(read, false))) {
      if (value !== FAILED) assign(value);
    }
    return this.parent;
  }

  either(...traversals: Visit[]): ReadState {
    const reading = this.begin();
    if (this.absent) return this.parent;
    // The last one runs in earnest, so that what is reported has its own path and position.
    const last = traversals.length - 1;
    traversals.some((visit, index) => this.conclude(reading.trial(() => traverse(this.context, visit), index < last)));
    return this.parent;
  }

  /** Moves past the value, and reports it if no step matched. */
  settle(): void {
    const { reading } = this.context;
    this.inside?.out();
    if (this.mismatch) reading.report(this.mismatch.refusal, this.mismatch.place);
    if (!this.taken && !this.absent) reading.skip();
    this.taken = true;
  }
}

/** The rest of a chain whose value did not match. It stands in for every state. */
class Skipped {
  readonly reading = true;
  readonly ok = false;
  private readonly parent: unknown;

  constructor(parent: unknown) {
    this.parent = parent;
  }

  field = (): this => this;
  items = (): this => this;
  each = (): this => this;
  item = (): Skipped => new Skipped(this);
  record = (): this => this;
  sequence = (): this => this;
  null = (): unknown => this.parent;
  value = (): unknown => this.parent;
  either = (): unknown => this.parent;
  out = (): unknown => this.parent;
}

abstract class ReadContainer extends ReadState {
  protected readonly start: unknown;
  private readonly parent: ReadState;
  private closed = false;

  constructor(context: Context, parent: ReadState) {
    super(context);
    this.parent = parent;
    this.start = context.reading.reader.place;
  }

  protected abstract skipRest(): void;

  protected resume(): Reading {
    if (this.closed) throw new TypeError("this record or sequence is closed already");
    return this.leave();
  }

  out(): ReadState {
    if (!this.closed) {
      this.leave();
      this.skipRest();
      this.closed = true;
    }
    return this.parent;
  }
}

class ReadRecord extends ReadContainer {
  private readonly finder = new Finder(this.context.reading);

  field(name: string, owner: Record<string, unknown>, given: Type, options?: Metadata): this {
    const reading = this.resume();
    const type = options ? { ...given, ...options } : given;
    const field = withMetadata(type);
    const existing = this.context.merging ? propertyOf(owner, name) : undefined;
    const found = this.finder.find(name, field);
    reading.path.push(name);
    const present = reading.reader.hasField?.(field, found) ?? found;
    let value = present ? readValue(reading, type, existing) : absentValue(type, existing);
    if (value === MISSING) value = reading.report(MISSING, found ? reading.reader.place : this.start);
    if (value === FAILED) value = absentValue(type, existing ?? (type.default === undefined ? MISSING : undefined));
    if (value !== MISSING && (value !== undefined || propertyOf(owner, name) !== undefined)) setOwn(owner, name, value);
    reading.path.pop();
    return this;
  }

  item(name: string, options: Metadata = {}): ReadValue {
    this.resume();
    return this.enter(name, this.finder.find(name, options) ? undefined : { refusal: MISSING, place: this.start });
  }

  protected skipRest(): void {
    this.finder.finish();
  }
}

class ReadSequence extends ReadContainer {
  private readonly level = this.context.reading.open("sequence");
  private count = 0;
  private ended = false;

  /** Moves to the next item and onto its path, unless the sequence has ended. */
  private advance(): boolean {
    const { reader, path } = this.resume();
    this.ended ||= !reader.more(this.level, this.count);
    if (!this.ended) path.push(this.count++);
    return !this.ended;
  }

  item(): ReadValue {
    if (this.advance()) return this.enter();
    const refusal = new Refusal("wrong-length", `the sequence ends after ${this.count} items`);
    return this.enter(this.count, { refusal, place: this.start });
  }

  items(type: Type, _source: unknown, add: (item: unknown) => void): this {
    while (this.advance()) {
      const item = readValue(this.context.reading, type);
      if (item !== FAILED) add(item);
    }
    return this;
  }

  each(_source: unknown, visit: Visit): this {
    while (this.advance()) traverse(this.context, visit);
    return this;
  }

  protected skipRest(): void {
    while (this.advance()) this.context.reading.skip();
    this.context.reading.depth--;
  }
}
