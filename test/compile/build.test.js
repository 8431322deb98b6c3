import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "acorn";
import { full } from "acorn-walk";
import { loadModule } from "#host/toolchain/compile/load-module";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { bundleForXs } from "#host/toolchain/moddable/engine";
import { STANDARD_GLOBALS } from "#host/toolchain/simulate/language";
import { boot } from "../device/support.js";
import { cli, ndjson } from "../support/cli.js";
import { tempDir } from "../support/paths.js";
import { receive } from "../support/receive.js";
import { writeApp } from "./support.js";

const OPEN = "openLink().stream(T);";
const build = (...parts) => compileEspruino(writeApp(...parts).app);

describe("wirebind build", () => {
  it("writes one file for Espruino, and prints each record's size", async () => {
    const { dir, app } = writeApp(OPEN, "id: w.u16(), v: w.array(w.f32(), 8)");
    const { status, stdout, stderr } = await cli(["build", app, "--target", "espruino", "--out", join(dir, "out")]);
    assert.deepEqual([status, stdout], [0, ""]);
    assert.match(stderr, /^probe: 34 bytes a record, 68 in a frame of its own/);
    // The link is minified to one line, and the app's own line has its place.
    assert.match(readFileSync(join(dir, "out", "main.js"), "utf8"), /^\{.*\n.*\/\/main\.ts:3\n\}\n$/);
  });

  it("leaves out the native packer with --no-native, which is for Espruino only", async () => {
    const { dir, app } = writeApp(OPEN);
    const plain = (target) => cli(["build", app, "--target", target, "--out", join(dir, "out"), "--no-native"]);
    const [espruino, moddable] = await Promise.all([plain("espruino"), plain("moddable")]);
    const codes = [readFileSync(join(dir, "out", "main.js"), "utf8"), (await compileEspruino(app)).code];
    assert.deepEqual([espruino.status, ...codes.map((code) => code.includes("nativeCall"))], [0, false, true]);
    assert.deepEqual([moddable.status, /--no-native does not apply/.test(moddable.stderr)], [2, true]);
  });

  it("builds the same for both targets in a CommonJS package", async () => {
    const { dir, app } = writeApp(`import "./more"; ${OPEN}`, "n: count", 'import { count } from "./fields";');
    writeFileSync(join(dir, "fields.ts"), 'import { u8 } from "wirebind"; export const count = u8();');
    writeFileSync(join(dir, "more.ts"), 'import { T } from "./app.records"; globalThis.first = T.create();');
    const codes = () => Promise.all([compileEspruino, bundleForXs].map(async (make) => (await make(app)).code));
    const plain = await codes();
    writeFileSync(join(dir, "package.json"), '{ "type": "commonjs" }');
    assert.deepEqual(await codes(), plain);
  });

  it("exits with 1 for a bad schema and writes nothing, and with 2 for wrong usage", async () => {
    const { dir, app } = writeApp(OPEN, "inner: w.record('inner', { note: w.text() })");
    const out = join(dir, "out");
    const [bad, usage] = await Promise.all(
      ["espruino", "arduino"].map((target) => cli(["build", app, "--target", target, "--out", out])),
    );
    assert.deepEqual([bad.status, usage.status, existsSync(out)], [1, 2, false]);
    assert.match(bad.stderr, /^wirebind: probe\.inner\.note: text is unbounded/);
  });

  for (const [what, message, ...app] of [
    ["an unbounded sequence", /^probe\.list: sequence is unbounded/, OPEN, "list: w.sequence(w.u8())"],
    ["a bigint", /^probe\.list\[\]: u64 is a bigint/, OPEN, "list: w.array(w.u64(), 2)"],
    ["a frame too large", /^probe\.big: the frame is too large/, OPEN, "a: w.u8(), big: w.array(w.f32(), 3000)"],
    ["a map", /^probe\.m: Espruino has no Map/, OPEN, "m: w.map(w.u8(), w.u8(), { max: 2 })"],
    ["a bad option", /app\.records\.ts: u8\(\) has no option "least"/, OPEN, "n: w.u8({ least: 1 })"],
    ["a batch too large", /^probe: a batch of 5000 .* at most 1359/, "openLink().stream(T, { batch: 5000 });"],
    [
      "the same in a constant",
      /a batch of 5000/,
      "const N = 5000; every(1, () => openLink().stream(T, { batch: N }));",
    ],
    ["a batch of 0", /^probe: batch must be a whole number/, "openLink().stream(T, { batch: 0 });"],
    [
      "two types of one name",
      /^probe: .* two different record types/,
      `import { U } from "./app.records"; const link = openLink(); link.stream(T); link.stream(U);`,
      undefined,
      'export const U = w.record("probe", { m: w.u8() });',
    ],
    [
      "a function from a records file",
      /^helper: only record types and plain data/,
      'import { helper } from "./app.records"; helper();',
      undefined,
      "export const helper = () => 1;",
    ],
    ["a type declared in the app", /main\.ts:3:.*named \*\.records\.ts/, 'import { u8 } from "wirebind"; u8();'],
    ["a syntax error", /main\.ts:3:9: Unexpected/, "let a = ;"],
    ["a generator", /main\.ts:3:\d+: this engine has no generator/, "print(function* () {});"],
    ["a label", /main\.ts:3:1: this engine has no labels/, "out: for (;;) for (;;) if (getTime()) break out;"],
    ["top-level await", /main\.ts:3:1: this engine has no top-level await/, "await getTime();"],
    ["a private member", /main\.ts:3:\d+: this engine has no #private/, "print(new (class { #n = 1; })());"],
    ["a computed key", /main\.ts:3:\d+: this engine has no computed keys/, "print({ [getTime()]: 1 });"],
    [
      "a case after default",
      /no `case` after `default`/,
      "switch (getTime()) { default: print(1); case 2: print(2); }",
    ],
  ]) {
    it(`refuses ${what}, and says where`, () => assert.rejects(build(...app), { message }));
  }

  it("names a file that is missing, a folder or not UTF-8", async () => {
    const { dir, app } = writeApp(OPEN);
    await assert.rejects(compileEspruino(join(dir, "gone.ts")), /cannot read .*gone\.ts: no such file/);
    await assert.rejects(compileEspruino(dir), /it is a folder/);
    writeFileSync(app, Buffer.from("\ufeffprint(1)", "utf16le"));
    await assert.rejects(compileEspruino(app), /Save it as UTF-8/);
    writeFileSync(app, Buffer.from('print("°C")', "latin1"));
    await assert.rejects(compileEspruino(app), /Save it as UTF-8/);
  });

  it("passes over host-only types that the app does not use, and hands on plain data and re-exports", async () => {
    const { dir, app } = writeApp(
      `import { Again, RATE } from "./again.records";
      const streams = [T, Again].map((type) => openLink().stream(type, { batch: RATE.batch }));
      streams[1].write({ n: RATE.batch });`,
      undefined,
      'export const HostOnly = w.record("host", { id: w.u64() });',
    );
    writeFileSync(
      join(dir, "again.records.ts"),
      'export { T as Again } from "./app.records"; export const RATE = { batch: 2 };',
    );
    const { code, records } = await compileEspruino(app);
    const { board, bytes } = boot(code);
    board.stop();
    assert.deepEqual([records.length, receive(bytes()).records[0].value], [1, { n: 2 }]);
  });

  it("keeps names from a schema as data (field case 22)", async () => {
    const names = ['"]);print(1)//', "</script>\n", "send", "head", "constructor", "0"];
    const { code } = await build(
      "const link = openLink(), value = T.create(); for (const key in value) value[key] = 7; link.stream(T).write(value);",
      names.map((name) => `${JSON.stringify(name)}: w.u8()`).join(),
    );
    const { records, lines } = receive(boot(code).bytes());
    assert.deepEqual([{ ...records[0].value }, lines], [Object.fromEntries(names.map((name) => [name, 7])), []]);
  });

  it("leaves out what the app does not use", async () => {
    const sizeOf = async (...app) => (await build(...app)).code.length;
    const least = await sizeOf(OPEN);
    for (const more of [
      ["openLink().stream(T, { batch: 2 });"],
      ["openLink().stream(T).writeSamples();"],
      [`${OPEN} setTime(0);`],
      [OPEN, "n: w.optional(w.u32())"],
    ]) {
      assert.ok((await sizeOf(...more)) > least + 100, more.join());
    }
    assert.equal(
      await sizeOf(OPEN, undefined, 'export const Idle = w.record("idle", { t: w.text({ max: 5 }) });'),
      least,
    );
  });

  it("streams with only the syntax and the globals that the smallest Espruino has", async () => {
    const espruino =
      "E LoopbackA LoopbackB Serial1 clearInterval clearTimeout echo global setInterval setTime setTimeout";
    // These are reached only on a board that has native calls.
    const packer = ["atob", "peek8", "peek32", "poke32", "process"];
    const everything = writeApp(
      `const link = openLink({ port: Serial1 }), options = { batch: 2 };
      import { V } from "./app.records";
      link.stream(T, options).writeSamples(); link.stream(V).write(V.create()); setTime(0);`,
      undefined,
      `export const V = w.record("v", { a: w.uuid(), b: w.datetime(), c: w.sequence(w.bytes({ max: 1 }), { max: 1 }) });`,
    );
    for (const app of [writeApp("openLink().stream(T).write(T.create());").app, everything.app]) {
      const { code } = await compileEspruino(app);
      // Beyond ES5 it may have only these three.
      const es5 = code
        .replaceAll("??", "||")
        .replace(/\b(let|const) /g, "var ")
        .replace(/(\(var \w+) of /g, "$1 in ");
      const [declared, used] = [new Set(), new Set()];
      full(parse(es5, { ecmaVersion: 5 }), (node) => {
        assert.ok(!node.regex && node.type !== "LabeledStatement");
        if (node.type === "Identifier") used.add(node.name);
        for (const id of [node.id, node.param, ...(node.params ?? [])]) if (id) declared.add(id.name);
      });
      const known = new Set([...declared, ...STANDARD_GLOBALS, ...espruino.split(" "), ...packer]);
      assert.deepEqual(
        [...used].filter((name) => !known.has(name)),
        [],
      );
      assert.doesNotMatch(code, /DataView/);
    }
  });
});

describe("loadModule", () => {
  it("evaluates TypeScript with this package's own copy of wirebind, afresh if the file has changed", async () => {
    const { dir } = writeApp("");
    const path = join(dir, "app.records.ts");
    assert.equal((await loadModule(path)).T.name, "probe");
    writeFileSync(path, 'export { record } from "wirebind"; export const n: number = 2;');
    assert.deepEqual(await loadModule(path), { n: 2, record: (await import("wirebind")).record });
  });
});

describe("wirebind init", () => {
  for (const target of ["espruino", "moddable"]) {
    it(`writes an app for ${target} that builds and simulates with nothing installed`, async () => {
      const cwd = join(tempDir(), "My Sensor");
      assert.equal((await cli(["init", cwd, "--target", target])).status, 0);
      const [built, simulated] = await Promise.all([
        cli(["build", "main.ts", "--target", target], { cwd }),
        cli(["simulate", "main.ts", "--duration", "5", "--out", "-"], { cwd }),
      ]);
      assert.equal(built.status, 0, built.stderr);
      const decoded = await cli(["decode", "-", "--format", "ndjson"], { input: simulated.bytes });
      const records = ndjson(decoded.stdout);
      assert.deepEqual([decoded.status, records.length, records[0].device], [0, 20, "my-sensor"]);
    });
  }

  it("overwrites nothing", async () => {
    const cwd = tempDir();
    writeFileSync(join(cwd, "package.json"), "{}");
    assert.equal((await cli(["init", "--target", "espruino"], { cwd })).status, 0);
    writeFileSync(join(cwd, "main.ts"), "mine");
    const again = await cli(["init", "--target", "espruino"], { cwd });
    assert.deepEqual([again.status, /main\.ts exists already/.test(again.stderr)], [1, true]);
    assert.deepEqual(
      ["package.json", "main.ts"].map((name) => readFileSync(join(cwd, name), "utf8")),
      ["{}", "mine"],
    );
  });
});
