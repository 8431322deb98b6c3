// An uncaught error names the app's own file and line, with nothing but the built program.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { placeIn } from "#host/toolchain/espruino/places";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { simulate } from "#host/toolchain/simulate/simulate";
import { cli } from "../support/cli.js";
import { ESPRUINO_BIN, onEachFirmware, outputUntil, startCortex, startLinux } from "../support/espruino.js";
import { receive } from "../support/receive.js";
import { writeApp } from "./support.js";

// Each fault is on the line that says "here". They pass through hoisting, classes, patterns and a line too long to print.
const APP = `openLink();
import { Probe } from "./probe";
const faults = [
  () => readSensor(), // here, through readSensor
  () => new Probe().read([]),
  () => {
    const total = [1, 2, 3].reduce((sum, value) => sum + value * Math.sqrt(value) + Math.sin(value), getTime()) + missing.x; // here
    print(total);
  },
  () => {
    if (getTime() >= 0)
      throw "text"; // here
  },
  () =>
    digitalWrite( // here
      undefined,
      getTime(),
    ),
];
function readSensor(sensor) {
  return sensor.getData().temp; // here
}
(function next() {
  setTimeout(faults.length ? faults.shift() : () => print("THE END"), 0);
  setTimeout(next, 100);
})();`;
const PROBE = `export class Probe {
  read([first], scale = 2) {
    const { offset } = this;
    return first.value * scale + offset; // here
  }
}`;
const FIRST_PLACES = ["main.ts:23", "probe.js:4", "main.ts:9", "main.ts:14", "main.ts:17"];

let building;
function program() {
  const { dir, app } = writeApp(APP);
  writeFileSync(join(dir, "probe.js"), PROBE);
  building ??= compileEspruino(app).then(({ code }) => code);
  return building;
}

/** The places in each error's trace, innermost first. */
function tracesIn(lines, placeOf) {
  const errors = lines.join("\n").split("Uncaught").slice(1);
  return errors.map((error) => error.split("\n").flatMap((line) => placeOf(line) ?? []));
}

function assertPlaces(traces, expected = FIRST_PLACES) {
  assert.deepEqual(
    traces.map(([first]) => first),
    expected,
  );
  assert.ok(traces[0].includes("main.ts:6"));
}

async function assertOnBoard(board) {
  const { lines } = receive(await outputUntil(await board, "THE END"));
  // Espruino keeps no trace of a thrown string.
  assertPlaces(tracesIn(lines, placeIn), FIRST_PLACES.with(3, undefined));
}

describe("an uncaught error", () => {
  it("has its file and line on the simulated board", async () => {
    const chunks = [];
    const output = { write: async (bytes) => chunks.push(bytes) > 0 };
    const { uncaught } = await simulate(await program(), output, { durationMs: 600 });
    assertPlaces(tracesIn(receive(chunks).lines, (line) => /^ +at (.*)/.exec(line)?.[1]));
    assert.match(uncaught.first, /^TypeError.* at main\.ts:23$/);
  });

  it("has them in a promise too, and simulate names refused and absent fields", async () => {
    const body = `const stream = openLink().stream(T);
      stream.write({ temp: 21.5, rh: 40 });
      every(100, () => stream.write({ temperature: undefined, rh: 40.5 }));
      Promise.resolve().then(() => missing.x);`;
    const { app } = writeApp(body, "temperature: w.f32(), rh: w.u8()");
    const { status, stderr } = await cli(["simulate", app, "--out", "-", "--duration", "1"]);
    const [absent, , refused, threw] = stderr.split("\n");
    assert.match(absent, /^warning: probe\.temperature is absent .* NaN\. The value has temp,/);
    assert.equal(refused, "  10 records refused: probe.rh (40.5 is not a whole number)");
    assert.deepEqual([status, / threw ReferenceError.* at main\.ts:6$/.test(threw)], [1, true], stderr);
  });

  it("needs line ends, which change no meaning wherever they fall", async () => {
    const long = "getTime() + getTime() + getTime() + getTime()";
    const cases = Array.from({ length: 40 }, (_, pad) => {
      const before = `print("${"x".repeat(pad)}" && n);`;
      return `print((function (n) { if (n) { ${before} n++; for (;;) { ${before} break; } return n * n /\nn + 0 * (${long}); } })(+!!getTime));`;
    });
    const chunks = [];
    const output = { write: async (bytes) => chunks.push(bytes) > 0 };
    await simulate((await compileEspruino(writeApp(cases.slice(1).join("\n")).app)).code, output, {});
    assert.equal(receive(chunks).lines.join(""), "122".repeat(39));
  });
});

(ESPRUINO_BIN ? describe : describe.skip)("an uncaught error on Espruino for Linux (ESPRUINO_BIN)", () => {
  it("has its file and line", async () => assertOnBoard(startLinux(await program())));
});

onEachFirmware("an uncaught error", () => {
  it("has its file and line, in a program in flash", async () => assertOnBoard(startCortex(await program())));
  it("has them in a program in RAM", async () =>
    assertOnBoard(startCortex(`eval(${JSON.stringify(await program())})`)));
});
