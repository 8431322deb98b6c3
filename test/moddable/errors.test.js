// The abort hook as the SDK calls it, on wires of every speed. test/pico and sdk.test.js have the SDK call it.
import assert from "node:assert/strict";
import { record, u32 } from "wirebind";
import { receive } from "../support/receive.js";
import { COMPILE_TIMEOUT_MS, runOnXs } from "../support/xs/run.js";
import { appOf } from "./support.js";

const Count = record("count", { n: u32() });

async function run(statements) {
  const hook = 'import { reportAbort, reportRejection } from "wirebind/runtime";';
  const { bytes, reports } = await runOnXs(appOf({ Count }, hook + statements));
  const heard = receive(bytes);
  return { ...heard, reports, errors: heard.lines.filter((line) => line.startsWith("Uncaught")) };
}

describe("an uncaught error on Moddable", function () {
  this.timeout(COMPILE_TIMEOUT_MS);

  for (const [name, board] of [
    ["a Serial", ""],
    ["native USB", "useUsb();"],
  ]) {
    it(`follows a full queue over ${name}, with every record sent or counted`, async () => {
      const { errors, records, report } = await run(`${board} wire.bytesPerMs = 0;
        const counts = openLink({ queueBytes: 300 }).stream(Count, { batch: 7 });
        for (let n = 0; n < 1000; n++) counts.write({ n });
        stopLoop(1);
        reportAbort("unhandled exception", new TypeError("é😀 ".repeat(200)));`);
      assert.match(errors.join("\n"), /^Uncaught TypeError: (é😀 ){90}.*$/);
      const { dropped, lostOnWire } = report.streams[0];
      assert.deepEqual([records.length + dropped, lostOnWire, report.damagedBytes], [1000, 0, 0]);
    });
  }

  it("delays the restart by seconds for a host that may be starting, and later only by a moment", async () => {
    const waited = async (uptime) => {
      const { reports } = await run(`useUsb(); wire.bytesPerMs = 0; openLink(); advance(${uptime});
        stopLoop(0);
        reportAbort("unhandled exception", new Error("x".repeat(200)));
        report(ticks() - ${uptime});
        wire.bytesPerMs = 1;`);
      return reports[0];
    };
    assert.deepEqual(await Promise.all([waited(1000), waited(60000)]), [4002, 252]);
  });

  it("is sent whatever was thrown, and with no link open", async () => {
    for (const [thrown, text] of [
      ["42", "Uncaught 42"],
      ["Object.create(null)", "Uncaught a value that has no text"],
    ]) {
      const { errors } = await run(`stopLoop(100); reportAbort("unhandled exception", ${thrown});`);
      assert.deepEqual(errors, [text]);
    }
  });

  it("is looked for in promises without allocating", async () => {
    const { reports } = await run("report(meter(reportRejection).allocated);");
    assert.deepEqual(reports, [{ slots: 0, chunkBytes: 0, collections: 0, mallocs: 0 }]);
  });
});
