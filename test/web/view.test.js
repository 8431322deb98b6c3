import assert from "node:assert/strict";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { array, enumeration, f32, optional, record, sequence, u8, variant } from "wirebind";
import { FileDataset } from "#host/dashboard/file-dataset";
import { serve } from "#host/dashboard/server/server";
import { seriesFrom } from "#host/log/series";
import { Board } from "../support/board.js";
import { cli } from "../support/cli.js";
import { Message, recordsIn, sum, Tank, tank, tankRun, view } from "../support/dashboard.js";
import { useLive } from "../support/live.js";
import { tempDir } from "../support/paths.js";
import { START, writeLog } from "../support/recording.js";

const TANK = { device: "greenhouse", type: "tank" };
const [COUNT, SPIKE, HOLE] = [80_000, 31_337, 31_400];
const value = (seq) => tank({ inlet: seq, level: seq === SPIKE ? 99 : 1, alarm: seq === SPIKE });

describe("wirebind view", () => {
  const { later } = useLive();
  const folder = tempDir();
  const [log, rotated] = [join(folder, "long.wblog"), join(folder, "rotated.wblog")];
  let arrivals;
  before(async () => {
    arrivals = [...tankRun(COUNT, { value, skip: (seq) => seq === HOLE })];
    await writeLog(log, arrivals, { keep: false });
    await writeLog(rotated, arrivals, { keep: false, rotation: { bytes: 200e3 } });
    writeFileSync(`${log}.gz`, gzipSync(readFileSync(log), { level: 1 }));
    writeFileSync(join(folder, "raw.cbor"), Buffer.concat(arrivals.map(([, bytes]) => bytes)));
  });

  for (const [name, origin] of [
    ["long.wblog", START],
    ["long.wblog.gz", START],
    ["rotated.wblog", START],
    ["raw.cbor", 0],
  ]) {
    it(`goes from all of ${name} down to its exact records`, async () => {
      const { get, state } = await view([join(folder, name)], later);
      const { clock, devices } = await state();
      const [stream] = devices[0].streams;
      assert.deepEqual([clock, stream.records, stream.lostOnWire], [origin ? "wall" : "uptime", COUNT - 100, 100]);
      assert.ok(Math.abs(stream.recordsPerSecond - 1000) < 2);

      const all = await get("/api/plot", { ...TANK, pixels: 500 });
      assert.deepEqual([sum(all.bins.count), Math.max(...all.bins.max[2]), sum(all.bins.max[4])], [COUNT - 100, 99, 1]);
      assert.equal(all.bins.breaks.filter(Boolean).length, 2, "the start and the hole");

      const near = { ...TANK, from: origin + 31_301, to: origin + 31_600 };
      assert.equal((await get("/api/plot", near)).detail, "more");
      const { bins, detail } = await get("/api/plot", { ...near, exact: 1 });
      const seqs = Array.from({ length: 200 }, (_, i) => 31_300 + i + (i < 100 ? 0 : 100));
      assert.equal(detail, "full");
      assert.deepEqual(bins.min[0].slice(1, -1), seqs);
      assert.deepEqual([sum(bins.breaks), bins.lostBefore[101]], [1, 100]);

      const rows = (await get("/records.csv", near)).trim().split(/\r?\n/);
      const column = rows[0].split(",").indexOf("seq");
      assert.deepEqual(
        rows.slice(1).map((row) => Number(row.split(",")[column])),
        seqs,
      );
    });
  }

  it("downloads what decode prints for the same range", async () => {
    const { send } = await view([log], later);
    const [from, to] = [START + 70_000, START + 71_000];
    const range = ["--since", new Date(from).toISOString(), "--until", new Date(to).toISOString()];
    const { text, headers } = await send(`/records.csv?${new URLSearchParams({ ...TANK, from, to })}`);
    assert.equal(text, (await cli(["decode", log, "--format", "csv", ...range])).stdout);
    assert.equal(text.trim().split("\n").length, 1002);
    assert.equal(headers["content-disposition"], 'attachment; filename="greenhouse-tank.csv"');
  });

  it("downloads every record when asked while the log is still loading", async () => {
    const dataset = await FileDataset.open([rotated]);
    const { url, close } = await serve(dataset, { port: 0 });
    later(() => Promise.all([dataset.close(), close()]));
    const status = dataset.status.bind(dataset);
    const arrived = new Promise((resolve) => {
      dataset.status = () => resolve() ?? status();
    });
    const download = fetch(`${url}records.csv?${new URLSearchParams(TANK)}`);
    await Promise.race([arrived, download]);
    await dataset.load(() => {});
    assert.equal((await (await download).text()).trim().split("\n").length, 1 + COUNT - 100);
  });

  for (const [kind, args, origin] of [
    ["a log", ["fast.wblog"], START],
    ["a capture", ["fast.cbor"], 0],
    ["a pipe", ["-"], START],
  ]) {
    it(`downloads the first and the last millisecond of a range whole, from ${kind}`, async () => {
      const [cwd, board] = [tempDir(), new Board()];
      const schema = board.announce(Tank);
      board.uptime += 100;
      const frame = board.samples(
        Tank,
        Array.from({ length: 200 }, () => tank()),
        0.25,
      );
      const records = await writeLog(join(cwd, "fast.wblog"), [
        [0, schema],
        [100, frame],
      ]);
      writeFileSync(join(cwd, "fast.cbor"), Buffer.concat([schema, frame]));
      const { get } = await view(args, later, { cwd, input: readFileSync(join(cwd, "fast.wblog")) });
      const timeOf = ({ time, uptimeMs }) => (origin ? time.getTime() : Math.floor(uptimeMs));
      const [from, to] = [timeOf(records[40]), timeOf(records[120])];
      const wanted = records.filter((each) => timeOf(each) >= from && timeOf(each) <= to).map(({ seq }) => seq);
      assert.equal(wanted.length, 84);
      const rows = (await get("/records.csv", { ...TANK, from: from + 0.5, to })).trim().split("\n");
      assert.deepEqual(
        rows.slice(1).map((row) => Number(row.split(",")[2])),
        wanted,
      );
    });
  }

  it("keeps the summary, and says so, when a file of the series is deleted", async () => {
    const first = join(tempDir(), "run.wblog");
    await writeLog(first, arrivals, { keep: false, rotation: { bytes: 1e6 } });
    const { get } = await view([first], later);
    rmSync(first);
    const near = { ...TANK, from: START + 31_301, to: START + 31_600, exact: 1 };
    const { detail, bins } = await get("/api/plot", near);
    assert.deepEqual([detail, Math.max(...bins.max[2])], ["gone", 99]);
    await assert.rejects(get("/records.csv", near), /run\.wblog has been moved or deleted/);
  });

  it("matches fields and states by name when the schema changes, and keeps devices apart", async () => {
    const path = join(tempDir(), "run.wblog");
    const Old = record("probe", { depth: f32({ unit: "m" }), mode: enumeration(["a", "b"]) });
    const New = record("probe", { mode: enumeration(["c", "b"]), salt: u8(), depth: f32({ unit: "cm" }) });
    const [first, second, other] = [new Board(), new Board({ run: 2 }), new Board({ name: "shed" })];
    await writeLog(path, [
      [0, first.announce(Old)],
      [0, first.write(Old, { depth: 1.1, mode: "b" })],
      [0, other.announce(Old), 1],
      [0, other.write(Old, { depth: 7, mode: "a" }), 1],
      [1000, second.announce(New)],
      [1000, second.write(New, { mode: "c", salt: 3, depth: 120 })],
    ]);
    const { get, state } = await view([path], later);
    const { devices } = await state();
    assert.deepEqual(
      devices.map(({ name, reboots }) => [name, reboots]),
      [
        ["greenhouse", 1],
        ["shed", 0],
      ],
    );
    const { fields, latest } = devices[0].streams[0];
    assert.deepEqual(
      fields.map(({ name, unit, states }) => [name, unit ?? states]),
      [
        ["depth", "m"],
        ["mode", ["a", "b", "c"]],
        ["salt", undefined],
        ["depth", "cm"],
      ],
    );
    assert.deepEqual(latest, [null, "c", "3", "120"]);
    const probe = { device: "greenhouse", type: "probe" };
    const { bins, reboots } = await get("/api/plot", probe);
    assert.deepEqual(bins.max, [
      [Math.fround(1.1), null],
      [1, 2],
      [null, 3],
      [null, 120],
    ]);
    assert.deepEqual(reboots, [{ time: START + 1000, count: 1 }]);
    const rows = (await get("/records.csv", probe)).trim().split("\n");
    assert.equal(rows.length, 3, "one header for both schemas");
    assert.match(rows[0], /salt/);
  });

  it("shows nested, optional and variant fields, and says how many of a long array it leaves out", async () => {
    const path = join(tempDir(), "run.wblog");
    const Odd = record("odd", {
      constructor: optional(f32()),
      xy: array(u8(), 2, { unit: "mm" }),
      fault: variant({ hot: f32(), code: u8() }),
      tags: sequence(f32(), { max: 4 }),
    });
    const Wide = record("wide", { bins: array(u8(), 300) });
    const board = new Board();
    const odd = { constructor: undefined, xy: [1, 2], fault: { kind: "code", value: 9 }, tags: [0.1] };
    const wide = { bins: Array(300).fill(5) };
    await writeLog(
      path,
      [board.announce(Odd, Wide), board.write(Odd, odd), board.write(Wide, wide)].map((bytes) => [0, bytes]),
    );
    const { get, state } = await view([path], later);
    const [{ omitted }, { fields, latest }] = (await state()).devices[0].streams;
    assert.deepEqual(Object.fromEntries(fields.map(({ name, unit = "" }, i) => [name + unit, latest[i]])), {
      constructor: null,
      "xy.0mm": "1",
      "xy.1mm": "2",
      fault: "code",
      "fault.hot": null,
      "fault.code": "9",
      tags: "[0.1]",
    });
    assert.equal(omitted, 44);
    assert.match(await get("/records.csv", { device: "greenhouse", type: "wide" }), /bins\.299/);
  });

  it("reads old text records and console lines back from the log", async () => {
    const path = join(tempDir(), "run.wblog");
    const board = new Board();
    const chatter = [[0, board.announce(Message)]];
    for (let i = 1; i <= 2500; i++) {
      board.uptime = i;
      const padding = "x".repeat(180);
      chatter.push([i, board.write(Message, { text: `event ${i} ${padding}` })]);
      chatter.push([i, Buffer.from(`line ${i} ${padding.repeat(3)}\n`)]);
    }
    await writeLog(path, chatter, { keep: false });
    const { get } = await view([path], later);
    const early = { device: "greenhouse", type: "message", from: START + 5, to: START + 6 };
    for (const [route, word] of [
      ["/api/events", "event"],
      ["/api/console", "line"],
    ]) {
      assert.equal((await get(route, early)).detail, "more");
      const { lines } = await get(route, { ...early, exact: 1 });
      assert.deepEqual(
        lines.map(({ cells }) => cells[0].replace(/ x+/, "")),
        [`${word} 5`, `${word} 6`],
      );
    }
  });

  it("lays the runs of a capture end to end, from a pipe too", async () => {
    const runs = [1, 2].flatMap((run) => [...tankRun(1500, { board: new Board({ run }) })]);
    const input = gzipSync(Buffer.concat(runs.map(([, bytes]) => bytes)));
    const { get, state } = await view(["-"], later, { input });
    assert.equal((await state((now) => recordsIn(now) === 3000)).hasLog, false);
    const { range, reboots } = await get("/api/plot", TANK);
    assert.deepEqual([range, reboots], [{ from: 1, to: 3500 }, [{ time: 2000, count: 1 }]]);
  });

  it("follows a log that grows, rotates and is replaced", async () => {
    const path = join(tempDir(), "run.wblog");
    await writeLog(path, tankRun(200));
    const { state } = await view([path], later);
    for (const run of [2, 3]) {
      await writeLog(path, tankRun(200, { board: new Board({ run }), at: run * 1000 }), { rotation: { bytes: 3000 } });
      assert.equal((await state((now) => recordsIn(now) === run * 200)).growing, true);
    }
    for (const file of seriesFrom(path)) rmSync(file);
    await writeLog(path, tankRun(100));
    await state((now) => recordsIn(now) === 100);
  });

  it("shows what check counts in a damaged and cut-off log, and leaves the folder as it was", async () => {
    const path = join(tempDir(), "run.wblog");
    writeFileSync(path, readFileSync(log).subarray(0, 100_000).fill(0, 50_000, 50_100));
    const report = JSON.parse((await cli(["check", path, "--json"])).stdout);
    const { state, get, run } = await view([path], later);
    assert.deepEqual((await state()).problems, report.problems);
    assert.equal(sum((await get("/api/plot", TANK)).bins.count), report.records);
    assert.deepEqual(await get("/api/notes"), []);
    run.child.kill("SIGINT");
    assert.equal((await run.done).status, 0);
    assert.deepEqual(readdirSync(join(path, "..")), ["run.wblog"]);
  });

  it("names the cause when it cannot start", async () => {
    const text = join(folder, "readme.txt");
    writeFileSync(text, "not a log\n");
    const taken = new URL((await view([log], later)).url).port;
    const cases = [
      [[join(folder, "none.wblog")], 1, /cannot read .*none\.wblog: no such file/],
      [[folder], 1, /it is a folder/],
      [[text, "--port", "0"], 1, /readme\.txt: it is not a Wirebind log/],
      [[log, join(folder, "raw.cbor")], 2, /no clock in common/],
      [[log, "--port", taken], 1, /the port is in use; choose another with --port/],
      [[log, "--port", "/dev/ttyACM0"], 2, /HTTP port/],
      [[log, "--host", ""], 2, /Give an address/],
    ];
    const runs = await Promise.all(cases.map(([args]) => cli(["view", ...args])));
    for (const [i, [, status, message]] of cases.entries()) {
      assert.match(runs[i].stderr, message);
      assert.equal(runs[i].status, status);
    }
  });
});
