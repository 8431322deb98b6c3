import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { readLog } from "wirebind/host";
import { readState } from "#protocol/wire/control";
import { describeSettings } from "#protocol/wire/description";
import { unpackFlat } from "#protocol/wire/flat";
import { compile } from "../device/support.js";
import { openHost } from "../espruino/host.js";
import { Tuning, tuned } from "../golden/v2-control/types.js";
import { Peer } from "../moddable/peer.js";
import { appOf } from "../moddable/support.js";
import { ndjson } from "../support/cli.js";
import { root } from "../support/paths.js";
import { collect } from "../support/recording.js";
import { buildXs } from "../support/xs/live.js";
import { COMPILE_TIMEOUT_MS } from "../support/xs/run.js";

const file = (name) => join(root, "test/golden", name);
const lines = (name) => ndjson(readFileSync(file(`${name}.ndjson`), "utf8"));
const asJson = (value) => JSON.parse(JSON.stringify(value));

describe("logs of format version 2", () => {
  for (const name of ["v2-log/resend", "v2-log/text", "v2-log/text_part0001", "v2-control/run"]) {
    it(`${name}.wblog gives its records`, async () => {
      const log = readLog(file(`${name}.wblog`), { onNotice() {} });
      const records = await collect(log.records());
      assert.deepEqual(asJson(records), lines(name));
      assert.ok(records.length > 0 && log.report().lost === 0);
    });
  }

  it("give each change of settings", async () => {
    const changes = [];
    const onNotice = ({ kind, device, type, revision, time, uptimeMs, changed, value }) =>
      kind === "settings" && changes.push({ device, type, revision, time, uptimeMs, changed, value });
    await collect(readLog(file("v2-control/run.wblog"), { onNotice }).records());
    assert.deepEqual(asJson(changes), lines("v2-control/settings"));
  });
});

describe("settings that a board of release 0.2 has saved", function () {
  this.timeout(COMPILE_TIMEOUT_MS);
  const APP = "openLink().settings(Tuning, { save: true });";

  it("are taken up on Espruino", async () => {
    const storage = new Map(lines("v2-control/saved-espruino"));
    const host = await openHost("simulated", await compile({ Tuning }, APP), storage);
    const { values } = readState(await host.state(describeSettings(Tuning).id));
    assert.deepEqual(unpackFlat(Tuning, values), tuned);
  });

  it("are taken up on XS", async () => {
    const stored = JSON.stringify(Object.fromEntries(lines("v2-control/saved-xs")));
    const board = await (await buildXs(appOf({ Tuning }, `flash.stored = ${stored}; ${APP}`)))();
    try {
      assert.deepEqual(await new Peer(board).get(Tuning), tuned);
    } finally {
      await board.stop();
    }
  });
});
