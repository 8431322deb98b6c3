// wirebind/browser as a page gets it: the build's one module, whose private names are shortened, bundled once more.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createContext, runInContext } from "node:vm";
import { buildSync, transformSync } from "esbuild";
import * as wirebind from "wirebind";
import * as browser from "wirebind/browser";
import * as host from "wirebind/host";
import { FOUND_TEXT } from "#protocol/wire/constants";
import { propertyOf, treeOf, walk } from "../../scripts/browser/syntax.js";
import { Blink, Echo, Echoed, scale, Tuning } from "../control/rig.js";
import { drawWorld } from "../model/world.js";
import { Board } from "../support/board.js";
import { root, tempDir } from "../support/paths.js";
import { Climate, Motion, next } from "../support/receive.js";
import { collect, writeLog } from "../support/recording.js";

/** The web's globals that scripts/browser/fixed-names.js knows the members of. */
const WEB =
  `AbortController DecompressionStream TextDecoder TextEncoder atob btoa clearInterval clearTimeout console crypto
  performance setInterval setTimeout structuredClone`.split(/\s+/);

/** All that a reading gives, with its error if it ends in one. */
async function readAll({ readLog }, bytes, options, type) {
  const notices = [];
  const log = readLog(bytes, { ...options, onNotice: (notice) => notices.push(notice) });
  const records = await collect(log.records(type)).catch((error) => error.name);
  return { records, notices, report: log.report() };
}

