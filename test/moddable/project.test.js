import assert from "node:assert/strict";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { record, u8 } from "wirebind";
import { bundleForXs } from "#host/toolchain/moddable/engine";
import { listPorts } from "#host/transport/serial/ports";
import { cli, startCli, until } from "../support/cli.js";
import { root, tempDir } from "../support/paths.js";
import { openPty } from "../support/pty.js";
import { COMPILE_TIMEOUT_MS, runOnXs } from "../support/xs/run.js";
import { appOf } from "./support.js";

function folderWith(files) {
  const folder = tempDir();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text, { mode: 0o755 });
  }
  return folder;
}

const APP = {
  "app.records.ts": 'import { record, u8 } from "wirebind"; export const Level = record("level", { n: u8() });',
  "main.ts": `import { openLink } from "wirebind/device";
    import { Level } from "./app.records";
    const link = openLink({ name: "tank" });
    link.stream(Level).write({ n: 1 });
    link.close();`,
};

describe("build --target moddable", () => {
  const build = (cwd, out = "out") => cli(["build", "main.ts", "--target", "moddable", "--out", out], { cwd });

  it("writes a project that includes the root manifest, then the app's own, and preloads the runtime", async () => {
    const folder = folderWith({ ...APP, "manifest.json": "{}" });
    assert.equal((await build(folder)).status, 0);
    assert.equal((await build(folder)).status, 0, "a second build replaces the first");
    const { include, modules, preload } = JSON.parse(readFileSync(join(folder, "out/manifest.json"), "utf8"));
    assert.deepEqual(
      include.map((path) => resolve(folder, "out", path)),
      [join(root, "manifest.json"), join(folder, "manifest.json")],
    );
    for (const path of Object.values(modules)) assert.ok(existsSync(join(folder, "out", `${path}.js`)));
    assert.deepEqual(preload, ["wirebind/runtime"]);
  });

  it("gives an app only the parts of the two-way link that it uses", async () => {
    const types = { T: record("t", { n: u8() }) };
    const signs =
      /wirebind_reader_read|wirebind_resend_start|a command needs a handler|does not fit|"wirebind-storage"/g;
    const partsOf = async (statements) => {
      const { runtime, saves } = await bundleForXs(appOf(types, statements));
      const found = new Set(runtime.match(signs));
      assert.equal(saves, found.has('"wirebind-storage"'));
      assert.equal(
        /wirebind_(crc32|guard|send_control|expect|board_receive)|onReadable|APP_/.test(runtime),
        found.size > 0,
      );
      return found;
    };
    for (const [statements, ...parts] of [
      ["const settings = { save: 1, command: 2 }; openLink(settings).stream(T);"],
      ["openLink({ resendBytes: 99 }).stream(T);", "wirebind_reader_read", "wirebind_resend_start"],
      ["openLink().command(T, () => {});", "wirebind_reader_read", "a command needs a handler"],
      ["openLink().settings(T);", "wirebind_reader_read", "does not fit"],
      ["openLink().settings(T, { save: true });", "wirebind_reader_read", "does not fit", '"wirebind-storage"'],
    ]) {
      assert.deepEqual(await partsOf(statements), new Set(parts), statements);
    }
  });

  it("bundles installed packages and leaves the SDK's modules to the manifest", async () => {
    const folder = folderWith({
      "main.ts":
        'import I2C from "embedded:io/i2c"; import Timer from "timer"; import { k } from "filter"; Timer.set(I2C, k);',
      "node_modules/filter/index.js": "export const k = 4711;",
    });
    assert.equal((await build(folder)).status, 0);
    const code = readFileSync(join(folder, "out/main.js"), "utf8");
    assert.deepEqual(code.match(/(?<=from ")[^"]+/g), ["embedded:io/i2c", "timer"]);
    assert.match(code, /4711/);
  });

  it("never overwrites a manifest that it did not write", async () => {
    const folder = folderWith({ ...APP, "other/manifest.json": "{}" });
    const { status, stderr } = await build(folder, "other");
    assert.deepEqual([status, readdirSync(join(folder, "other"))], [1, ["manifest.json"]]);
    assert.match(stderr, /manifest\.json of your own/);
  });
});

