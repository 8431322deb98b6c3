// The simulated board's pins, buses and utilities, and the script that stands for its sensors.
import assert from "node:assert/strict";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { boot } from "../device/support.js";
import { cli } from "../support/cli.js";
import { ESPRUINO_BIN, outputUntil, startLinux } from "../support/espruino.js";
import { root } from "../support/paths.js";
import { receive } from "../support/receive.js";
import { writeApp } from "./support.js";

const { ESPRUINO_DOCS } = process.env;
const SAY = "function say(value) { print(JSON.stringify(value)); }";

/** What `code` passes to `say` within two seconds. */
function said(code, sensors, options) {
  const { board, bytes } = boot(SAY + code, { sensors, uncaught: assert.ifError, ...options });
  board.runUntil(2000);
  assert.ifError(board.sensorFault?.error);
  return receive(bytes()).lines.map((line) => JSON.parse(line));
}

const rounded = (value) => JSON.parse(JSON.stringify(value, (_, x) => (typeof x === "number" ? +x.toFixed(2) : x)));

describe("a simulated sensor", () => {
  it("on I2C has registers that read in bursts, keep what is written, and may be functions", () => {
    const sensors = (board) => {
      const registers = { 16: [1, 2, 3], 19: 4, 32: () => [registers[48][0] * 2, board.now] };
      board.i2c(0x40, registers);
      board.i2c(0x41, (written) => written.toReversed());
    };
    const code = `const bus = new I2C(), read = (reg, count) => say([].slice.call(bus.readReg(0x40, reg, count)));
      read(16, 5); read(17, 1);
      I2C1.writeTo({ address: 0x40, stop: false }, [48, 21], "\\x80"); read(48, 2);
      setTimeout(read, 7, 32, 2);
      I2C2.writeTo(0x41, 1, 2); say(I2C2.readFrom(0x41, 2).join());
      try { I2C1.writeTo(0x42, 0); } catch (error) { say(error instanceof Error && error.message); }`;
    const absent = "nothing answers at I2C address 0x42";
    assert.deepEqual(said(code, sensors), [[1, 2, 3, 4, 0], [2], [21, 128], "2,1", absent, [42, 7]]);
  });

  it("on SPI answers while it is selected, in the form in which it was asked", () => {
    const sensors = (board) => {
      board.spi("B1", { 143: [0x33, 0xff] });
      board.spi("B2", (sent) => sent.map((byte) => byte + 1));
    };
    const code = `say(SPI1.send([143, 0, 0], B1).join());
      B1.reset(); SPI1.write(143); say([SPI1.send(0), SPI1.send(0)]); B1.set();
      say(SPI2.send("HAL", B2));`;
    assert.deepEqual(said(code, sensors), ["0,51,255", [51, 255], "IBM"]);
  });

  it("on OneWire is found, and answers when it is selected or all are", () => {
    const roms = ["2800000000000001", "2800000000000002"];
    const sensors = (board) => {
      for (const [i, rom] of roms.entries()) board.oneWire("A1", rom, { 190: [6 - 3 * i, 9] });
    };
    const code = `const bus = new OneWire(A1); say([bus.reset(), new OneWire(A2).reset(), bus.search()]);
      bus.select(bus.search()[1]); bus.write(190); say([bus.read(), bus.read()]);
      bus.reset(); bus.skip(); bus.write(190); say(bus.read());
      bus.select("2800000000000003"); bus.write(190); say(bus.read());`;
    assert.deepEqual(said(code, sensors), [[true, false, roms], [3, 9], 6 & 3, 255]);
  });

  it("on a pin is watched by edge, debounced, and can be waited for in a loop", () => {
    const sensors = (board) => {
      board.drive("D1", 0, [10, 20, 30]);
      board.drive("BTN", 0, [100, 1, 1, 200]);
      board.watch("D2", (level) => level || board.drive("D3", 0, [5]));
      board.analog("A0", () => board.now / 1000);
    };
    const code = `const tell = (name) => (e) => say([name, "" + e.pin, e.state, e.time * 1000, e.lastTime * 1000]);
      setWatch(tell("once"), D1);
      setWatch(tell("falls"), D1, { edge: "falling", repeat: true });
      clearWatch(setWatch(tell("cleared"), D1));
      setWatch(tell("button"), BTN, true);
      setTimeout(() => { digitalPulse(D2, 1, 1); while (!digitalRead(D3)); say(Math.round(1000 * analogRead(A0))); }, 500);`;
    assert.deepEqual(rounded(said(code, sensors)), [
      ["once", "D1", true, 10, null],
      ["falls", "D1", false, 30, 10],
      ["button", "BTN1", true, 102, null],
      506,
    ]);
  });

  it("is zeros where there is no script, with one warning", () => {
    const warnings = [];
    const code = "say(I2C1.readReg(0x76, 1, 2).join() + I2C1.readFrom(0x76, 1));";
    assert.deepEqual(said(code, undefined, { warn: (message) => warnings.push(message) }), ["0,00"]);
    assert.deepEqual(warnings, ["I2C address 0x76 reads as zeros. Script a sensor there with --sensors FILE."]);
  });

  it("runs the thermometer example, value for value", async () => {
    const cwd = join(root, "examples/thermometer");
    const run = await cli(["simulate", "main.ts", "--sensors", "sensors.ts", "--duration", "10.1", "--out", "-"], {
      cwd,
    });
    assert.equal(run.status, 0, run.stderr);
    assert.deepEqual(
      receive(run.bytes).records.map(({ value }) => value.temperature),
      Array.from({ length: 40 }, (_, i) => 5 - (i + 1) / 4),
    );
  });

  it("names its script for a fault in it, even if the app catches errors", async () => {
    const { dir, app } = writeApp("every(10, () => { try { I2C1.readFrom(1, 1); } catch (error) {} });");
    const faults = {
      "export default (board) => board.i2c(1, () => [undefined]);": /bad\d\.js: a reply must be a byte/,
      'export default (board) => board.drive("X9", 1);': /bad\d\.js: there is no pin "X9"/,
    };
    await Promise.all(
      Object.entries(faults).map(async ([script, message], i) => {
        writeFileSync(join(dir, `bad${i}.js`), script);
        const { status, stderr } = await cli(["simulate", app, "--sensors", join(dir, `bad${i}.js`), "--out", "-"]);
        assert.deepEqual([status, message.test(stderr)], [1, true], stderr);
      }),
    );
  });
});

