import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { appFor, bareFolder, canCompare, publishedDrivers, traceOf, writeAppFor } from "./published.js";

const REFUSED = { QOA: /QOA\.js:10:\d+: .*E\.compiledC/ };
/** They have default parameters, which the interpreter lacks. */
const NEVER_BARE = ["UG96", "wiolte"];

(canCompare ? describe : describe.skip)("Espruino's published drivers (ESPRUINO_DOCS, ESPRUINO_BIN)", function () {
  this.timeout(120000);
  const { dir, names } = canCompare ? publishedDrivers() : { names: [] };
  const bare = canCompare && bareFolder(dir);
  const built = async (name) => traceOf((await compileEspruino(writeAppFor(name, dir))).code);
  const loads = (trace) => trace.some((line) => line.startsWith("require gave"));

  it("tells a driver from one that sends another byte", async () => {
    const code = readFileSync(join(dir, "modules", "BME280.js"), "utf8");
    writeFileSync(join(dir, "modules", "Changed.js"), code.replace("0x88", "0x89"));
    assert.notDeepEqual(await built("Changed"), await built("BME280"));
  });

  for (const name of names) {
    if (name in REFUSED) it(`refuses ${name}`, () => assert.rejects(built(name), REFUSED[name]));
    else if (NEVER_BARE.includes(name)) it(`loads ${name}`, async () => assert.ok(loads(await built(name))));
    else {
      it(`${name} does the same built as bare`, async () => {
        const expected = await traceOf(appFor(name), bare);
        assert.ok(loads(expected), "it does not load bare");
        assert.deepEqual(await built(name), expected);
      });
    }
  }
});
