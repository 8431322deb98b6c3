/**
 * The cursor of a binding that reads. A step that does not match consumes no input, and the calls chained to it are
 * ignored. Its problem is reported only when the traversal moves on, since another step may yet match the same value.
 */
import type { BindingShape, Metadata, Type } from "../schema/types.ts";
import { propertyOf, setOwn } from "../schema/values.ts";
import { Refusal } from "./atoms.ts";
import { typeOf } from "./classes.ts";
import type { TypeLike } from "./cursor.ts";
import { FieldLookup } from "./field-lookup.ts";
import { withMetadata } from "./fields.ts";
import type { Kind } from "./format.ts";
import { stepType, withMeta, withOptions } from "./meta.ts";
import type { Step } from "./problems.ts";
import { absentValue, MISSING, readValue } from "./read.ts";
import { FAILED, type Mismatch, type ReadContext } from "./read-context.ts";

type Visit = (cursor: ReadValue, item?: unknown) => unknown;

interface Scope {
  readonly context: ReadContext;
  /** The object was given to be read into, so a field that the input lacks stays as it is. */
  readonly merging: boolean;
}

export function readBinding(context: ReadContext, type: BindingShape, existing: unknown): unknown {
  const value = existing ?? type.create();
  const scope = { context, merging: value === existing };
  return traverse(scope, type.traverse as Visit, value, type.meta && type) ? value : FAILED;
}

/** Runs a traversal, moves past what it left unread, and tells whether the value matched. */
function traverse(scope: Scope, visit: Visit, item?: unknown, type?: Type): boolean {
  const done = new ReadState(scope);
  visit(done.enter(undefined, undefined, type), item);
  const { ok } = done;
  done.leave();
  return ok;
}

/** A state that holds values: the end of a traversal, a record or a sequence. */
class ReadState {
  readonly reading = true;
  private readonly steps: number;
  private current?: ReadValue;

  constructor(protected readonly scope: Scope) {
    this.steps = scope.context.path.length;
  }

  get ok(): boolean {
    return !this.current?.mismatch;
  }

  enter(step?: Step, absence?: Mismatch, type?: Type): ReadValue {
    if (step !== undefined) this.scope.context.path.push(step);
    this.current = new ReadValue(this.scope, this, absence, type);
    return this.current;
  }

  /** Finishes the value that was entered last. */
  leave(): ReadContext {
    const { current } = this;
    this.current = undefined;
    current?.settle();
    this.scope.context.path.length = this.steps;
    return this.scope.context;
  }
}

class ReadValue {
  readonly reading = true;
  mismatch?: Mismatch;
  private readonly absent: boolean;
  private taken = false;
  private inside?: ReadContainer;

  constructor(
    private readonly scope: Scope,
    private readonly parent: ReadState,
    absence?: Mismatch,
    /** Carries the `meta` of the binding or of the step, if there is any. */
    private readonly type?: Type,
  ) {
    this.mismatch = absence;
    this.absent = absence !== undefined;
  }

  private begin(): ReadContext {
    if (this.taken) throw new TypeError("this value is read already; try another step only when `ok` is false");
    return this.scope.context;
  }

  private conclude(mismatch: Mismatch | undefined): boolean {
    this.mismatch = mismatch;
    this.taken = !mismatch;
    return this.taken;
  }

  private matches(kind: Kind, type?: Type): boolean {
    const context = this.begin();
    if (this.absent) return false;
    const refusal = context.mismatch(kind, kind === "null" ? "null" : `a ${kind}`, type);
    return this.conclude(refusal && { refusal, place: context.reader.place });
  }

  record(options?: Metadata): unknown {
    const type = stepType(this.type, options);
    if (!this.matches("record", type)) return new Skipped(this.parent);
    this.inside = new ReadRecord(this.scope, this.parent, type);
    return this.inside;
  }

  sequence(options?: Metadata): unknown {
    const type = stepType(this.type, options);
    if (!this.matches("sequence", type)) return new Skipped(this.parent);
    this.inside = new ReadSequence(this.scope, this.parent, type);
    return this.inside;
  }

