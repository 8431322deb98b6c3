// Draws a history of versions of one type, and lets programs of any age work on one file. The model knows each field by
// an id that no rename changes, and holds the last value that was written to it.
import assert from "node:assert/strict";
import { join } from "node:path";
import fc from "fast-check";
import * as w from "wirebind";
import { openStore } from "wirebind/host";
import { tempDir } from "../support/paths.js";

const NAMES = [..."abcdef"];
const DEFAULT = -1;

/** How to declare each kind, a value that it writes exactly, and what it sees of any stored number. */
const KINDS = [
  { declare: w.f64, make: (n) => n / 7, see: (x) => x },
  { declare: w.f32, make: (n) => n / 8, see: Math.fround },
  {
    declare: (options) => w.i32({ ...options, scale: 0.2 }),
    make: (n) => n / 5,
    see: (x) => Math.round((x * 10) / 2) / 5,
  },
];

/** Where a value sits: in a column, in a record in a column, or in the item of a list. */
const PLACES = {
  top: (object) => object,
  inner: (object) => object.inner,
  item: (object) => object.items[0],
};

function typeOf(fields) {
  const members = Object.fromEntries(
    fields.map(({ name, kind, aliases, unit }) => [name, KINDS[kind].declare({ default: DEFAULT, aliases, unit })]),
  );
  const part = w.record("part", members);
  return w.record("thing", { key: w.u8({ primaryKey: true }), ...members, inner: part, items: w.sequence(part) });
}

class Model {
  programs = [];
  /** By key, then place, then the id of a field. */
  objects = [];
  units = new Map();
  /** The last field to have each name, and the last name of each field. */
  owners = new Map();
  names = new Map();

  constructor(path) {
    this.path = path;
    this.release(NAMES.slice(0, 2).map((name, id) => ({ id, name, kind: 0 })));
  }

  get fields() {
    return this.programs.at(-1).fields;
  }

  release(draft) {
    const isFree = (alias) => !draft.some(({ name }) => name === alias);
    const fields = draft.map((field) => ({ ...field, aliases: field.aliases?.filter(isFree) }));
    if (fields.length === 0 || this.programs.some((old) => this.isMistakenFor(fields, old.fields))) return;
    const store = openStore(this.path);
    if (fields.some(({ id, unit }) => unit && (this.units.get(id) ?? unit) !== unit)) {
      assert.throws(() => store.collection(typeOf(fields)), /is stored as \w+, and is now/);
      store.close();
      return;
    }
    this.programs.push({ fields, store, things: store.collection(typeOf(fields)) });
    for (const { id, name, unit } of fields) {
      if (unit) this.units.set(id, unit);
      this.owners.set(name, id);
      this.names.set(id, name);
    }
  }

  /** The file knows a program by its names and aliases, so it takes this one for the older one opening it again. */
  isMistakenFor(fields, old) {
    const twins = fields.map(({ name }) => old.find((field) => field.name === name));
    if (old.length !== fields.length || twins.includes(undefined)) return false;
    const renames = ({ id, name, aliases }, i) =>
      this.names.get(id) !== name && (aliases ?? []).every((alias) => twins[i].aliases?.includes(alias));
    return fields.some(({ id }, i) => twins[i].id !== id) || fields.some(renames);
  }

  change(n, changes) {
    const field = this.fields[n % this.fields.length];
    this.release(this.fields.map((each) => (each === field ? { ...field, ...changes(field) } : each)));
  }

  freeName(n) {
    const free = NAMES.filter((name) => !this.fields.some((field) => field.name === name));
    return free[n % free.length];
  }

  rename(n, m) {
    const name = this.freeName(m);
    const owner = this.owners.get(name);
    const { id } = this.fields[n % this.fields.length];
    // To take the name of a removed field that it never stood beside says that the two are one.
    const apart = this.programs.some(({ fields }) => [owner, id].every((each) => fields.some((f) => f.id === each)));
    if (name && (owner === undefined || owner === id || (apart && this.isLastOf(owner, name, id)))) {
      this.change(n, (field) => ({ name, aliases: [field.name] }));
    }
  }

