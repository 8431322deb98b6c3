/** The cursor of a binding that writes. The compiler sees only the interfaces in cursor.ts. */
import type { BindingShape, Metadata, Type } from "../schema/types.ts";
import { propertyOf } from "../schema/values.ts";
import { typeOf } from "./classes.ts";
import type { TypeLike } from "./cursor.ts";
import type { Container } from "./format.ts";
import { stepType, withMeta, withOptions } from "./meta.ts";
import type { Step } from "./problems.ts";
import type { WriteContext } from "./write.ts";

type Visit = (cursor: WriteValue, item?: unknown) => unknown;

const DONE = Object.freeze({ reading: false, ok: true });

export function writeBinding(context: WriteContext, type: BindingShape, value: unknown): void {
  traverse(context, type.traverse as Visit, value, type);
}

/** Runs a traversal, and completes what it left undone. */
function traverse(context: WriteContext, visit: Visit, value: unknown, type?: Type): void {
  const depth = context.levels.length;
  const steps = context.path.length;
  const cursor = new WriteValue(context, DONE, undefined, type);
  visit(cursor, value);
  if (!cursor.used) cursor.null();
  context.closeTo(depth);
  context.path.length = steps;
}

class WriteValue {
  readonly reading = false;
  used = false;
  /** Writes the key. It waits for the first step, so that an item left unused leaves no key without a value. */
  private readonly announce?: () => void;

  constructor(
    private readonly context: WriteContext,
    private readonly parent: unknown,
    announce?: () => void,
    private readonly type?: Type,
  ) {
    this.announce = announce;
  }

  private begin(): WriteContext {
    if (this.used) throw new TypeError("this value is written already; try alternatives only while `reading` is true");
    this.used = true;
    this.announce?.();
    return this.context;
  }

  record(options?: Metadata): WriteRecord {
    return new WriteRecord(this.begin(), this.parent, "record", stepType(this.type, options));
  }

  sequence(options?: Metadata): WriteSequence {
    return new WriteSequence(this.begin(), this.parent, "sequence", stepType(this.type, options));
  }

  null(): unknown {
    this.begin().atom(null);
    return this.parent;
  }

  value(type: TypeLike, current: unknown): unknown {
    this.begin().value(withMeta(typeOf(type), this.type?.meta), current);
    return this.parent;
  }

  either(first: Visit): unknown {
    traverse(this.begin(), first, undefined, this.type);
    return this.parent;
  }
}

class WriteContainer {
  readonly reading = false;
  readonly ok = true;
  private readonly level: unknown;
  private readonly depth: number;
  private readonly steps: number;

  constructor(
    private readonly context: WriteContext,
    private readonly parent: unknown,
    kind: Container,
    type?: Type,
  ) {
    context.open(kind, type);
    this.depth = context.levels.length;
    this.level = context.levels[this.depth - 1];
    this.steps = context.path.length;
  }

  /** Comes back to this container, closing whatever was left open inside it. */
  protected resume(step?: Step): WriteContext {
    const { context } = this;
    if (context.levels[this.depth - 1] !== this.level) throw new TypeError("this record or sequence is closed already");
    context.closeTo(this.depth);
    context.path.length = this.steps;
    if (step !== undefined) context.path.push(step);
    return context;
  }

  out(): unknown {
    this.resume().closeTo(this.depth - 1);
    return this.parent;
  }
}

class WriteRecord extends WriteContainer {
  field(name: string, owner: object, type: TypeLike, options?: Metadata): this {
    this.resume().field(name, withOptions(typeOf(type), options), propertyOf(owner, name));
    return this;
  }

  item(name: string, options?: Metadata): WriteValue {
    return new WriteValue(
      this.resume(),
      this,
      () => this.resume(name).key(name, options),
      stepType(undefined, options),
    );
  }
}

class WriteSequence extends WriteContainer {
  private count = 0;

  item(): WriteValue {
    return new WriteValue(this.resume(), this, () => this.resume(this.count++));
  }

  items(given: TypeLike, values: Iterable<unknown>): this {
    const type = typeOf(given);
    const context = this.resume();
    for (const item of values) context.item(this.count++, type, item);
    return this;
  }

  each(values: Iterable<unknown>, visit: Visit): this {
    for (const item of values) traverse(this.resume(this.count++), visit, item);
    return this;
  }
}
