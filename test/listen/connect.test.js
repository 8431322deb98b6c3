import assert from "node:assert/strict";
import { join } from "node:path";
import { connect, readLog } from "wirebind/host";
import { closePort, openPort } from "#host/transport/serial/open";
import { Board } from "../support/board.js";
import { until } from "../support/cli.js";
import { useLive } from "../support/live.js";
import { tempDir } from "../support/paths.js";
import { Climate, Motion, next, valueFor } from "../support/receive.js";
import { collect } from "../support/recording.js";

describe("connect", () => {
  const live = useLive();

  async function connected(options) {
    const pty = await live.pty();
    const notices = [];
    const connection = connect(pty.path, { ...options, onNotice: (notice) => notices.push(notice) });
    live.later(() => connection.close());
    await until(() => notices.length > 0);
    const board = new Board();
    pty.toHost.write(board.announce(Climate, Motion));
    return { pty, connection, board, notices };
  }

  it("gives typed records, also those from before the loop, and frees the port when the loop is left", async () => {
    const { pty, connection, board } = await connected();
    pty.toHost.write(Buffer.concat([next(board, Motion), next(board, Climate, 2)]));
    await until(() => connection.report().records === 3);
    const values = [];
    for await (const { value, time } of connection.records(Climate)) {
      assert.ok(time instanceof Date);
      if (values.push(value) === 2) break;
    }
    assert.deepEqual(values, [valueFor.climate(0), valueFor.climate(1)]);
    await closePort(await openPort(pty.path));
  });

  it("feeds several loops and a log at once, and ends them on the signal", async () => {
    const log = join(tempDir(), "run.wblog");
    const stop = new AbortController();
    const { pty, connection, board, notices } = await connected({ log, signal: stop.signal });
    const loops = Promise.all([collect(connection.records()), collect(connection.batches(Motion))]);
    next(board, Motion, 4);
    pty.toHost.write(Buffer.concat([next(board, Climate), next(board, Motion, 3)]));
    await until(() => connection.report().records === 4);
    stop.abort();
    const [all, motion] = await loops;
    assert.deepEqual(motion.flat(), all.slice(1));
    assert.equal(notices.find((notice) => notice.kind === "gap").count, 4);
    assert.deepEqual(await collect(readLog(log, { onNotice() {} }).records()), all);
  });

  it("throws from the loop when the port cannot be opened", async () => {
    await assert.rejects(collect(connect(join(tempDir(), "none")).records()), /no such port/);
  });

  it("keeps times in order, live and in the log, when the host's clock is set back (field case 12)", async () => {
    const log = join(tempDir(), "run.wblog");
    const { pty, connection, board } = await connected({ log });
    const loop = collect(connection.records());
    const { now } = Date;
    live.later(() => Object.assign(Date, { now }));
    for (let count = 1; count <= 4; count++) {
      if (count === 3) Date.now = () => now() - 3_600_000;
      board.uptime += 10;
      pty.toHost.write(next(board, Motion));
      await until(() => connection.report().records === count);
    }
    await connection.close();
    const records = await loop;
    assert.equal(records[3].time - records[2].time, 5); // ten milliseconds at half speed
    assert.ok(records[2].time > records[1].time);
    assert.deepEqual(await collect(readLog(log).records()), records);
  });
});