  /** Whether no third field has had this name. */
  isLastOf(owner, name, id) {
    return this.programs.every(({ fields }) => fields.every((f) => f.name !== name || f.id === owner || f.id === id));
  }

  dropAlias(n) {
    this.change(n, () => ({ aliases: undefined }));
  }

  retype(n, m) {
    this.change(n, () => ({ kind: m % KINDS.length }));
  }

  setUnit(n, m) {
    this.change(n, () => ({ unit: [undefined, "g", "K"][m % 3] }));
  }

  remove(n) {
    this.release(this.fields.filter((_, i) => i !== n % this.fields.length));
  }

  /** A name that a removed field had brings that field back. One that a present field has left is a new field. */
  add(n) {
    const name = this.freeName(n);
    const owner = this.owners.get(name);
    const isNew = owner === undefined || this.fields.some(({ id }) => id === owner);
    const shared = new Set(
      this.programs.flatMap(({ fields }) => fields.filter((f) => f.name === name).map((f) => f.id)),
    );
    if (!name || (isNew && shared.size > 1)) return;
    this.release([...this.fields, { id: isNew ? this.names.size : owner, name, kind: 0 }]);
  }

  reopen(n) {
    const program = this.programs[n % this.programs.length];
    program.store.close();
    program.store = openStore(this.path);
    program.things = program.store.collection(typeOf(program.fields));
  }

  create(n, m) {
    const { fields, things } = this.programs[n % this.programs.length];
    const values = (by) => Object.fromEntries(fields.map((field) => [field[by], KINDS[field.kind].make(m + field.id)]));
    things.create({ key: this.objects.length, ...values("name"), inner: values("name"), items: [values("name")] });
    this.objects.push({ top: values("id"), inner: values("id"), item: values("id") });
  }

  write(n, m, k) {
    if (this.objects.length === 0) return;
    const { fields, things } = this.programs[n % this.programs.length];
    const [key, place] = [k % this.objects.length, Object.keys(PLACES)[m % 3]];
    const { id, name, kind } = fields[k % fields.length];
    const object = things.read(key);
    const value = KINDS[kind].make(m);
    if (PLACES[place](object)[name] === value) return;
    PLACES[place](object)[name] = value;
    things.update(key, place === "top" && n % 2 ? { [name]: value } : object);
    this.objects[key][place][id] = value;
  }

  check() {
    for (const { fields, things } of this.programs) {
      const seen = (values) =>
        Object.fromEntries(fields.map(({ id, name, kind }) => [name, KINDS[kind].see(values[id] ?? DEFAULT)]));
      assert.deepEqual(
        things.list().map(({ value }) => value),
        this.objects.map(({ top, inner, item }, key) => ({
          key,
          ...seen(top),
          inner: seen(inner),
          items: [seen(item)],
        })),
      );
    }
  }
}

const ACTIONS =
  "rename rename dropAlias dropAlias retype retype setUnit remove add add reopen create write write write";

describe("the store against a model", () => {
  it("never loses or rounds a value that was not itself written", function () {
    const numRuns = Number(process.env.STORE_RUNS ?? 12);
    if (numRuns > 12) this.timeout(0);
    const step = fc.tuple(fc.constantFrom(...ACTIONS.split(" ")), fc.nat(999), fc.nat(999), fc.nat(999));
    const property = fc.property(fc.array(step, { maxLength: 40, size: "max" }), (steps) => {
      const model = new Model(join(tempDir(), "things.sqlite"));
      try {
        model.create(0, 1);
        for (const [action, ...numbers] of steps) {
          model[action](...numbers);
          model.check();
        }
      } finally {
        for (const { store } of model.programs) store.close();
      }
    });
    fc.assert(property, { seed: 12, numRuns });
  });
});
