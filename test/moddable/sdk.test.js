import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { bool, record } from "wirebind";
import { buildProject } from "#host/toolchain/moddable/target";
import { KIND_COMPRESSED_BATCH } from "#protocol/wire/constants";
import { cli, ndjson, until } from "../support/cli.js";
import { useLive } from "../support/live.js";
import { cacheDir, root, tempDir } from "../support/paths.js";
import { receive } from "../support/receive.js";
import { checkControl, checkResend, PATIENT, tuningOf, withConnection } from "./scale/checks.js";
import { Tare, Tared, Tuning } from "./scale/scale.records.js";
import { valueAt } from "./sdk-app/disguised.js";
import { framesOf } from "./support.js";

const run = promisify(execFile);
const sdk = process.platform === "linux" && process.env.MODDABLE;

/** What the manifests look for in the boards' toolchains. */
const TOOLCHAIN_FOLDERS = [
  "components/esp_driver_usb_serial_jtag/include/driver",
  "src/rp2_common/pico_audio_i2s/include",
  "src/common/pico_audio/include",
  "src/common/pico_util_buffer/include",
];

function checkRecords(records) {
  const valuesOf = (name) => records.filter(({ type }) => type === name).map(({ value }) => value);
  const each = (length, make) => Array.from({ length }, (_, i) => make(i));
  assert.deepEqual(
    valuesOf("climate")
      .slice(0, 1000)
      .map((value) => ({ ...value, temperature: Math.fround(value.temperature) })),
    each(1000, (n) => ({ n, temperature: Math.fround(n / 7), humidity: n / 100, mode: n % 2 ? "heating" : "idle" })),
  );
  assert.deepEqual(
    valuesOf("note"),
    each(50, (i) => ({ n: 20 * i, message: "é€😀\0" })),
  );
  assert.deepEqual(
    valuesOf("axes"),
    each(10000, (i) => ({ x: 0 - 3 * (i % 200), y: -1 - 3 * (i % 200), z: -2 - 3 * (i % 200) })),
  );
  assert.ok(records.every(({ device }) => device === "régie"));
}