describe("flash --target moddable", function () {
  this.timeout(COMPILE_TIMEOUT_MS);

  /** An SDK whose mcconfig only notes how it was called. sdk.test.js runs the real one. */
  const standIn = (status = 0) => {
    const script = `#!/bin/sh\necho "$* port=$UPLOAD_PORT" >> "$MODDABLE/calls"\necho "$MAKEFLAGS $PICO_SDK_DIR" > "$MODDABLE/env"\nexit ${status}\n`;
    return folderWith({
      "build/bin/lin/release/mcconfig": script,
      "build/bin/mac/release/mcconfig": script,
      "build/devices/esp32/targets/nodemcu/manifest.json": "{}",
    });
  };
  const flash = (env, ...flags) =>
    startCli(["flash", "main.ts", "--target", "moddable", ...flags], {
      cwd: folderWith(APP),
      env: { PATH: tempDir(), ...env },
    });
  const callsOf = (sdk) =>
    existsSync(join(sdk, "calls")) ? readFileSync(join(sdk, "calls"), "utf8").trim().split("\n") : [];

  for (const [cause, env] of [
    [/MODDABLE is not set/, {}],
    [/does not exist/, { MODDABLE: join(root, "no-such-folder") }],
    [/tools are not built/, { MODDABLE: root }],
  ]) {
    it(`says how to get the SDK: ${cause.source}`, async () => {
      const { status, stderr } = await flash(env, "--board", "esp32").done;
      assert.equal(status, 1);
      assert.match(stderr, cause);
      assert.match(stderr, /github\.com\/Moddable-OpenSource\/moddable, set MODDABLE/);
    });
  }

  it("refuses a missing, unported or unknown board as wrong usage, and runs nothing", async () => {
    const MODDABLE = standIn();
    for (const [flags, message] of [
      [[], /needs --board/],
      [["--board", "lin"], /no port for the board "lin"/],
      [["--board", "esp32/nodemcoo"], /Under esp32\/ it has: nodemcu/],
    ]) {
      const { status, stderr } = await flash({ MODDABLE }, ...flags).done;
      assert.equal(status, 2);
      assert.match(stderr, message);
    }
    assert.deepEqual(callsOf(MODDABLE), []);
  });

  it("stops at a port that is not there, and at a path that make cannot handle", async () => {
    const MODDABLE = standIn();
    const absent = await flash({ MODDABLE }, "--board", "esp32", "--port", join(tempDir(), "ttyUSB9")).done;
    assert.match(absent.stderr, /there is no port .*ttyUSB9/);
    const app = join(folderWith({ "my app/main.ts": "" }), "my app/main.ts");
    const spaced = await cli(["flash", app, "--target", "moddable", "--board", "pico"], { env: { MODDABLE } });
    assert.match(spaced.stderr, /cannot handle the space/);
    assert.deepEqual([absent.status, spaced.status, callsOf(MODDABLE)], [1, 1, []]);
  });

  it("settles an ESP32's port before it compiles anything", async function () {
    if ((await listPorts()).some((port) => port.usbId)) this.skip(); // a real board would be chosen
    const MODDABLE = standIn();
    const { status, stderr } = await flash({ MODDABLE }, "--board", "esp32/nodemcu").done;
    assert.deepEqual([status, callsOf(MODDABLE)], [1, []]);
    assert.match(stderr, /no USB serial port found/);
  });

  it("gives a Pico build bash, and the folder of the Pico SDK that the guide chooses", async () => {
    const cases = [
      [{ HOME: "/home/a" }, "SHELL=bash /home/a/pico/pico-sdk"],
      [{ PICO_ROOT: "/opt/pico", MAKEFLAGS: "-j2" }, "-j2 SHELL=bash /opt/pico/pico-sdk"],
      [{ PICO_ROOT: "/opt/pico", PICO_SDK_DIR: "/opt/sdk" }, "SHELL=bash /opt/sdk"],
    ];
    await Promise.all(
      cases.map(async ([env, expected]) => {
        const MODDABLE = standIn(2);
        await flash({ MODDABLE, ...env }, "--board", "pico").done;
        assert.equal(readFileSync(join(MODDABLE, "env"), "utf8").trim(), expected);
      }),
    );
  });

  it("uploads nothing when the build fails", async () => {
    const MODDABLE = standIn(2);
    const { status, stderr } = await flash({ MODDABLE, HOME: MODDABLE }, "--board", "pico").done;
    assert.deepEqual([status, callsOf(MODDABLE).length], [1, 1]);
    assert.match(stderr, /mcconfig .* failed \(exit status 2\).*PICO_SDK_DIR is not set/);
  });

  /** Flashes an ESP32 that then sends what the app does on XS, and `text` after it. */
  async function flashBoard(files, text = "") {
    const MODDABLE = standIn();
    const [{ bytes }, pty] = await Promise.all([runOnXs(join(folderWith(files), "main.ts")), openPty()]);
    const run = flash({ MODDABLE }, "--board", "esp32/nodemcu", "--port", pty.path);
    await until(() => callsOf(MODDABLE).length === 2);
    const board = setInterval(() => pty.toHost.write(Buffer.concat([bytes, Buffer.from(text)])), 50);
    const { status, stderr } = await run.done;
    clearInterval(board);
    await pty.close();
    return { status, stderr, port: pty.path, calls: callsOf(MODDABLE) };
  }

  it("makes a release build, uploads it to the port, and confirms that frames arrive", async () => {
    const { status, stderr, port, calls } = await flashBoard(APP);
    assert.equal(status, 0, stderr);
    assert.ok(stderr.includes(`tank is streaming on ${port}`));
    assert.deepEqual(
      calls.map((call) => call.replace(/ -o \S+ \S+manifest\.json/, "")),
      ["-m -p esp32/nodemcu -t build port=", `-m -p esp32/nodemcu -t deploy port=${port}`],
    );
  });

  it("warns, with the field and the reason, if every record is refused", async () => {
    const { status, stderr } = await flashBoard({ ...APP, "main.ts": APP["main.ts"].replace("n: 1", "n: 1.5") });
    assert.equal(status, 0, stderr);
    assert.match(
      stderr,
      /every level record so far was refused: level\.n \(1\.5 is not a whole number\).*\ntank is running/,
    );
  });

  it("fails with the error of an app that sends frames and then throws", async () => {
    const { status, stderr } = await flashBoard(APP, "Uncaught RangeError: no sensor\n");
    assert.equal(status, 1);
    assert.match(stderr, /it threw: Uncaught RangeError: no sensor/);
  });
});
