// Only compiled, never run. A line under @ts-expect-error that compiles is an error itself.
import * as w from "wirebind";
import { type Column, readLog } from "wirebind/host";

type Equal<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function holds<_ extends true>(): void;

const Climate = w.record("climate", {
  id: w.u64(),
  mode: w.enumeration(["idle", "heating"]),
  pair: w.array(w.f32(), 2),
  note: w.optional(w.text()),
  event: w.variant({ on: w.bool(), at: w.datetime() }),
  links: w.map(w.url(), w.set(w.u8())),
});
interface Climate {
  id: bigint;
  mode: "idle" | "heating";
  pair: number[];
  note?: string | undefined;
  event: { kind: "on"; value: boolean } | { kind: "at"; value: Date };
  links: Map<URL, Set<number>>;
}
holds<Equal<w.Infer<typeof Climate>, Climate>>();
holds<Equal<ReturnType<typeof Climate.create>, Climate>>();

// @ts-expect-error: a default has the type of the value
w.u8({ default: "0" });
// @ts-expect-error: nor does it widen an enumeration
w.enumeration(["a"], { default: "b" });
// @ts-expect-error: only integers have a scale
w.f32({ scale: 2 });

interface Tree {
  children: Tree[];
}
const Tree = w.recursive<Tree>((self) => w.record("tree", { children: w.sequence(self) }));
const tree = w.decode(Tree, "{}", "json");
holds<Equal<typeof tree, Tree>>();

const samples: Float32Array = w.decode(w.typedArray(Float32Array), "[]", "json");
w.encode(w.typedArray(Float32Array), samples, "cbor");

const bytes = w.encode(Tree, tree, "cbor");
const text = w.encode(Tree, tree, "xml");
declare const numbers: w.Format<number[]>;
const own = w.encode(Tree, tree, numbers);
holds<Equal<[typeof bytes, typeof text, typeof own], [Uint8Array, string, number[]]>>();
// @ts-expect-error: the value must have the type
w.encode(Tree, { children: 1 }, "json");
// @ts-expect-error: CBOR is bytes
w.decode(Tree, text, "cbor");
// @ts-expect-error: no such format
w.encode(Tree, tree, "yaml");

// The interface of Standard Schema, version 1.
interface StandardSchema<Output> {
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (value: unknown) => Result<Output> | Promise<Result<Output>>;
    readonly types?: { readonly input: unknown; readonly output: Output } | undefined;
  };
}
type Result<Output> =
  | { readonly value: Output; readonly issues?: undefined }
  | { readonly issues: readonly { readonly message: string; readonly path?: readonly PropertyKey[] | undefined }[] };
declare function validated<Output>(schema: StandardSchema<Output>): Output;
const climate = validated(Climate);
holds<Equal<typeof climate, Climate>>();

class Vec {
  x = 0;
  y = 0;
  name?: string;
}
const make = () => new Vec();

const Point = w.binding(make, (v, p) => v.record().field("x", p, w.f64()).field("y", p, w.f64(), { default: 0 }).out());
holds<Equal<w.Infer<typeof Point>, Vec>>();
w.record("line", { from: Point, to: w.optional(Point) });
w.binding(make, (v, p) =>
  v.record().field("name", p, w.optional(w.text())).item("more").sequence().item().null().out().out(),
);

