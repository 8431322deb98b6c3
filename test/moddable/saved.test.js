import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { array, f32, record, u8, u32 } from "wirebind";
import { STATUS_FAILED } from "#protocol/wire/constants";
import { root, tempDir } from "../support/paths.js";
import { buildXs } from "../support/xs/live.js";
import { COMPILE_TIMEOUT_MS } from "../support/xs/run.js";
import { Peer } from "./peer.js";
import { appOf } from "./support.js";

const tableOf = (gain) => record("tuning", { gain, table: array(u8(), 120) });
const TYPES = {
  Tuning: tableOf(f32({ default: 1 })),
  NewDefault: tableOf(f32({ default: 5 })),
  Retyped: tableOf(u32({ default: 9 })),
  Act: record("act", { what: u8() }),
};
const { Tuning, NewDefault, Retyped, Act } = TYPES;
const [FILL, FREE, ASSIGN] = [0, 1, 2];

const APP = `
  const { type, writes } = JSON.parse(String.fromArrayBuffer(input()));
  flash.stored = Object.fromEntries(writes);
  flash.onChange = report;
  const link = openLink();
  const options = { save: true };
  const tuning = {
    Tuning: () => link.settings(Tuning, options),
    NewDefault: () => link.settings(NewDefault, options),
    Retyped: () => link.settings(Retyped, options),
  }[type]();
  link.command(Act, ({ what }) => (what === ${ASSIGN} ? tuning.gain++ : (flash.full = what === ${FILL})));`;

const valuesOf = (n) => ({ gain: n, table: Array(120).fill(n) });

describe("saved settings on XS", function () {
  this.timeout(COMPILE_TIMEOUT_MS);
  let boot;
  before(async () => {
    boot = await buildXs(appOf(TYPES, APP));
  });

  /** Boots from the flash that `writes` have left. Resolves to what `use` returns, and to all the writes since then too. */
  async function withBoard(writes, use, type = "Tuning") {
    const board = await boot(JSON.stringify({ type, writes }));
    try {
      return { result: await use(new Peer(board), board), writes: [...writes, ...board.reports] };
    } finally {
      await board.stop();
    }
  }
  const loaded = async (writes, type = "Tuning") =>
    (await withBoard(writes, (peer) => peer.get(TYPES[type]), type)).result;
  const saved = async (writes, n) => (await withBoard(writes, (peer) => peer.set(Tuning, valuesOf(n)))).writes;

  it("writes only on a change, by the host or by the app", async () => {
    const first = await saved([], 2);
    const idle = await withBoard(first, async (peer) => {
      await peer.set(Tuning, valuesOf(2));
      await peer.step(10000);
    });
    assert.deepEqual(idle.writes, first);
    const { writes } = await withBoard(first, (peer) => peer.call(Act, { what: ASSIGN }));
    assert.deepEqual(await loaded(writes), { ...valuesOf(2), gain: 3 });
  });

  it("has the old values or the new after a cut at any point, and again after a cut in the next save", async () => {
    const before = await saved(await saved([], 2), 3);
    const after = await saved(before, 4);
    assert.equal(after.length - before.length, 2);
    for (let cut = before.length; cut <= after.length; cut++) {
      const expected = valuesOf(cut < after.length ? 3 : 4);
      const next = await withBoard(after.slice(0, cut), async (peer) => {
        assert.deepEqual(await peer.get(Tuning), expected);
        await peer.set(Tuning, valuesOf(5));
      });
      assert.deepEqual(await loaded(next.writes.slice(0, -1)), expected);
    }
  });

  it("falls back from a copy that is damaged", async () => {
    const writes = await saved(await saved([], 2), 3);
    const [key, bytes] = writes.at(-1);
    for (const torn of [bytes.with(30, 0xff), bytes.map(() => 0xff), bytes.map(() => 0), bytes.slice(0, 1)]) {
      assert.deepEqual(await loaded([...writes, [key, torn]]), valuesOf(2));
    }
  });

  it("keeps the values under a new default, and never reads them under another type of the same size", async () => {
    const writes = await saved(await saved([], 2), 3);
    assert.deepEqual(await loaded(writes, "NewDefault"), { ...NewDefault.create(), ...valuesOf(3) });
    const retyped = await withBoard(writes, (peer) => peer.set(Retyped, { table: valuesOf(7).table }), "Retyped");
    assert.deepEqual(retyped.result, { ...valuesOf(7), gain: 9 });
    assert.deepEqual(await loaded(retyped.writes), Tuning.create());
  });

  it("says so when flash is full, keeps what it had, and saves when asked again", async () => {
    const { writes } = await withBoard(await saved([], 2), async (peer, board) => {
      await peer.call(Act, { what: FILL });
      const message = "the values are in force, but were not saved: can't save prefs";
      for (let i = 0; i < 2; i++)
        assert.deepEqual(await peer.set(Tuning, valuesOf(3)), { status: STATUS_FAILED, message });
      await peer.call(Act, { what: ASSIGN });
      assert.equal(peer.text, `tuning: ${message}\n`);
      assert.ok(board.reports.every(([, bytes]) => bytes === null));
      await peer.call(Act, { what: FREE });
      await peer.set(Tuning, { gain: 4 });
    });
    assert.deepEqual(await loaded(writes.slice(0, -2)), valuesOf(2));
    assert.deepEqual(await loaded(writes), { ...valuesOf(3), gain: 4 });
  });
});

describe("the flash storage of a Pico or an nRF52", function () {
  this.timeout(COMPILE_TIMEOUT_MS);

  it("keeps every value, old or new, through a cut at any word that it writes or erases", () => {
    const cwd = tempDir();
    const [natives, boards] = ["c", "boards"].map((folder) => join(root, "device/moddable", folder));
    // All that the queue, which has the CRC, asks of the engine's platform.
    const platform = [
      "#include <stdlib.h>",
      "#include <string.h>",
      ...["malloc", "free", "memcpy"].map((name) => `#define c_${name} ${name}`),
    ];
    writeFileSync(join(cwd, "xsPlatform.h"), platform.join("\n"));
    const sources = [join(root, "test/moddable/sectors.c"), join(natives, "wirebind_queue.c")];
    execFileSync(process.env.CC ?? "cc", ["-O1", "-I.", `-I${natives}`, `-I${boards}`, ...sources], { cwd });
    const [cuts, moves] = execFileSync(join(cwd, "a.out"), { encoding: "utf8" }).split(" ").map(Number);
    assert.ok(cuts > 3000 && moves > 3, `${cuts} cuts, ${moves} moves`);
  });
});
