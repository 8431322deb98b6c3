import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { EntryScanner } from "#protocol/log/entry-scanner";
import { checkpointOf, isCheckpoint } from "#protocol/log/format";
import { Receiver } from "#protocol/receiver/receiver";
import { scale } from "../control/rig.js";
import { root } from "../support/paths.js";

function checkpointsIn(bytes) {
  const found = [];
  new EntryScanner({ entry: (entry) => isCheckpoint(entry.kind) && found.push(checkpointOf(entry)) }).push(bytes);
  return found;
}

function savedAgain(state) {
  const receiver = new Receiver();
  receiver.restore(structuredClone(state));
  return JSON.parse(JSON.stringify(receiver.save()));
}

describe("a checkpoint", () => {
  const released = checkpointsIn(gunzipSync(readFileSync(join(root, "test/golden/v1/run_part0001.wblog.gz"))));

  it("of the first release is taken up and saved again unchanged, so that release can read ours", () => {
    assert.ok(released.length > 1);
    for (const { state } of released) assert.deepEqual(savedAgain(state), state);
  });

  it("has just the keys that docs/logs.md states", () => {
    const [shape] = /^checkpoint = .*?^```/ms.exec(readFileSync(join(root, "docs/logs.md"), "utf8"));
    const keysIn = (text) => new Set(text.replace(/;.*/g, "").match(/\w+(?="?:)/g));
    const state = structuredClone(released[0].state);
    Object.assign(state.sources[0].run.state, { jump: { at: 1, by: 2 }, reused: 0 });
    state.sources[0].run.streams[0][1].missing = [[0, 1]];
    const receiver = new Receiver();
    receiver.push(scale().boot());
    state.sources[0].offers = receiver.save().sources[0].offers;
    const ours = { ...released[0], follows: { id: "", start: 0, end: 0 }, state: savedAgain(state) };
    assert.deepEqual(keysIn(JSON.stringify(ours)), keysIn(shape));
  });
});
