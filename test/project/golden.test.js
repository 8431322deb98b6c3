import assert from "node:assert/strict";
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { decode } from "wirebind";
import { openStore, readLog } from "wirebind/host";
import { Bookmark } from "#host/mqtt/bookmark";
import { AT_BODY, KIND_SCHEMA, KIND_SINGLE } from "#protocol/wire/constants";
import { fingerprintOf } from "#protocol/wire/schema-codec";
import { onEachEngine, run } from "../device/support.js";
import { framesOf } from "../espruino/host.js";
import * as v1 from "../golden/v1/types.js";
import { stream } from "../moddable/support.js";
import { Board } from "../support/board.js";
import { cli, ndjson } from "../support/cli.js";
import { root, tempDir } from "../support/paths.js";
import { Motion, next } from "../support/receive.js";
import { collect, START, writeLog } from "../support/recording.js";
import { COMPILE_TIMEOUT_MS } from "../support/xs/run.js";

describe("files of format version 1", () => {
  let folder;
  const file = (name) => join(folder, name);
  const expected = (name) => ndjson(readFileSync(file(`${name}.ndjson`), "utf8"));
  const read = (name, type, options) => collect(readLog(file(name), { onNotice() {}, ...options }).records(type));

  beforeEach(() => {
    folder = tempDir();
    cpSync(join(root, "test/golden/v1"), folder, { recursive: true });
  });

  const inputs = {
    "capture.cbor": /^8 records, 1 lost, 1 reboot, 1 console line\n.*1 refused/m,
    "run.wblog": /^41 records, 5 lost, 56 damaged bytes, 1 reboot.*\n.*2 lost on the wire\n.*3 dropped/m,
    "run_part0001.wblog.gz": /^10 records, none lost\n/m,
  };
  for (const [name, summary] of Object.entries(inputs)) {
    it(`${name} decodes to the same records, times and counts`, async () => {
      const { stdout, stderr } = await cli(["decode", file(name), "--format", "ndjson"]);
      assert.deepEqual(ndjson(stdout), expected(name.split(".")[0]));
      assert.match(stderr, summary);
    });
  }

  it("a capture reads as the types that wrote it, whose fingerprints stand", async () => {
    assert.deepEqual((await read("capture.cbor", v1.Fixed))[0].value, v1.fixed);
    assert.deepEqual((await read("capture.cbor", v1.Variable))[0].value, v1.variable);
    for (const type of [v1.Fixed, v1.Samples, v1.Variable]) {
      assert.ok(readFileSync(file("capture.cbor")).includes(Buffer.from(Uint32Array.of(fingerprintOf(type)).buffer)));
    }
  });

  it("a log can be read from a checkpoint, and appended to", async () => {
    writeFileSync(file("part.wblog"), gunzipSync(readFileSync(file("run_part0001.wblog.gz"))));
    const last = expected("run_part0001")
      .slice(-3)
      .map((line) => line.time);
    const found = await read("part.wblog", undefined, { since: new Date(last[0]) });
    assert.deepEqual(
      found.map((record) => record.time.toISOString()),
      last,
    );

    rmSync(file("run_part0001.wblog.gz")); // by its name a later part, after which a writer would go on
    const before = await read("run.wblog");
    const board = new Board();
    const added = await writeLog(
      file("run.wblog"),
      [
        [0, board.announce(Motion)],
        [0, next(board, Motion)],
      ],
      { start: START + 1e6 },
    );
    assert.deepEqual(await read("run.wblog"), [...before, ...added]);
  });

  it("a SQLite export still knows its records, and its store its objects", async () => {
    const imports = (log) => cli(["decode", file(log), "--out", file("export.sqlite")]);
    assert.match((await imports("run.wblog")).stderr, /added 0 records/);
    assert.match((await imports("run_part0001.wblog.gz")).stderr, /added 10 records/);
    const store = openStore(file("export.sqlite"));
    assert.deepEqual(store.collection(v1.Stored).read("A17"), v1.stored);
    store.close();
  });

  it("positional binary reads back", () => {
    assert.deepEqual(decode(v1.Stored, readFileSync(file("stored.bin")), "binary"), v1.stored);
  });

  it("a log that logrotate has cut into three decodes whole, in whatever order its files are named", async () => {
    cpSync(join(root, "test/golden/v1-rotated"), folder, { recursive: true });
    const files = ["run.wblog", "run.wblog.1", "run.wblog.2.gz"].map(file);
    const { stdout, status } = await cli(["decode", ...files, "--format", "ndjson"]);
    assert.deepEqual([ndjson(stdout), status], [expected("run"), 0]);
  });

  it("a broker's position in a log is taken up", () => {
    const [destination] = Object.keys(JSON.parse(readFileSync(file("run.wblog.mqtt.json"), "utf8")).marks);
    assert.equal(
      new Bookmark(file("run.wblog"), destination, assert.fail).position.offset,
      readFileSync(file("run.wblog")).length,
    );
  });
});

describe("an app that uses nothing new", function () {
  this.timeout(COMPILE_TIMEOUT_MS);
  const { Fixed, Samples, Variable } = v1;
  const types = { Fixed, Samples, Variable };
  const APP = `
    const link = openLink();
    link.stream(Fixed).write(Fixed.create());
    link.stream(Variable).write(Variable.create());
    const samples = link.stream(Samples, { batch: 32 });
    for (let i = 0; i < 32; i++) samples.write({ x: 1, y: 2 });
    samples.writeSamples(new Int16Array(64), 2.5);
    link.close();`;

  function check({ bytes }) {
    const [sent, released] = [bytes, readFileSync(join(root, "test/golden/v1/capture.cbor"))].map(framesOf);
    const kinds = (frames) => new Set(frames.map(({ kind }) => kind));
    const bodies = (frames) =>
      new Set(
        frames
          .filter(({ kind }) => kind === KIND_SCHEMA || kind === KIND_SINGLE)
          .map((frame) => frame.bytes.toString("hex", AT_BODY, frame.bytes.length - 4)),
      );
    assert.deepEqual(kinds(sent), kinds(released));
    assert.deepEqual(bodies(sent), bodies(released));
  }

  const title = "has the kinds of frame that release 0.1 sent, and its very schemas and single records";
  it(`on XS ${title}`, async () => check(await stream(types, APP)));
  onEachEngine("for Espruino,", (engine) => it(title, async () => check(await run(engine, types, `${APP} done();`))));
});
