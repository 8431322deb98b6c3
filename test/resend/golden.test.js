import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { readLog } from "wirebind/host";
import { ndjson } from "../support/cli.js";
import { root } from "../support/paths.js";
import { collect } from "../support/recording.js";

describe("logs of format version 2", () => {
  for (const name of ["resend", "text", "text_part0001"]) {
    it(`${name}.wblog gives its records`, async () => {
      const path = join(root, "test/golden/v2-log", name);
      const log = readLog(`${path}.wblog`, { onNotice() {} });
      const records = await collect(log.records());
      assert.deepEqual(JSON.parse(JSON.stringify(records)), ndjson(readFileSync(`${path}.ndjson`, "utf8")));
      assert.ok(records.length > 0 && log.report().lost === 0);
    });
  }
});
