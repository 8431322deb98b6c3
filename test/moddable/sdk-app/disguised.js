// Runs on XS, both that of the tests and that of the SDK, since `write` reads the engine's own slots.
let state = 1;
function draw(count) {
  state = (state * 48271) % 2147483647;
  return state % count;
}

class Hidden {
  #a = 99;
  hidden() {
    return this.#a;
  }
}
const starts = [
  () => ({}),
  () => Object.create(null),
  () => Object.create({ a: 98, b: 97 }),
  () => new Hidden(),
  () => new Map(),
  () => new Error(),
  () => new Proxy({}, {}),
  () => new Proxy({}, { get: Reflect.get }),
];
// In any order, among other fields, and each as a value or a getter, its own or inherited.
function disguise(fields) {
  let object = starts[draw(starts.length)]();
  for (const left = Object.entries({ ...fields, more: 96 }); left.length; ) {
    const [[key, value]] = left.splice(draw(2) * draw(left.length), 1);
    Object.defineProperty(object, key, draw(5) ? { value } : { get: () => value });
    if (!draw(9)) object = Object.create(object);
  }
  return draw(9) ? object : Object.freeze(object);
}

export const valueAt = (n) => ({ a: n % 90, b: n / 2, 7: 2 * n, length: n % 7, in: [{ a: n }, { a: -1 - n }] });

/** An object that JavaScript reads as `valueAt(n)`. */
export function disguisedAt(n) {
  const value = valueAt(n);
  const items = value.in.map(disguise);
  const list = draw(2) ? items : draw(2) ? new Proxy(items, {}) : disguise({ ...items, length: 2 });
  return disguise({ ...value, in: list });
}
