import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { appendFileSync, cpSync, mkdirSync, readFileSync, renameSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { cli } from "../support/cli.js";
import { root, tempDir } from "../support/paths.js";

const run = (cwd, command, ...args) =>
  promisify(execFile)(command, args, { cwd }).catch((error) => assert.fail(`${error.message}\n${error.stdout}`));

const ON_A_BOARD = `
  const bme = require("BME280").connect(I2C1);
  const saved: string | undefined = require("Storage").read("name");
  const watch = setWatch((edge) => console.log(edge.time - edge.lastTime, saved), BTN, { edge: "rising", repeat: true });
  setTimeout(clearWatch, E.clip(analogRead(A0), 0, 1), watch);
  digitalWrite(LED1, SPI1.send([0x80, 0], B1)[1] > bme.getData().temp + new OneWire(A1).read());
  // @ts-expect-error
  pinMode(A0, "inptu");
  // @ts-expect-error a board has no DOM
  document.title;
`;

describe("the Espruino starter", () => {
  it("type-checks with the board's globals in another place, by its own copy of the package", async () => {
    const [first, cwd] = [join(tempDir(), "app"), join(tempDir(), "moved")];
    assert.equal((await cli(["init", first, "--target", "espruino"])).status, 0);
    renameSync(first, cwd);
    const { dependencies } = JSON.parse(readFileSync(join(cwd, "package.json"), "utf8"));
    assert.match(dependencies.wirebind, /^file:wirebind-[\d.]+tgz$/);

    // What npm would do, short of fetching the package's own dependencies.
    const installed = join(cwd, "node_modules/wirebind");
    mkdirSync(installed, { recursive: true });
    await run(cwd, "tar", "xzf", dependencies.wirebind.slice("file:".length), "-C", installed, "--strip-components=1");
    symlinkSync(join(root, "node_modules"), join(installed, "node_modules"));

    appendFileSync(join(cwd, "main.ts"), ON_A_BOARD);
    for (const name of ["tmp117.ts", "room.records.ts"])
      cpSync(join(root, "examples/thermometer", name), join(cwd, name));
    cpSync(join(root, "examples/thermometer/main.ts"), join(cwd, "thermometer.ts"));
    await Promise.all([
      run(cwd, process.execPath, join(root, "node_modules/typescript/bin/tsc"), "--singleThreaded"),
      run(cwd, process.execPath, join(installed, "bin/wirebind.js"), "build", "thermometer.ts", "--target", "espruino"),
    ]);
  });
});

const ON_MODDABLE = `
  import Digital from "embedded:io/digital";
  import I2C from "embedded:io/i2c";
  import Time from "time";
  import Timer from "timer";
  const level: number = new device.io.Analog(device.Analog.default).read();
  new I2C({ ...device.I2C.default, hz: 400000, address: 0x76 }).write(Uint8Array.of(level));
  new Digital({ pin: device.pin.led, mode: Digital.Output }).write(1);
  Timer.repeat(() => trace(String(Time.ticks)), 100);
  // @ts-expect-error a board has none unless a manifest adds it
  setTimeout(() => {}, 1);
  // @ts-expect-error
  device.io.Analogue;
`;

describe("the Moddable starter", () => {
  it("type-checks with the SDK's globals and modules", async () => {
    const cwd = join(tempDir(), "app");
    assert.equal((await cli(["init", cwd, "--target", "moddable"])).status, 0);
    mkdirSync(join(cwd, "node_modules"));
    symlinkSync(root, join(cwd, "node_modules/wirebind"));
    for (const name of Object.keys(JSON.parse(readFileSync(join(cwd, "package.json"), "utf8")).devDependencies)) {
      cpSync(join(root, "node_modules", name), join(cwd, "node_modules", name), { recursive: true });
    }
    appendFileSync(join(cwd, "main.ts"), ON_MODDABLE);
    await run(cwd, process.execPath, join(root, "node_modules/typescript/bin/tsc"), "--singleThreaded");
  });
});