  null(): ReadState {
    if (this.matches("null")) this.scope.context.reader.atom();
    return this.parent;
  }

  value(given: TypeLike, current: unknown, assign: (value: unknown) => void): ReadState {
    const type = withMeta(typeOf(given), this.type?.meta);
    const context = this.begin();
    const existing = this.scope.merging ? current : undefined;
    let value: unknown = MISSING;
    const read = (): void => {
      value = readValue(context, type, existing);
    };
    if (this.absent) value = absentValue(type, existing);
    if (this.absent ? value !== MISSING && this.conclude(undefined) : this.conclude(context.trial(read, false))) {
      if (value !== FAILED) assign(value);
    }
    return this.parent;
  }

  either(...traversals: Visit[]): ReadState {
    const context = this.begin();
    if (this.absent) return this.parent;
    // Problems inside the last alternative are reported as they occur, so that they keep their own path and position.
    const last = traversals.length - 1;
    traversals.some((visit, index) =>
      this.conclude(context.trial(() => traverse(this.scope, visit, undefined, this.type), index < last)),
    );
    return this.parent;
  }

  /** Moves past the value, and reports it if no step matched. */
  settle(): void {
    const { context } = this.scope;
    this.inside?.out();
    if (this.mismatch) context.report(this.mismatch.refusal, this.mismatch.place);
    if (!this.taken && !this.absent) context.skip();
    this.taken = true;
  }
}

/** The rest of a chain whose value did not match. It stands in for every state. */
class Skipped {
  readonly reading = true;
  readonly ok = false;

  constructor(private readonly parent: unknown) {}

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
  private closed = false;

  constructor(
    scope: Scope,
    private readonly parent: ReadState,
    protected readonly type: Type | undefined,
  ) {
    super(scope);
    this.start = scope.context.reader.place;
  }

  protected abstract skipRest(): void;

  protected resume(): ReadContext {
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
  private readonly lookup = new FieldLookup(this.scope.context, this.type);

  field(name: string, owner: Record<string, unknown>, given: TypeLike, options?: Metadata): this {
    const context = this.resume();
    const type = withOptions(typeOf(given), options);
    const field = withMetadata(type);
    const existing = this.scope.merging ? propertyOf(owner, name) : undefined;
    const found = this.lookup.find(name, field);
    context.path.push(name);
    const present = context.reader.hasField?.(field, found) ?? found;
    let value = present ? readValue(context, type, existing) : absentValue(type, existing);
    if (value === MISSING) value = context.report(MISSING, found ? context.reader.place : this.start);
    if (value === FAILED) value = absentValue(type, existing ?? (type.default === undefined ? MISSING : undefined));
    if (value !== MISSING && (value !== undefined || propertyOf(owner, name) !== undefined)) setOwn(owner, name, value);
    context.path.pop();
    return this;
  }

  item(name: string, options: Metadata = {}): ReadValue {
    this.resume();
    const absence = this.lookup.find(name, options) ? undefined : { refusal: MISSING, place: this.start };
    return this.enter(name, absence, stepType(undefined, options));
  }

  protected skipRest(): void {
    this.lookup.finish();
  }
}

class ReadSequence extends ReadContainer {
  private readonly level = this.scope.context.open("sequence", this.type);
  private count = 0;
  private ended = false;

  /** Moves to the next item and adds it to the path, unless the sequence has ended. */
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

  items(given: TypeLike, _values: unknown, add: (item: unknown) => void): this {
    const type = typeOf(given);
    while (this.advance()) {
      const item = readValue(this.scope.context, type);
      if (item !== FAILED) add(item);
    }
    return this;
  }

  each(_values: unknown, visit: Visit): this {
    while (this.advance()) traverse(this.scope, visit);
    return this;
  }

  protected skipRest(): void {
    while (this.advance()) this.scope.context.skip();
    this.scope.context.depth--;
  }
}