(ESPRUINO_BIN ? describe : describe.skip)("the simulated board and Espruino for Linux (ESPRUINO_BIN)", () => {
  const CALLS = String.raw`
    [E.sum("ab"), E.sum(new Int8Array([-1, 3])), E.variance([1, 2, 4], 2), E.clip(5, 1, 3), E.clip(5, 9, 1)]
    [E.convolve([1, 2, 3], [1, 2], 1), E.convolve([1, 2, 3], [1, 2, 5], -1), E.reverseByte(0x131), E.CRC32("\x80a")]
    E.toUint8Array(1.7, -1, true, "\xb5b", { data: [1, 2], count: 2 }, { callback: () => 9 }).join()
    E.toUint8Array(new Uint16Array([258, 3]), new Uint16Array([258]).buffer).join()
    E.toUint8Array([1, undefined])
    [(E.toString([200, 201]) + "a").length, E.toFlatString(65, 66), btoa(atob("gP8=") + "\xfe")]
    (to = new Uint8Array(6), E.mapInPlace(new Uint8Array([0x12, 0xf4]), to, undefined, 4), to.join())
    (to = new Uint8Array(6), E.mapInPlace(new Uint8Array([0x12, 0xf4]), to, [9, 8, 7, 6, 5, 4, 3, 2], -3), to.join())
    (to = new Uint8Array(2), E.mapInPlace(new Uint8Array([3, 4]), to, (value, i) => value * 10 + i), to.join())
    ["" + D1, D1 instanceof Pin, "" + Pin(3), "" + new Pin("D4"), D5 * 1, JSON.stringify(D1), HIGH, LOW]
    (digitalWrite(D1, 1), D1.getMode())
    (seen = [], digitalWrite({ write: (value) => seen.push(value) }, 5), [seen, digitalRead({ read: () => 1 })])
    digitalWrite(undefined, 1)
    pinMode(D1, "sideways")
    setWatch(print, D2, { edge: "up" })
    clearWatch(77)
    clearInterval(undefined)
    changeInterval(99, 1)
    (spi = new SPI(), spi.setup({ mosi: D1, miso: D2, sck: D3 }), [spi.send(1), btoa(spi.send("ab")), spi.send([1, 2]).join()])
    new OneWire(D7).select("28")
    (heard = [], o = {}, o.on("a", function (x) { heard.push([x, this === o]); }), o.emit("a", 1), heard.length)
    heard
    (S = require("Storage"), S.write("a", "hello"), S.write("b", { x: 1 }), [S.read("a", 1, 3), S.readJSON("b"), S.read("c")])
    (S.write("c", "ab", 0, 4), S.write("c", [99], 2), S.erase("a"), [btoa(S.read("c")), S.list().sort(), S.list(/b/)])
    (Modules.addCached("m", "exports.x = 5"), [require("m").x, Modules.getCached().indexOf("m") >= 0])`
    .trim()
    .split(/\s*\n\s*/);

  it("agree on E, pins, events and Storage, and on what throws", async () => {
    const code = `(function next(calls) {
      var call = calls.shift();
      try { say([call, (0, eval)(call)]); } catch (error) { say([call, "throws"]); }
      if (calls.length) setTimeout(next, 5, calls);
      else say("THE END");
    })(${JSON.stringify(CALLS)});`;
    const real = await outputUntil(startLinux(SAY + code), "THE END");
    const lines = real.toString("latin1").match(/\[".*\]/g);
    assert.deepEqual(said(code), [...lines.map(JSON.parse), "THE END"]);
  });
});

(ESPRUINO_DOCS ? describe : describe.skip)("published drivers on the simulated board (ESPRUINO_DOCS)", () => {
  const words = (...values) => values.flatMap((value) => [value, value >> 8]);
  const bigWords = (...values) => values.flatMap((value) => [value >> 8, value]);
  // The worked example of Bosch's data sheet for the BMP280, whose registers the BME280 shares.
  const bme280 = () => ({
    136: words(27504, 26435, -1000, 36477, -10685, 3024, 2855, 140, -7, 15500, -14600, 6000),
    247: [0x65, 0x5a, 0xc0, 0x7e, 0xed, 0x00],
  });
  const weather = { temp: 25.08, pressure: 1006.53, humidity: 0 };
  const dhtBits = [0x02, 0x8c, 0x80, 0x65, 0x73].flatMap((byte) => [...byte.toString(2).padStart(8, "0")]);

  const CASES = [
    ["BME280", "say(driver.connect(I2C1).getData())", (board) => board.i2c(0x76, bme280()), weather],
    ["BME280", "say(driver.connectSPI(SPI1, B1).getData())", (board) => board.spi("B1", bme280()), weather],
    [
      "MPU6050",
      "say(driver.connect(I2C1).getGravity())",
      (board) => board.i2c(0x68, { 59: bigWords(8192, -4096, 16384) }),
      [0.5, -0.25, 1],
    ],
    [
      "DS18B20",
      "driver.connect(new OneWire(A1)).getTemp(say)",
      (board) =>
        board.oneWire("A1", "28ff641e8216c3a1", { 190: [0x50, 0x05, 0x4b, 0x46, 0x7f, 0xff, 0x0c, 0x10, 0x1c] }),
      85,
    ],
    [
      "MAX31855",
      "say(driver.connect(SPI1, B1).getTemp().temp)",
      (board) => board.spi("B1", () => [0x06, 0x4c]),
      100.75,
    ],
    [
      "HX711",
      "say(driver.connect({ sck: D1, miso: D2 }).readRaw())",
      (board) => board.spi(null, () => [0, 0, 0, 0, 0x03, 0xcc]),
      0x1a,
    ],
    [
      "HC-SR04",
      "driver.connect(A0, A1, say).trigger()",
      (board) => board.watch("A0", (level) => level || board.drive("A1", 0, [0.5, 5.7])),
      100,
    ],
    [
      "DHT22",
      "driver.connect(C11).read(({ temp, rh }) => say({ temp, rh }))",
      (board) => {
        const bits = dhtBits.flatMap((bit) => [0.05, bit === "1" ? 0.07 : 0.027]);
        board.watch("C11", (level) => level && board.drive("C11", 1, [0.03, 0.08, 0.08, ...bits, 0.05]));
      },
      { temp: -10.1, rh: 65.2 },
    ],
  ];

  for (const [name, use, sensors, expected] of CASES) {
    it(`${name}: ${use}`, async () => {
      const { dir, app } = writeApp(`const driver = require("./${name}.js"); ${use};`);
      cpSync(join(ESPRUINO_DOCS, "devices", `${name}.js`), join(dir, `${name}.js`));
      assert.deepEqual(rounded(said((await compileEspruino(app)).code, sensors)), [expected]);
    });
  }
});
