import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { f32, record, u8 } from "wirebind";
import { readLog } from "wirebind/host";
import { FOUND_NUMBER, FOUND_TEXT } from "#protocol/wire/constants";
import { encodeItem } from "#protocol/wire/item-writer";
import { Board } from "../support/board.js";
import { cli, until } from "../support/cli.js";
import { view } from "../support/dashboard.js";
import { useLive } from "../support/live.js";
import { tempDir } from "../support/paths.js";
import { receive } from "../support/receive.js";

const Air = record("air", { temperature: f32(), rh: u8() });
const GOOD = { temperature: 21.5, rh: 40 };
const FRACTION = { part: 2, found: FOUND_NUMBER, number: 40.5 };
const WHY = { field: "air.rh", reason: "40.5 is not a whole number" };

function refusing(count) {
  const board = new Board();
  const opening = board.announce(Air);
  for (let i = 0; i < count; i++) board.refuse(Air, FRACTION);
  return { board, bytes: Buffer.concat([opening, board.heartbeat()]) };
}

describe("a refusal", () => {
  const live = useLive();

  it("is a notice once, however many heartbeats repeat it, and the report has the latest", async () => {
    const { board, bytes } = refusing(3);
    const repeated = board.heartbeat();
    board.refuse(Air, { part: 2, found: FOUND_TEXT });
    const notices = [];
    const log = readLog(Buffer.concat([bytes, repeated, board.heartbeat()]), {
      onNotice: (notice) => notices.push(notice),
    });
    for await (const _ of log.records());
    const about = { kind: "refused", device: "greenhouse", type: "air", time: null };
    const latest = { field: "air.rh", reason: "text is not a number" };
    assert.deepEqual(
      notices.filter(({ kind }) => kind === "refused"),
      [
        { ...about, ...WHY, seq: 2 },
        { ...about, ...latest, seq: 3 },
      ],
    );
    const [{ refused, dropped, refusal }] = log.report().streams;
    assert.deepEqual([refused, dropped, refusal], [4, 0, latest]);
  });

  it("is explained when the schema comes later", () => {
    const { board } = refusing(1);
    assert.deepEqual(receive([board.heartbeat(), board.schema(Air)]).report.streams[0].refusal, WHY);
  });

  it("is told from a drop and from a loss after a late join", () => {
    const countsAfter = (happen) => {
      const { board } = refusing(5);
      board.stream(Air).dropped = happen === "refusal" ? 5 : 0;
      board.stream(Air).next += 5;
      const first = board.write(Air, GOOD);
      if (happen === "refusal") board.refuse(Air, FRACTION);
      else board.write(Air, GOOD);
      const [{ refused, dropped, lostOnWire }] = receive([first, board.announce(Air)]).report.streams;
      return [refused, dropped, lostOnWire];
    };
    assert.deepEqual(countsAfter("refusal"), [1, 0, 0]);
    assert.deepEqual(countsAfter("loss"), [0, 0, 1]);
  });

  it("of a shape that is not known leaves the heartbeat whole", () => {
    for (const item of [7, "text", [], [null, null], [new Uint8Array(3)], [5]]) {
      const board = new Board();
      const opening = board.announce(Air);
      board.refuse(Air, FRACTION);
      const { problems, streams } = receive([opening, board.heartbeat(encodeItem(item))]).report;
      assert.deepEqual([problems, streams[0].refused, streams[0].refusal], [[], 1, undefined]);
    }
  });

  it("is shown by check, listen and the dashboard", async () => {
    const path = join(tempDir(), "capture");
    const { bytes } = refusing(3);
    writeFileSync(path, bytes);
    const pty = await live.pty();
    const [text, json, dashboard, listen] = await Promise.all([
      cli(["check", path]),
      cli(["check", path, "--json"]),
      view([path], live.later),
      live.listen([pty.path]),
    ]);
    const words = "refused: air.rh (40.5 is not a whole number)";
    assert.deepEqual([text.status, text.stdout.split("\n")[1]], [3, `  greenhouse/air: 0 records, 3 ${words}`]);
    assert.deepEqual(JSON.parse(json.stdout).streams[0].refusal, WHY);
    assert.deepEqual((await dashboard.state()).problems, [`3 records of greenhouse/air ${words}`]);
    pty.toHost.write(bytes);
    await until(() => listen.stderr.includes(`0 dropped on device, 0 lost on wire, 3 ${words}`));
    assert.ok(listen.stderr.includes(`[greenhouse] -- ${words}, at seq 2`));
  });
});
