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
      run(cwd, process.execPath, join(root, "node_modules/typescript/bin/tsc")),
      run(cwd, process.execPath, join(installed, "bin/wirebind.js"), "build", "thermometer.ts", "--target", "espruino"),
    ]);
  });
});