describe("wirebind/browser, bundled", () => {
  const stdin = { contents: 'export * from "wirebind/browser"', resolveDir: root };
  let script, page;

  before(() => {
    script = buildSync({ stdin, bundle: true, minify: true, format: "esm", write: false }).outputFiles[0];
    const globals = Object.fromEntries(WEB.map((name) => [name, globalThis[name]]));
    const context = createContext({ ...globals, Date }, { codeGeneration: { strings: false } });
    assert.throws(() => runInContext("new Function('')", context), { name: "EvalError" });
    page = runInContext(`${transformSync(script.text, { format: "iife", globalName: "made" }).code}; made`, context);
  });

  /** The page's objects are of another realm, so both are cloned. */
  async function assertAsOnHost(bytes, options, type) {
    const [found, expected] = [
      await readAll(page, new Blob([bytes]), options, type),
      await readAll(host, bytes, options, type),
    ];
    assert.deepEqual(structuredClone(found), structuredClone(expected));
    return expected;
  }

  it("takes under 100,000 bytes, and imports nothing", () => {
    assert.ok(
      script.contents.length < 100_000,
      `${script.contents.length} bytes: see "The browser's build" in CONTRIBUTING.md`,
    );
    assert.doesNotMatch(script.text, /\bimport\s*[({"*]|\brequire\(/);
  });

  it("uses no global but the language's and a few of the web's", () => {
    const names = new Set();
    walk(treeOf(script.text), (node, parent) => {
      const isGlobal = node.type === "Identifier" && node.name.length > 2 && parent.type !== "ExportSpecifier";
      if (isGlobal && (node.name !== propertyOf(parent) || parent.shorthand || parent.object === node))
        names.add(node.name);
    });
    const language = runInContext("Object.getOwnPropertyNames(globalThis)", createContext());
    const others = [...names].filter((name) => name === "console" || !language.includes(name));
    assert.deepEqual(others.sort(), WEB);
    assert.ok(!names.has("Function") && !names.has("eval"));
  });

  it("reads each golden log and capture as the host does", async () => {
    const golden = join(root, "test/golden");
    const names = readdirSync(golden, { recursive: true }).filter((name) => /\.(cbor|wblog(\.\d)?(\.gz)?)$/.test(name));
    let records = 0;
    for (const name of names) records += (await assertAsOnHost(readFileSync(join(golden, name)))).records.length;
    assert.ok(names.length >= 10 && records > 100);
  });

  it("reads as the host does logs of boards that come and go: each part, from its checkpoint, and with a cut", async () => {
    const kinds = new Set();
    for (const seed of [1, 2, 3, 4]) {
      const [folder, { steps, draw }] = [tempDir(), drawWorld(seed)];
      const arrivals = steps.filter(({ frame }) => frame).map(({ time, frame, port }) => [time, frame.bytes, port]);
      await writeLog(join(folder, "run.wblog"), arrivals, { rotation: { bytes: 8000 }, keep: false });
      const parts = readdirSync(folder).map((name) => readFileSync(join(folder, name)));
      const all = Buffer.concat(parts);
      const at = Math.floor(draw() * all.length);
      for (const bytes of [parts.at(-1), Buffer.concat([all.subarray(0, at), all.subarray(at + 50), parts[0]])]) {
        for (const { kind } of (await assertAsOnHost(bytes)).notices) kinds.add(kind);
      }
      const { records } = await assertAsOnHost(all);
      const { time: since, device } = records[records.length >> 1];
      await assertAsOnHost(all, { since, devices: [device] });
    }
    assert.deepEqual([...kinds].sort(), ["damage", "gap", "run"]);
  });

  it("reads printed lines as the host does, also where a part starts among them", async () => {
    const lines =
      `boot ok|t [s],rh (%),state|1,40.5,on|2,"4,1",off|3,n/a,on|{"a":{"b":[1,nan]},"id":12345678901234567890}
      |>x:1:2§V|Fan speed: 3|Fan speed: 4|Fan speed: 5|12:00:01.100 -> a:ovf|>pos:1:2;3:4|xy|a:1 b:-2e3|7 8|7 8|7 8|>\x1b[J{"ok":true}|\xb0C`.split(
        /\s*\|(?!xy)/,
      );
    const folder = tempDir();
    const arrivals = Array.from({ length: 400 }, (_, i) => [i, Buffer.from(`${lines[i % lines.length]}\r\n`)]);
    await writeLog(join(folder, "run.wblog"), arrivals, { rotation: { bytes: 4000 }, text: true });
    const names = readdirSync(folder);
    assert.ok(names.length > 2);
    for (const name of names.slice(0, -1))
      assert.ok((await assertAsOnHost(readFileSync(join(folder, name)))).records.length > 5);
  });

  it("gives records and columns of a page's own types, also of compressed frames", async () => {
    const board = new Board({ compress: true });
    const bytes = Buffer.concat([Motion, Climate].flatMap((type) => [board.announce(type), next(board, type, 40)]));
    const Older = wirebind.record("motion", { extra: wirebind.u8({ default: 7 }) });
    for (const type of [undefined, Motion, Climate, Older]) {
      assert.ok((await assertAsOnHost(bytes, {}, type)).records.length >= 40);
      const [found, expected] = await Promise.all(
        [browser, host].map(({ readLog }) => collect(readLog(bytes).columns(type))),
      );
      assert.deepEqual(found, expected);
    }
    const Misfit = wirebind.record("motion", { absent: wirebind.u8() });
    await assert.rejects(collect(browser.readLog(bytes).records(Misfit)), wirebind.SchemaError);
  });

  it("reads every kind of field, also as another version of its type", async () => {
    const w = wirebind;
    const fields = (item, more) => ({
      list: w.sequence(w.record("item", item), { max: 2 }),
      either: w.variant({ none: w.bool(), one: w.optional(w.array(w.i16({ scale: 0.1, unit: "m" }), 2)) }),
      map: w.map(w.text({ max: 4 }), w.bytes({ max: 2 }), { max: 1 }),
      at: w.datetime(),
      id: w.uuid(),
      ...more,
    });
    const Sent = w.record("all", fields({ old: w.u8() }, { mode: w.enumeration(["a", "b"]) }));
    const Wanted = w.record(
      "all",
      fields({ now: w.u64({ aliases: ["old"] }) }, { mode: w.text(), added: w.array(w.u8(), 1, { default: [7] }) }),
    );
    const same = { either: { kind: "one", value: [0.1, -2] }, map: new Map([["k", Uint8Array.of(1)]]), mode: "b" };
    const board = new Board();
    const sent = { ...Sent.create(), ...same, list: [{ old: 4 }] };
    const bytes = Buffer.concat([board.announce(Sent), board.write(Sent, sent)]);
    const [{ value }] = await collect(browser.readLog(bytes).records(Wanted));
    assert.deepEqual(value, { ...sent, list: [{ now: 4n }], added: [7] });
    const [found, expected] = await Promise.all(
      [browser, host].map(({ readLog }) => collect(readLog(bytes).columns(Wanted))),
    );
    assert.deepEqual(found, expected);
  });

  it("tells of refused records and malformed schemas as the host does, but for the reason", async () => {
    const board = new Board();
    board.announce(Climate);
    board.refuse(Climate, { part: 1, found: FOUND_TEXT });
    const twice = { ...Motion, fields: [Motion.fields[0], Motion.fields[0]] };
    const bytes = Buffer.concat([board.announce(Climate), board.schema(twice), next(board, Climate)]);
    const [found, expected] = await Promise.all([browser, host].map((entry) => readAll(entry, bytes)));
    assert.deepEqual(found.records, expected.records);
    assert.deepEqual(found.report.streams[0].refusal, { field: "climate.sensor", reason: "it does not fit" });
    assert.match(found.report.problems[0], /^a schema is unreadable: .*`wirebind check` says how/);
    assert.match(expected.report.problems[0], /^a schema is unreadable: .* twice/);
  });

  it("sets, calls and refuses as the host does", async () => {
    const [found, expected] = await Promise.all(
      [browser, host].map(async ({ connect, ControlError }) => {
        const [board, notices, options] = [scale([]), [], { timeoutMs: 60000 }];
        const pair = new TransformStream({
          start: (output) => output.enqueue(board.boot()),
          transform: (bytes, output) => output.enqueue(board.receive(Buffer.from(bytes))),
        });
        const link = connect(pair, { onNotice: ({ time, ...notice }) => notices.push(notice) });
        const answers = [];
        for (const request of [
          () => link.get(Tuning, options),
          () => link.set(Tuning, { gain: 2 }, options),
          () => link.call(Blink, { times: 3 }, options),
          () => link.call(Echo, Echo.create(), Echoed, options),
          () => link.set(Tuning, { periodMs: 1 }, options),
          () => link.set(Tuning, { unknown: 1 }, options),
          () => link.get(Tuning, { ...options, device: "other" }),
        ]) {
          answers.push(await request().catch((error) => [error instanceof ControlError, error.code, error.message]));
        }
        await link.close();
        return { answers, notices };
      }),
    );
    assert.equal(expected.answers[1].gain, 2);
    assert.deepEqual(found, expected);
  });
});
