import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { bool, enumeration, f32, record, text, u16 } from "wirebind";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { STANDARD_GLOBALS, STANDARD_MEMBERS } from "#host/toolchain/simulate/language";
import { boot, compile, onRealEngines, run } from "../device/support.js";
import { until } from "../support/cli.js";
import { DATA_ADDRESS, footprintOf, startOn } from "../support/espruino.js";
import { Imu, imuRows } from "../support/imu.js";
import { root } from "../support/paths.js";
import { Climate, Motion, Note, receive } from "../support/receive.js";

const FLOATS = "temperature humidity pressure windSpeed windDirection rainfall light battery".split(" ");
const Nine = record("weather", { station: u16(), ...Object.fromEntries(FLOATS.map((name) => [name, f32()])) });

/** What 2v29 has and some release since 2v14 lacks. docs/espruino.md lists them. */
const LATER_NAMES = "globalThis sign fromEntries getOwnPropertyDescriptors replaceAll every some".split(" ");

describe("an Espruino app with one fixed-size record", () => {
  it("adds at most 4 KB of code, and about twice that with the native packer", async () => {
    for (const type of [Nine, Climate]) {
      for (const batch of [1, 16]) {
        for (const native of [false, true]) {
          const { codeBytes } = await footprintOf(type, batch, undefined, { native });
          assert.ok(codeBytes <= (native ? 8500 : 4096), `${type.name} in batches of ${batch}: ${codeBytes}`);
        }
      }
    }
  });
});