const ignore = () => {};
// @ts-expect-error: the record is left open
w.binding(make, (v, p) => v.record().field("x", p, w.f64()));
// @ts-expect-error: the outer record is left open
w.binding(make, (v) => v.record().item("a").sequence().out());
// @ts-expect-error: closed once too often
w.binding(make, (v) => v.record().out().out());
// @ts-expect-error: nothing is traversed
w.binding(make, (v) => v);
// @ts-expect-error: a value has no fields
w.binding(make, (v, p) => v.field("x", p, w.f64()));
// @ts-expect-error: a record's items need names
w.binding(make, (v) => v.record().item().null().out());
// @ts-expect-error: a record holds no bare atom
w.binding(make, (v) => v.record().value(w.u8(), 1, ignore).out());
// @ts-expect-error: a sequence has no names
w.binding(make, (v, p) => v.sequence().field("x", p, w.f64()).out());
// @ts-expect-error: an item needs a value
w.binding(make, (v) => v.record().item("a").out());
// @ts-expect-error: one value only
w.binding(make, (v) => v.null().null());
// @ts-expect-error: the class has no such property
w.binding(make, (v, p) => v.record().field("z", p, w.f64()).out());
// @ts-expect-error: the property is a number
w.binding(make, (v, p) => v.record().field("x", p, w.text()).out());
// @ts-expect-error: the property may be absent, and the type may not
w.binding(make, (v, p) => v.record().field("name", p, w.text()).out());
// @ts-expect-error: an alternative is left open
w.binding(make, (v) => v.either((a) => a.record()));

const Sample = w.record("sample", {
  level: w.f32(),
  on: w.bool(),
  mode: w.enumeration(["idle", "heating"]),
  axes: w.array(w.record("axis", { g: w.i16() }), 3),
  code: w.optional(w.u8()),
  event: w.variant({ on: w.bool(), at: w.datetime() }),
});
export async function columnsAreTyped(): Promise<void> {
  for await (const chunk of readLog("run.wblog").columns(Sample)) {
    const { level, on, mode, axes, code, event } = chunk.value;
    holds<Equal<typeof level, Column<number>>>();
    holds<Equal<typeof on, Uint8Array>>();
    holds<Equal<typeof mode, ("idle" | "heating")[]>>();
    holds<Equal<typeof axes.items.g, Column<number>>>();
    holds<Equal<typeof code.values, Column<number>>>();
    holds<Equal<typeof event, w.Infer<typeof Sample>["event"][]>>();
    // @ts-expect-error: the type has no such field
    chunk.value.speed;
    // @ts-expect-error: a capture has no times
    chunk.time[0];
  }
}

declare module "wirebind" {
  interface Meta {
    register?: number;
  }
}
const Flow = w.f32({ meta: { register: 3, anythingElse: [] } });
holds<Equal<NonNullable<typeof Flow.meta>["register"], number | undefined>>();
w.binding(make, (v, p) =>
  v
    .record({ meta: { register: 1 } })
    .field("x", p, Flow, { meta: { register: 2 } })
    .out(),
);
// @ts-expect-error: a declared key has its type
w.f32({ meta: { register: "3" } });
// @ts-expect-error: a misspelt option is no open key
w.f32({ unti: "m", meta: {} });
// @ts-expect-error: nor is it at a step
w.binding(make, (v, p) => v.record().field("x", p, Flow, { colunm: "X" }).out());

class Path {
  start = new Vec();
  branches: Path[] = [];
  bind(v: w.ValueCursor): w.Done {
    return v.record().field("start", this, Vec).field("branches", this, w.sequence(Path)).out();
  }
}
const path = w.decode(Path, "{}", "json");
const Trip = w.record("trip", { path: Path, stops: w.sequence(Vec), end: w.optional(Vec) });
holds<Equal<typeof path, Path>>();
holds<Equal<w.Infer<typeof Trip>, { path: Path; stops: Vec[]; end?: Vec | undefined }>>();
// @ts-expect-error: the value must be of the class
w.encode(Path, new Vec(), "json");
declare const NeedsArguments: new (x: number) => Vec;
// @ts-expect-error: the class must be made without arguments
w.sequence(NeedsArguments);
declare const LeftOpen: new () => { bind(v: w.ValueCursor): w.RecordCursor };
// @ts-expect-error: its bind method leaves the record open
w.sequence(LeftOpen);

export function typesPassThroughGenericCode<T>(type: w.Type<T>, value: T): T {
  const Box = w.record("box", { value: type, list: w.sequence(type) });
  const box = w.decode(Box, w.encode(Box, { value, list: [value] }, "json"), "json");
  return box.list[0] ?? box.value;
}
