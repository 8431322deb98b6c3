import assert from "node:assert/strict";
import { onEachEngine, onRealEngines, run } from "../device/support.js";

// `one` is 1, in a way that the minifier cannot see through.
const CASES = [
  [
    "destructuring",
    "const { a, b: [c, , d = 4, ...e], é: f = 6, ...g } = { a: one, b: [2, 3, undefined, 5], h: 7 }; return [a, c, d, e, f, g];",
    [1, 2, 4, [5], 6, { h: 7 }],
  ],
  [
    "destructuring in assignments and loops",
    "let a = one, b = 2; const o = {}; [a, b] = [b, a]; ({ a: o.x = 9 } = {}); for (const [k, v] of Object.entries({ a, b })) o[k] = () => v; return [o.x, o.a(), o.b()];",
    [9, 2, 1],
  ],
  [
    "parameters",
    "const f = (a, { b = 2 } = {}, c = a + b, ...d) => [a, b, c, d], o = { m([x] = [one]) { return x; } }; return [f(one), f(0, { b: 5 }, 6, 7, 8), o.m()];",
    [[1, 2, 3, []], [0, 5, 6, [7, 8]], 1],
  ],
  [
    "spread",
    "const t = new Uint8Array([one, 2]), list = [[0], ...t]; list.push(...t, 3); return [list, Math.max(...t), ((a, b) => a + b)(...t)];",
    [[[0], 1, 2, 1, 2, 3], 2, 3],
  ],
  ["functions used before their declaration", "return later(); function later() { return one; }", 1],
  [
    "a var used before its declaration",
    "const early = late; var late = one; if (!one) var never = 2; return [early, late, never];",
    [null, 1, null],
  ],
  [
    "closures over loop variables",
    "const fs = []; for (let i = 0; i < 3; i++) for (const k of [one]) fs.push(() => i * k); return fs.map((f) => f());",
    [0, 1, 2],
  ],
  ["do without braces", "let n = 0; do if (++n > 2) break; while (one); return n;", 3],
  [
    "classes",
    "class A { n = one; delete(k) { return () => this.n + k; } } return [new A().delete(2)(), new A() instanceof A];",
    [3, true],
  ],
  [
    "arrows in class fields",
    "class A { n = one; f = () => this.n; } class B extends A { g = () => this.f() + 1; } const { f, g } = new B(); return [f(), g()];",
    [1, 2],
  ],
  ["a pattern that opens a block", "if (one) { const [a, b] = [one, 2]; return [b, a, b]; }", [2, 1, 2]],
  [
    "inherited constructors and statics, and `super` at any depth",
    `class A { constructor(a) { this.a = a; } static s() { return 7; } m(x) { return this.a + x; } }
    class B extends A { b = 2; m(x) { return super.m(x) * this.b; } static s() { return super.s() + 1; } }
    class C extends B { m(x) { return [x].map((v) => super.m(v)); } set v(a) { this.a = a; } get v() { return -this.a; } }
    const c = new C(one), first = c.m(2); c.v = 5;
    return [first, c.v, C.s(), c instanceof A];`,
    [[6], -5, 8, true],
  ],
  [
    "errors of one's own",
    "class OwnError extends Error { n = one; } class Sub extends OwnError {} const e = new Sub('m'); return [e.message, e.n, e instanceof Sub];",
    ["m", 1, true],
  ],
  [
    "methods over loop variables",
    "const os = []; for (const k of [one, 2]) os.push({ m() { return k; } }); return os.map((o) => o.m());",
    [1, 2],
  ],
  [
    "undefined in compiled code",
    'function given(v) { "jit"; return v !== undefined; } return [given(one), given(undefined), given(0)];',
    [true, false, true],
  ],
  // Old releases round a half toward zero, and later ones away from it.
  ["halves in Math.round, as on the board", "return Math.round(-2.5 * one) + Math.round(2.5 * one);", 0],
  [
    "inheritance and getters",
    "class A { get n() { return one; } m() { return 2; } } class B extends A { m() { return this.n + 2; } } return new B().m();",
    3,
  ],
  [
    "methods, shorthand and names beyond ASCII",
    "const o = { one, été: 2, f() { return this.été + this.one; } }; return o.f();",
    3,
  ],
  [
    "newer operators",
    `const o = one ? { a: null } : null; o.a ??= 2; return [o?.b?.c, o.a ** 3, \`a\${one}\`, { ...o }];`,
    [null, 8, "a1", { a: 2 }],
  ],
  [
    "let in a loop",
    "const seen = []; for (let i = 0; i < 2; i++) { let v; seen.push(v); v = one; seen.push(v); } return seen;",
    [null, 1, null, 1],
  ],
];

onEachEngine("the language", (engine) => {
  it("means what it means elsewhere", async () => {
    const calls = CASES.map(([, body]) => `(function () { ${body} })()`);
    const { result } = await run(engine, {}, `const one = +!!JSON.stringify; done([${calls.join(",\n")}]);`);
    for (const [i, [name, , expected]] of CASES.entries()) assert.deepEqual(result[i], expected, name);
  });

  it("keeps what a timer needs after the start is over", async () => {
    const body = `const early = [getTime() * 0], kept = { n: early[0] + 1 }; function bump() { return kept.n++; }
      bump();
      const stop = every(5, () => { if (bump() === 3) { stop(); stop(); done(kept); } });`;
    assert.deepEqual((await run(engine, {}, body)).result, { n: 4 });
  });
});

onRealEngines("the language", (engine) => {
  it("reaches the firmware's modules by require", async () => {
    assert.equal((await run(engine, {}, 'done(typeof require("Storage").read);')).result, "function");
  });
});
