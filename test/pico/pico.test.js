import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { findSdk, mcconfig } from "#host/toolchain/moddable/sdk";
import { buildProject } from "#host/toolchain/moddable/target";
import { framesOf } from "../espruino/host.js";
import { checkControl, checkResend, PATIENT, tuningOf, withConnection } from "../moddable/scale/checks.js";
import { Tuning } from "../moddable/scale/scale.records.js";
import { cli, ndjson, until } from "../support/cli.js";
import { useLive } from "../support/live.js";
import { cacheDir, root } from "../support/paths.js";
import { receive } from "../support/receive.js";
import { Pico } from "./emulator.js";

const apps = join(root, "test/pico/app");
/** A busy machine runs the emulator many times slower than a board. */
const PATIENCE_MS = 300000;

function describeWith(variables, title, body) {
  const suite = variables.every((name) => process.env[name]) ? describe : describe.skip;
  suite(`${title}, on an emulated Pico (needs ${variables.join(", ")})`, function () {
    this.timeout(4 * PATIENCE_MS);
    const live = useLive();
    body(live, async (firmware, options) => {
      const pty = await live.pty();
      const boot = () => {
        const pico = new Pico(firmware, pty, options);
        live.later(() => pico.stop());
        return pico;
      };
      const chunks = [];
      const send = pty.toHost.write.bind(pty.toHost);
      pty.toHost.write = (bytes) => chunks.push(bytes) && send(bytes);
      const sent = () => Buffer.concat(chunks);
      return { pty, path: pty.path, boot, sent, heard: () => receive(sent()) };
    });
  });
}

const VALUE_AT = {
  climate: (n) => ({ n, temperature: Math.fround(n / 7), humidity: n / 100, mode: n % 2 ? "heating" : "idle" }),
  ramp: (seq) => ({ x: ((257 * (seq % 256)) << 16) >> 16 }),
  note: (n) => ({ n, message: "a\r\nb" }),
};

function checkRecords(records) {
  for (const { type, seq, value } of records) {
    if (type === "climate") value.temperature = Math.fround(value.temperature);
    assert.deepEqual(value, VALUE_AT[type](seq));
  }
}

/** Checks every value that `listen` has printed, and returns the numbers of the climate records. */
function checkValues(listen) {
  const records = ndjson(listen.stdout.slice(0, listen.stdout.lastIndexOf("\n") + 1));
  checkRecords(records);
  assert.deepEqual(new Set(records.map(({ type }) => type)), new Set(Object.keys(VALUE_AT)));
  return records.filter(({ type }) => type === "climate").map(({ seq }) => seq);
}

const runFor = (pico, ms) => {
  const end = pico.ms + ms;
  return until(() => pico.ms >= end || pico.ended, PATIENCE_MS);
};
const printed = (listen, count) => until(() => listen.stdout.split('"climate"').length > count, PATIENCE_MS);
const from = (first, length) => Array.from({ length }, (_, i) => first + i);