onRealEngines("the generated code", (engine) => {
  it("adds at most 400 cells for one fixed-size record, and the native packer about 200 more", async () => {
    // The Linux build also holds the code in cells, which a saved app leaves in flash.
    for (const [batch, native, most] of [
      [1, false, 400],
      [16, false, engine === "linux" ? 480 : 400],
      [16, true, engine === "linux" ? 500 : 640],
    ]) {
      const { cells } = await footprintOf(Nine, batch, engine, { native });
      assert.ok(cells > 100 && cells <= most, `${cells} cells in batches of ${batch}`);
    }
  });

  it("sends the IMU recording value for value", async function () {
    this.timeout(300000);
    const rows = imuRows().rows.map((row) => row.slice(1));
    const data = Buffer.from(Float32Array.from(rows.flat()).buffer);
    // A typed array spans at most 64 KB there, so the recording comes in blocks of 500 rows.
    const blocks = Array.from({ length: 24 }, (_, i) => [i * 12000, data.subarray(i * 12000, (i + 1) * 12000)]);
    const sources = blocks.map(([at, bytes]) =>
      engine === "cortex" ? `E.memoryArea(${DATA_ADDRESS + at}, 12000)` : `atob("${bytes.toString("base64")}")`,
    );
    const { values, report } = await run(
      engine,
      { Imu },
      `const link = openLink(), stream = link.stream(Imu, { batch: 16 }), r = Imu.create();
      function send(text, asSamples) {
        const block = new Float32Array(E.toArrayBuffer(text));
        if (asSamples) return stream.writeSamples(block, 2.5);
        for (var i = 0; i < block.length; ) {
          ${Imu.fields.map(({ name }) => `r.${name} = block[i++];`).join("")}
          stream.write(r);
        }
      }
      ${sources.map((source, i) => `send(${source}, ${i % 4 === 3});`).join("")}
      link.close();
      done();`,
      { data },
    );
    assert.deepEqual(
      values.map(Object.values),
      rows.map((row) => row.map(Math.fround)),
    );
    assert.ok(report.complete);
  });

  it("keeps times and numbers right past 31 and 32 bits", async () => {
    const { records, report } = await run(
      engine,
      { Motion, Note, Imu },
      `const link = openLink(), streams = [link.stream(Motion), link.stream(Imu, { batch: 2 }), link.stream(Note)];
      [${[1, 2, 3, 4, 5].map((n) => n * 2 ** 30)}].forEach((at) => {
        global.LATER = at;
        streams.forEach((stream) => {
          stream.row[1] = at - 1;
          for (let n = 0; n < 2; n++) stream.write({ n, x: 0, y: 0, message: "" });
        });
      });
      link.close();
      done();`,
      { rewrite: (code) => `var LATER=0,NOW=Date.now;Date.now=function(){return NOW()+LATER};${code}` },
    );
    assert.deepEqual([records.length, report.reboots], [30, 0]);
    for (const [i, { seq, uptimeMs }] of records.entries()) {
      const at = (Math.floor(i / 6) + 1) * 2 ** 30;
      assert.equal(seq, at - 1 + (i % 2));
      assert.ok(uptimeMs >= at && uptimeMs < at + 30000, `${uptimeMs} at ${at}`);
    }
  });

  it("runs the weather station example as the simulated board does", async () => {
    const { code } = await compileEspruino(join(root, "examples/weather-station/main.ts"));
    const quiet = `Math.random=function(){return 0.5};${code}`;
    // Later records depend on how the two timers interleave.
    const firstOf = (bytes, type, count) =>
      receive(bytes)
        .records.flatMap((record) => (record.type === type ? [record.value] : []))
        .slice(0, count);
    const simulated = boot(quiet);
    simulated.board.runUntil(1000);
    const board = await startOn(engine, quiet);
    await until(() => firstOf(board.bytes, "imu", 1).length && firstOf(board.bytes, "weather", 1).length).finally(
      board.stop,
    );
    for (const type of ["imu", "event"])
      assert.deepEqual(firstOf(board.bytes, type, 1), firstOf(simulated.bytes(), type, 1));
    const [{ station, pressure }] = firstOf(board.bytes, "weather", 1);
    assert.deepEqual([station, Math.abs(pressure - 1012.6) < 0.02, receive(board.bytes).report.lost], [7, true, 0]);
  });

  // The emulator takes about a minute for each 100,000.
  const writes = engine === "linux" ? 100000 : 2000;
  const Event = record("event", {
    on: bool(),
    mode: enumeration(["a", "b"]),
    message: text({ max: 20 }),
    level: f32(),
  });
  for (const [name, opening, write] of [
    ["single records", "link.stream(Climate)", "stream.write(climate)"],
    [
      "batches, flushes and refusals",
      "link.stream(Climate, { batch: 16 })",
      "stream.write(n % 97 ? climate : bad), n % 50 || stream.flush()",
    ],
    ["samples", "link.stream(Imu)", "stream.writeSamples(block, 1)"],
    ["compressed batches", "link.stream(Climate, { batch: 16, compress: true })", "stream.write(climate)"],
    ["compressed samples", "link.stream(Imu, { compress: true })", "stream.writeSamples(block, 1)"],
    ["variable-size records", "link.stream(Event, { batch: 2 })", "stream.write(event)"],
    ["a control that leaks", "link.stream(Climate)", "n % 100 || (kept = [kept], cycle = {}, cycle.self = cycle)"],
  ]) {
    it(`${name}: memory over ${writes.toLocaleString("en")} writes`, async function () {
      this.timeout(300000);
      const { result } = await run(
        engine,
        { Climate, Imu, Event },
        `const link = openLink({ port: { write() {} } }), stream = ${opening}, block = new Float32Array(48);
        const climate = Climate.create(), bad = { sensor: -1 }, event = { on: true, mode: "b", message: "é€", level: 1.5 };
        let n = 0, kept = 0, cycle = 0, before = 0, turn = 0;
        const stop = every(1, () => {
          for (var i = 0; i < ${writes / 20}; i++, n++) ${write};
          stream.flush();
          if (turn === 0) before = process.memory().usage;
          if (turn++ < 20) return;
          const after = process.memory(false).usage, collected = process.memory().gc;
          const lasting = process.memory().usage - before;
          stop();
          link.close();
          done([after - before, collected, lasting, process.version]);
        });`,
      );
      const [growth, collected, lasting, version] = result;
      // The two new constants and a counter that changes its form take a few cells, once.
      if (name.includes("control")) assert.ok(growth > 30 && collected > 0, `${result}`);
      // On 2v16 the call of any function leaves a cell for the collector, so only what it cannot free counts.
      else if (version.startsWith("2v16")) assert.ok(lasting <= 8, `${result}`);
      else assert.ok(growth <= 4 && collected === 0, `${result}`);
    });
  }

  it("guards the REPL, relays the console, and gives the REPL back (field case 7)", async () => {
    const code = await compile(
      { Motion },
      `const stream = openLink().stream(Motion, { batch: 4 });
      let n = 0;
      every(${engine === "cortex" ? 5 : 20}, () => stream.write({ n: n++, x: 3, y: 0x0d0a }));
      setTimeout(() => { print("héllo"); throw new Error("oops"); }, 1);`,
    );
    const board = await startOn(engine, code);
    const seen = () => receive(board.bytes);
    try {
      await until(() => seen().records.length > 0);
      // The board's own frames come back first, as an echo would bring them. The Linux build exits on 0x04.
      const echo = board.bytes.toString("latin1").slice(-40).replaceAll("\x04", "");
      await board.type(`${echo}\x03\x03\nprint(6*7e3);reset()\r\n+++rep\x03+`);
      await sleep(300);
      const before = seen().records.length;
      await until(() => seen().records.length > before + 8);
      assert.ok(seen().lines.includes("héllo") && seen().lines.some((line) => line.includes("Uncaught Error: oops")));
      assert.ok(!board.bytes.includes("42000"));

      await board.type("x+++repl");
      await sleep(300);
      await board.type("\x10print(6*7e3)\n");
      await until(() => board.bytes.includes("42000"));
      const { records, report } = seen();
      assert.deepEqual([report.lost, report.reboots], [0, 0]);
      assert.ok(records.every(({ seq, value }) => seq === value.n));
    } finally {
      await board.stop();
    }
  });

  it("has every standard name that the simulated board offers", async () => {
    const samples = {
      Number: "(1)",
      Array: "[]",
      String: '""',
      Promise: "Promise.resolve()",
      ArrayBuffer: "new ArrayBuffer(1)",
      Uint8Array: "new Uint8Array(1)",
    };
    const members = Object.entries(STANDARD_MEMBERS).flatMap(([path, names]) => {
      const [owner, prototype] = path.split(".");
      return names.map((name) => `${prototype ? samples[owner] : owner}.${name}`);
    });
    const names = [...STANDARD_GLOBALS.filter((name) => name !== "undefined"), ...members, "Math.fround"];
    const { result } = await run(
      engine,
      {},
      `done([process.version, ${JSON.stringify(names)}.filter((name) => eval("typeof " + name) === "undefined")]);`,
    );
    const [version, missing] = result;
    const excused = version < "2v29" ? LATER_NAMES : [];
    assert.deepEqual(
      missing.filter((name) => !excused.includes(name.split(".").at(-1))),
      ["Math.fround"],
    );
  });
});
