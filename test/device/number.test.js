import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { root, tempDir } from "../support/paths.js";

describe("the numbers of the native packers", () => {
  it("are checked and converted as the C compiler does it", () => {
    const program = join(tempDir(), "number");
    const source = join(root, "test/device/number.c");
    execFileSync(process.env.CC ?? "cc", ["-O1", `-I${join(root, "device/c")}`, source, "-lm", "-o", program]);
    assert.ok(Number(execFileSync(program)) > 1e6);
  });
});