describeWith(["RP2040_BOOTROM", "MODDABLE", "PICO_SDK_DIR"], "Moddable's USB", (live, plug) => {
  // Kept between runs, since the first one compiles the engine.
  const folder = join(cacheDir, "pico-app");
  const firmware = join(folder, "build/bin/pico/release/build/xs_pico.uf2");
  const PIN = { stream: 2, main: 3, timer: 4, promise: 5, buffers: 6, strings: 7, refused: 8, compressed: 9 };

  before(async () => {
    cpSync(apps, folder, { recursive: true });
    await mcconfig(findSdk(), await buildProject(join(folder, "moddable.js"), join(folder, "build")), "pico", "build");
  });

  async function start(app, options) {
    const board = await plug(firmware, { pins: [PIN[app]], ...options });
    const listen = await live.listen([board.path, "--format", "ndjson"]);
    return { ...board, listen, pico: board.boot() };
  }

  it("streams to listen from the first record, value for value", async () => {
    const { listen } = await start("stream");
    await printed(listen, 100);
    await listen.stop();
    const numbers = checkValues(listen);
    assert.deepEqual(numbers, from(0, numbers.length));
    assert.match(listen.stderr, /none lost/);
  });

  it("keeps running while the host does not read, and counts each record that it drops", async () => {
    const { listen, pico, heard } = await start("stream");
    await printed(listen, 20);
    pico.stopReading();
    await runFor(pico, 2000);
    pico.resumeReading();
    await runFor(pico, 2000);
    pico.stop();
    const { report, records } = heard();
    const { dropped, lostOnWire } = report.streams.find(({ type }) => type === "climate");
    await printed(listen, records.filter(({ type }) => type === "climate").length);
    const numbers = checkValues(listen);
    assert.ok(dropped > 20, `${dropped} dropped`);
    assert.deepEqual([numbers.length + dropped, lostOnWire, report.damagedBytes], [numbers.at(-1) + 1, 0, 0]);
  });

  it("compresses batches and samples", async () => {
    const { heard, sent } = await start("compressed");
    await until(() => heard().records.length === 129, PATIENCE_MS);
    checkRecords(heard().records);
    const kinds = framesOf(sent()).map(({ kind }) => kind);
    assert.deepEqual(
      kinds.filter((kind) => kind > 0x11),
      [0x23, 0x23, 0x24],
    );
  });

  it("names the field and the reason of a refused record", async () => {
    const { listen } = await start("refused");
    await until(() => listen.stderr.includes("refused: climate.humidity (700 is outside 0 to 655.35)"), PATIENCE_MS);
  });

  // The reason why the host leaves a Pico's lines alone.
  for (const [lines, ended] of [
    [{ dtr: true, rts: false }, "bootloader"],
    [{ dtr: false, rts: false }, "restart"],
  ]) {
    it(`answers ${JSON.stringify(lines)} with a ${ended}`, async () => {
      const { listen, pico } = await start("stream");
      await printed(listen, 1);
      pico.setLines(lines);
      await runFor(pico, 500);
      assert.equal(pico.ended, ended);
    });
  }

  it("holds an error at boot, before any link, until the host opens the port", async () => {
    const { listen, pico } = await start("main", { open: false });
    await runFor(pico, 1500);
    pico.setLines({ dtr: true, rts: true });
    await runFor(pico, 1000);
    await listen.says(/Uncaught RangeError: no sensor\n.*at readSensor/);
    assert.equal(pico.ended, "restart");
  });

  for (const [app, text, ended] of [
    ["timer", "Uncaught RangeError: no sensor", "restart"],
    ["buffers", "Uncaught memory full", "restart"],
    ["promise", "Uncaught (in promise) RangeError: no sensor", undefined],
  ]) {
    it(`reports "${text}" once, and ${ended ? "sends its last batch before it restarts" : "runs on"}`, async () => {
      const { pico, heard } = await start(app);
      await runFor(pico, 3500);
      const { lines, records } = heard();
      assert.deepEqual(
        [lines.filter((line) => line.startsWith("Uncaught")), records.length, pico.ended],
        [[text], ended ? 1 : 0, ended],
      );
    });
  }

  it("reports a heap that small strings have filled to the last byte, and restarts", async () => {
    const { pico, heard } = await start("strings");
    await runFor(pico, 20000);
    assert.deepEqual([heard().lines.includes("Uncaught memory full"), pico.ended], [true, "restart"]);
  });
});