(sdk ? describe : describe.skip)("a Linux build by the real Moddable SDK (needs MODDABLE)", function () {
  this.timeout(600000);
  const live = useLive();
  // Kept between runs, since the first one compiles the engine.
  const folder = join(cacheDir, "sdk-app");
  const program = join(folder, "build/moddable/bin/lin/release/moddable");
  const flash = (app) => cli(["flash", join(folder, app), "--target", "moddable", "--board", "x-cli-lin"]);

  before(async () => {
    cpSync(join(root, "test/moddable/sdk-app"), folder, { recursive: true });
    const { status, stderr } = await flash("main.js");
    assert.equal(status, 0, stderr);
    assert.ok(stderr.includes(program));
    assert.doesNotMatch(stderr, /warning/i);
  });

  it("streams through ECMA-419 Serial over a pty to listen, in a 32 KB heap, allocating nothing", async () => {
    // Each pty's far end goes to the other, as a null-modem cable does.
    const [board, host] = await Promise.all([live.pty(), live.pty()]);
    board.fromHost.pipe(host.toHost);
    const listen = await live.listen([host.path, "--format", "ndjson", "--count", "11051"]);
    const [{ heapBytes, ...steady }, control] = ndjson((await run(program, [board.path], { timeout: 60000 })).stderr);
    assert.deepEqual(steady, { slots: 0, chunkBytes: 0, collections: 0 });
    assert.ok(heapBytes <= 32768, `the heap is ${heapBytes} bytes`);
    assert.ok(control.slots > 0);
    await listen.done;
    checkRecords(ndjson(listen.stdout));
    assert.match(listen.stderr, /1 refused/);
  });

  it("streams to standard output by the code that drives native USB, and ends by itself", async () => {
    const { stdout } = await run(program, { encoding: "buffer", timeout: 60000 });
    const { records, report } = receive(stdout);
    checkRecords(records);
    assert.ok(framesOf(stdout).some(({ kind }) => kind === KIND_COMPRESSED_BATCH));
    assert.deepEqual([report.lost, report.damagedBytes], [1, 0]);
  });

  for (const [where, code, status, text] of [
    ["main", "fail();", 1, "Uncaught RangeError: é😀"],
    ["a timer", "every(5, fail);", 1, "Uncaught RangeError: é😀"],
    // The promise is kept, since XS stops the app when it collects one.
    [
      "a promise",
      "globalThis.kept = (async () => fail())(); link.close();",
      0,
      "Uncaught (in promise) RangeError: é😀",
    ],
  ]) {
    it(`sends the waiting batch and an error thrown in ${where}`, async () => {
      const source = `import { every, openLink } from "wirebind/device";
        import { Axes } from "./app.records";
        function fail() { throw new RangeError("é😀"); }
        const link = openLink();
        link.stream(Axes, { batch: 8 }).write({ x: 1, y: 2, z: 3 });
        // This one is handled, a job later.
        (async () => Promise.reject(new Error("handled")))().catch(() => {});
        ${code}`;
      writeFileSync(join(folder, "throws.js"), source);
      const built = await flash("throws.js");
      assert.equal(built.status, 0, built.stderr);
      const { stdout, code: exit = 0 } = await run(program, { encoding: "buffer", timeout: 60000 }).catch((e) => e);
      const { lines, records } = receive(stdout);
      assert.deepEqual([exit, lines.slice(0, 2), records.length], [status, [text, " at fail ()"], 1]);
      assert.equal(lines.filter((line) => line.includes("Uncaught")).length, 1);
    });
  }

  it("reads a record from any kind of object, and from a preloaded one that has since changed", async () => {
    const files = {
      "manifest.json": JSON.stringify({ modules: { "*": "./preloaded" }, preload: "preloaded" }),
      "preloaded.js": `export default ${JSON.stringify(valueAt(0))};`,
      "objects.js": `import preloaded from "preloaded";
        import { openLink } from "wirebind/device";
        import { disguisedAt, valueAt } from "./disguised.js";
        import { T } from "./disguised.records.js";
        const link = openLink({ queueBytes: 65536 }), stream = link.stream(T, { batch: 8 });
        stream.write(preloaded);
        stream.write(Object.assign(preloaded, valueAt(1)));
        for (let n = 2; n < 500; n++) stream.write(disguisedAt(n));
        link.close();`,
    };
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
    const { status, stderr } = await flash("objects.js");
    assert.equal(status, 0, stderr);
    const { records } = receive((await run(program, { encoding: "buffer", timeout: 60000 })).stdout);
    assert.deepEqual(
      records.map(({ value }) => value),
      Array.from({ length: 500 }, (_, n) => valueAt(n)),
    );
  });

  describe("with a two-way link", () => {
    const Meter = record("meter", { start: bool() });

    before(async () => {
      cpSync(join(root, "test/moddable/scale"), folder, { recursive: true });
      const files = {
        "manifest.json": JSON.stringify({ modules: { "*": "./meter" } }),
        "meter.records.js": `import { bool, record } from "wirebind";
          export const Meter = record("meter", { start: bool() });`,
        "metered.js": `import { Meter } from "./meter.records.js";
          import { link } from "./scale.js";
          const startMeter = native("meter_start"), reportMeter = native("meter_report");
          link.command(Meter, ({ start }) => (start ? startMeter() : reportMeter()));`,
      };
      for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
      const { status, stderr } = await flash("metered.js");
      assert.equal(status, 0, stderr);
      assert.doesNotMatch(stderr, /warning/i);
    });

    async function boot(onSerial, storage) {
      const host = await live.pty();
      const cable = onSerial && (await live.pty());
      const child = spawn(program, cable ? [cable.path] : [], { env: { ...process.env, XDG_DATA_HOME: storage } });
      const exited = once(child, "exit");
      const cut = () => child.kill("SIGKILL") && exited;
      live.later(cut);
      const [input, output] = cable ? [cable.toHost, cable.fromHost] : [child.stdin, child.stdout];
      const chunks = [];
      const board = {
        path: host.path,
        cut,
        stderr: "",
        heard: () => Buffer.concat(chunks),
        send: (bytes) => input.write(bytes),
      };
      child.stderr.on("data", (text) => (board.stderr += text));
      child.stdin.on("error", () => {});
      output.on("data", (bytes) => chunks.push(bytes)).pipe(host.toHost);
      // A new pty echoes until the program has opened it.
      await until(() => chunks.length, PATIENT.timeoutMs);
      host.fromHost.pipe(input);
      return board;
    }

    for (const onSerial of [true, false]) {
      it(`answers on ${onSerial ? "a Serial" : "standard input"} without allocating, resends, and keeps what it saved`, async () => {
        const storage = tempDir();
        const board = await boot(onSerial, storage);
        await withConnection(board.path, async (host) => {
          await checkControl(host);
          await host.call(Meter, { start: true }, PATIENT);
          for (let i = 0; i < 10; i++) {
            await host.call(Tare, { samples: 1 }, Tared, PATIENT);
            await host.set(Tuning, { gain: 2 }, PATIENT);
          }
          await host.call(Meter, { start: false }, PATIENT);
        });
        await until(() => board.stderr.includes("\n"), PATIENT.timeoutMs);
        const [{ heapBytes, ...allocated }] = ndjson(board.stderr);
        assert.deepEqual(allocated, { slots: 0, chunkBytes: 0, collections: 0 });
        await checkResend(board.heard, board.send);
        await board.cut();
        const { path } = await boot(onSerial, storage);
        assert.deepEqual(await withConnection(path, (host) => host.get(Tuning, PATIENT)), tuningOf(2));
      });
    }
  });

  it("names an SDK module that no manifest supplies", async () => {
    writeFileSync(
      join(folder, "typo.js"),
      'import Time from "time"; import Timer from "timr"; Timer.set(() => Time.ticks);',
    );
    const { status, stderr } = await flash("typo.js");
    assert.equal(status, 1);
    assert.match(stderr, /imports "timr", which/);
  });

  // Without -m, mcconfig only writes the makefile, so no toolchain is needed.
  for (const [board, file, usb] of [
    ["esp32/nodemcu", "esp32", "undefined"],
    ["esp32/esp32s3_cdc", "esp32", "2"],
    ["nrf52/xiao", "nrf52", "1"],
    ["pico", "pico"],
  ]) {
    it(`picks the C file, the storage and the USB setting of ${board}`, async () => {
      const storage = file === "esp32" ? "esp32/modPreference" : "boards/wirebind_flash";
      cpSync(join(root, "test/moddable/scale"), folder, { recursive: true });
      const { manifest } = await buildProject(join(folder, "scale.js"), join(folder, "build/moddable"));
      const out = join(folder, "makefiles");
      for (const path of TOOLCHAIN_FOLDERS) mkdirSync(join(out, path), { recursive: true });
      const env = { ...process.env, IDF_PATH: out, PICO_ROOT: out, PICO_SDK_DIR: out, PICO_EXTRAS_DIR: out };
      await run(join(sdk, "build/bin/lin/release/mcconfig"), ["-p", board, "-o", out, manifest], { env });
      const makefile = readFileSync(join(out, "tmp", board, "release/moddable/makefile"), "utf8");
      const natives = new Set(makefile.match(/boards\/wirebind_\w+|esp32\/modPreference/g));
      assert.deepEqual(natives, new Set([`boards/wirebind_${file}`, storage]));
      assert.equal(/-DWIREBIND_USE_USB=(\w+)/.exec(makefile)?.[1], usb);
    });
  }
});
