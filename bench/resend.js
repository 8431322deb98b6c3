// Records a second through a full link that damages frames in both directions, on real XS and in the board's own time.
import assert from "node:assert/strict";
import { Cable, ENGINES } from "../test/resend/cable.js";
import { WORKLOADS } from "./support/captures.js";
import { against, printTable } from "./support/report.js";

const [WARM_UP_MS, MEASURED_MS] = [2000, 40_000];
const { type } = WORKLOADS[1];

/** The app offers more than 115200 baud can carry, so the board's queue drops the rest. A resend waits in that queue too. */
const appOf = (batch) => ({
  types: { Reading: type },
  source: `import { every, openLink } from "wirebind/device"; import { wire } from "board"; import { Reading } from "./app.records";
    wire.bytesPerMs = 11.52;
    const stream = openLink({ resendBytes: 32768, queueBytes: 2048 }).stream(Reading, { batch: ${batch} });
    const value = Reading.create();
    every(${batch > 1 ? 3 : 5}, () => stream.write(value));`,
});

const rows = [];
for (const batch of [1, 16]) {
  const boot = await ENGINES.xs(appOf(batch));
  let clean;
  for (const [share, target] of [[0], [0.01, 0.95], [0.1, 0.75]]) {
    const cable = await new Cable(await boot()).listen();
    await cable.run(WARM_UP_MS);
    cable.toHost.share = cable.toBoard.share = share;
    const before = cable.records.length;
    await cable.run(MEASURED_MS);
    const rate = (1000 * (cable.records.length - before)) / MEASURED_MS;
    await Promise.all([cable.stop(), cable.board.stop()]);
    assert.ok(cable.records.every(({ seq }, i) => i === 0 || seq > cable.records[i - 1].seq));
    clean ??= rate;
    rows.push([batch, `${100 * share}%`, rate.toFixed(0), target ? against(rate / clean, target) : ""]);
  }
}
printTable("Resending", ["Batch", "Frames damaged", "Records/s", "Against a clean link"], rows);