describeWith(["RP2040_BOOTROM", "MODDABLE", "PICO_SDK_DIR"], "Moddable's two-way link", (_, plug) => {
  const folder = join(cacheDir, "pico-app");
  const firmware = join(folder, "build/bin/pico/release/build/xs_pico.uf2");

  before(async () => {
    cpSync(join(root, "test/moddable/scale"), folder, { recursive: true });
    await mcconfig(findSdk(), await buildProject(join(folder, "scale.js"), join(folder, "build")), "pico", "build");
  });

  it("gets, sets, calls and resends over USB", async () => {
    const { path, pty, boot, sent } = await plug(firmware);
    boot();
    await withConnection(path, checkControl);
    await checkResend(sent, (bytes) => pty.fromHost.emit("data", bytes));
  });

  it("boots with the old values or the new after a cut between any two writes of a save", async () => {
    const { path, boot } = await plug(firmware);
    const pico = boot();
    let before;
    await withConnection(path, async (host) => {
      for (const gain of [2, 3, 4, 4]) {
        if (gain === 4) before ??= pico.flashStates.length;
        await host.set(Tuning, tuningOf(gain), PATIENT);
      }
    });
    pico.stop();
    const gains = [];
    for (const storage of pico.flashStates.slice(before)) {
      const board = await plug(firmware, { storage });
      const again = board.boot();
      const values = await withConnection(board.path, (host) => host.get(Tuning, PATIENT));
      again.stop();
      assert.deepEqual([values, again.flashStates], [tuningOf(values.gain), []]);
      gains.push(values.gain);
    }
    assert.match(gains.join(""), /^3+4$/);
  });
});

describeWith(["RP2040_BOOTROM", "ESPRUINO_PICO_FIRMWARE"], "Espruino's USB", (live, plug) => {
  async function flash(app) {
    const board = await plug(process.env.ESPRUINO_PICO_FIRMWARE);
    const pico = board.boot();
    await until(() => board.heard().lines.length > 0 || pico.ms > 3000, PATIENCE_MS);
    const { status, stderr } = await cli([
      "flash",
      join(apps, app),
      "--target",
      "espruino",
      "--port",
      board.path,
      "--ram",
    ]);
    assert.equal(status, 0, stderr);
    assert.match(stderr, /pico is streaming/);
    return { board, pico };
  }

  it("runs the native packer on its Cortex-M0+, with compression and after E.defrag", async () => {
    const { heard, sent } = (await flash("espruino-packer.js")).board;
    await until(() => heard().lines.some((line) => line.endsWith(": done")), PATIENCE_MS);
    const { records, lines } = heard();
    assert.equal(lines.at(-1), "native: done");
    assert.equal(records.length, 30 + 3 + 99);
    checkRecords(records);
    const kinds = framesOf(sent()).map(({ kind }) => kind);
    assert.deepEqual(
      kinds.filter((kind) => kind > 0x20),
      [0x23, 0x23, 0x24],
    );
  });

  it("takes flash --ram, streams to listen value for value, and outlasts a host that stops reading", async () => {
    const { board, pico } = await flash("espruino.js");
    const listen = await live.listen([board.path, "--format", "ndjson"]);
    await until(() => Object.keys(VALUE_AT).every((type) => listen.stdout.includes(`"${type}"`)), PATIENCE_MS);
    await printed(listen, 30);
    const count = () => checkValues(listen).length;

    // A pause that the board's buffers can hold, well away from a block of samples.
    const justAfterBlock = ({ type, seq }) => type === "climate" && seq % 10 === 1;
    await until(() => justAfterBlock(board.heard().records.at(-1)), PATIENCE_MS);
    pico.stopReading();
    await runFor(pico, 200);
    pico.resumeReading();
    await printed(listen, count() + 15);
    const unbroken = checkValues(listen);
    assert.deepEqual(unbroken, from(unbroken[0], unbroken.length));

    // After a longer one this firmware waits in `write` until the port is closed, and discards while it is.
    pico.stopReading();
    await runFor(pico, 2000);
    pico.resumeReading();
    pico.setLines({ dtr: false, rts: false });
    await runFor(pico, 1000);
    pico.setLines({ dtr: true, rts: true });
    await printed(listen, count() + 30);
    pico.stop();
    const numbers = checkValues(listen);
    const { lostOnWire } = board.heard().report.streams.find(({ type }) => type === "climate");
    assert.ok(lostOnWire > 0);
    assert.equal(numbers.length + lostOnWire, numbers.at(-1) + 1 - numbers[0]);
  });
});
