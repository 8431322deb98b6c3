import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { connect, readLog } from "wirebind/host";
import { seriesFrom } from "#host/log/series";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { until } from "../support/cli.js";
import { ESPRUINO_BIN, startLinux } from "../support/espruino.js";
import { useLive } from "../support/live.js";
import { collect, START } from "../support/recording.js";
import { COMPILE_TIMEOUT_MS } from "../support/xs/run.js";
import { assertWhole, Cable, Count, countingApp, damager, ENGINES, framewise } from "./cable.js";

const versionsIn = (log) => [...new Set(readFileSync(log, "latin1").match(/(?<=\{"version":)\d/g))].map(Number);

for (const [engine, build] of Object.entries(ENGINES)) {
  describe(`resending, with a board on ${engine}`, function () {
    this.timeout(COMPILE_TIMEOUT_MS);
    const live = useLive();
    async function start(app, options) {
      const boot = await build(countingApp(app));
      const board = await boot();
      live.later(() => board.stop());
      return Object.assign(await new Cable(board, options).listen(), { boot });
    }

    const total = engine === "xs" ? 100_000 : 10_000;
    it(`loses 0 of ${total} records with 1% of frames damaged in each direction`, async () => {
      const cable = await start({ total, burst: 20 }, { share: 0.01, stepMs: 10 });
      await cable.run(total / 2 + 3000);
      const report = await cable.stop();
      assertWhole(cable.records, total);
      assert.ok(cable.toHost.count > total / 125 && cable.toBoard.count > 0);
      assert.deepEqual([report.lost, report.reboots, report.repeats], [0, 0, 0]);
      assert.ok(report.resent > total / 125);
      assert.deepEqual(await cable.decode(), report);
    });

    it("loses none with 10% damaged, in batches, while the log rotates", async () => {
      const cable = await start({ total: 8000, burst: 8, batch: 8 }, { rotation: { bytes: 30_000 } });
      await cable.run(100);
      cable.toHost.share = cable.toBoard.share = 0.1;
      await cable.run(13_000);
      await cable.stop();
      assertWhole(cable.records, 8000);
      assert.ok(seriesFrom(cable.log).length > 3);
      assert.equal((await cable.decode()).lost, 0);
    });

    it("loses none of compressed batches with 10% damaged", async () => {
      const cable = await start({ total: 3200, burst: 16, batch: 16, compress: true });
      await cable.run(100);
      cable.toHost.share = cable.toBoard.share = 0.1;
      await cable.run(5000);
      const { resent, reboots, streams } = await cable.stop();
      assertWhole(cable.records, 3200);
      assert.deepEqual([resent > 0, reboots, (await cable.decode()).lost], [true, 0, 0]);
      assert.ok(streams[0].bytes < 4 * 3200, `${streams[0].bytes} bytes`);
    });

    it("loses none over an unplugging or a restart that fits the buffer, and gives them their own times", async () => {
      const cable = await start({ total: 1500 });
      await cable.run(3000);
      cable.plugged = false;
      await cable.run(3000);
      cable.plug();
      await cable.run(2000);
      await cable.stop();
      await cable.run(1500);
      await cable.listen();
      await cable.stop();
      await cable.run(1000);
      await cable.listen();
      await cable.run(6000);
      assert.equal((await cable.stop()).lost, 0);
      assertWhole(cable.records, 1500);
      for (const { seq, uptimeMs, time } of cable.records) {
        assert.equal(uptimeMs, 10 * (seq + 1));
        assert.ok(Math.abs(time - START - uptimeMs) <= 10, `record ${seq} is off by ${time - START - uptimeMs} ms`);
      }
      const { lost, reboots, resent } = await cable.decode();
      assert.deepEqual([lost, reboots], [0, 0]);
      assert.ok(resent >= 550);
      assert.deepEqual(versionsIn(cable.log), [1, 2]);
    });

    it("counts at once what has left the buffer", async () => {
      const cable = await start({ total: 1000, resendBytes: 3400 });
      await cable.run(2000);
      cable.plugged = false;
      await cable.run(3000);
      cable.plug();
      await cable.run(200);
      const { records, lost } = cable.recorder.receiver.report();
      assert.equal(records + lost, 520);
      assert.ok(lost >= 185 && lost <= 215, `${lost}`);
      await cable.stop();
      assert.equal((await cable.decode()).lost, lost);
    });

    it("does not wait for records that the board refused", async () => {
      const cable = await start({ total: 400, more: "if (value.n % 2) { counts.write({ n: -1 }); continue; }" });
      await cable.run(3005);
      assert.equal(cable.records.at(-1).seq, 298);
      await cable.run(2000);
      const [{ records, refused, lostOnWire }] = (await cable.stop()).streams;
      assert.deepEqual([records, refused, lostOnWire], [200, 200, 0]);
    });
  });
}

describe("resending", () => {
  const live = useLive();
  let boot;
  before(async () => {
    boot = await ENGINES.simulated(countingApp({ total: 1e6 }));
  });

  /** Loses the frame of record 150. */
  async function withGap(board, options) {
    const cable = await new Cable(board, options).listen();
    await cable.run(1505);
    cable.plugged = false;
    await cable.run(10);
    cable.plugged = true;
    return cable;
  }

  it("waits for nothing, asks nothing and keeps the log at version 1, if the host cannot write or the board keeps nothing", async () => {
    const plain = await ENGINES.simulated(countingApp({ total: 1e6, resendBytes: 0 }));
    for (const cable of [await withGap(boot(), { writable: [] }), await withGap(plain())]) {
      await cable.run(10);
      assert.deepEqual([cable.records.at(-1).seq, cable.asked], [151, 0]);
      assert.deepEqual([(await cable.stop()).lost, versionsIn(cable.log)], [1, [1]]);
    }
  });

  for (const [name, cut] of [
    ["hears no request", (cable) => (cable.deaf = true)],
    ["goes silent", (cable) => (cable.plugged = false)],
  ]) {
    it(`gives up after ten seconds if the board ${name}`, async () => {
      const cable = await withGap(boot());
      cable.deaf = true;
      await cable.run(50);
      cut(cable);
      await cable.run(9900);
      assert.equal(cable.records.length, 150);
      await cable.run(250);
      assert.deepEqual([cable.records[150].seq, cable.recorder.receiver.report().lost], [151, 1]);
      await cable.stop();
      await cable.decode();
    });
  }

  it("gives out what it holds when the board reboots, or the session ends", async () => {
    const cable = await withGap(boot());
    cable.deaf = true;
    await cable.run(100);
    cable.board = boot(2);
    await cable.run(1005);
    cable.plugged = false;
    await cable.run(10);
    cable.plugged = true;
    await cable.run(100);
    const { records, lost, reboots } = await cable.stop();
    assert.deepEqual([records, lost, reboots], [160 + 110, 2, 1]);
    cable.deaf = false;
    await cable.listen();
    await cable.run(2000);
    await cable.stop();
    assert.equal((await cable.decode()).lost, 2);
  });

  it("fetches the start of a run that began while unplugged, or while no host listened", async () => {
    const cable = await new Cable(boot()).listen();
    await cable.run(1000);
    [cable.board, cable.plugged] = [boot(2), false];
    await cable.run(1500);
    cable.plug();
    await cable.run(1500);
    await cable.stop();
    cable.board = boot(3);
    await cable.run(1500);
    await cable.listen();
    await cable.run(1500);
    await cable.stop();
    const records = [...cable.records];
    for (const count of [100, 300, 300]) assertWhole(records.splice(0, count), count);
    const { lost, reboots } = await cable.decode();
    assert.deepEqual([lost, reboots], [0, 2]);
  });

  it("asks nothing of a board that was flashed with an app that keeps nothing", async () => {
    const cable = await new Cable(boot()).listen();
    await cable.run(1000);
    [cable.board, cable.plugged] = [(await ENGINES.simulated(countingApp({ total: 1e6, resendBytes: 0 })))(2), false];
    await cable.run(500);
    cable.plug();
    await cable.run(4500);
    assert.deepEqual([cable.asked, cable.records.at(-1).seq], [0, 499]);
    await cable.stop();
    await cable.decode();
  });

  it("gives the same records from each rotated file alone", async () => {
    const cable = await new Cable(boot(), { share: 0.03, rotation: { bytes: 20_000 } }).listen();
    await cable.run(15_000);
    await cable.stop();
    const parts = seriesFrom(cable.log).map((file) => collect(readLog(file, { onNotice() {} }).records()));
    assert.deepEqual((await Promise.all(parts)).flat(), cable.records);
    assert.ok(parts.length > 3 && cable.asked > 20);
  });

  async function overPty(total, share, attach) {
    const pty = await live.pty();
    let opened = false;
    const board = connect(pty.path, { onNotice: ({ kind }) => (opened ||= kind === "port") });
    live.later(board.close);
    await until(() => opened);
    const [toHost, toBoard] = [damager(share, 7), damager(share, 8)];
    const records = [];
    const cable = { cut: false, missed: 0 };
    const carry = framewise((frame) => {
      if (cable.cut) cable.missed++;
      // The first offer must arrive, or the host would not know that it can ask.
      return cable.cut ? Buffer.alloc(0) : records.length === 0 ? Buffer.from(frame) : toHost(frame);
    });
    const send = await attach((bytes) => pty.toHost.write(carry(bytes)));
    pty.fromHost.on("data", (bytes) => {
      for (const request of bytes.toString("latin1").split(/(?=.\[2H\/\/)/s))
        send(toBoard(Buffer.from(request, "latin1")));
    });
    const reading = (async () => {
      for await (const record of board.records()) if (records.push(record) === total || record.seq >= total - 1) break;
    })();
    return { cable, records, reading, toHost, board };
  }

  it("works over a pty, through connect", async () => {
    const quick = (await ENGINES.simulated(countingApp({ total: 300, burst: 5 })))();
    const { records, reading, board } = await overPty(300, 0.05, (output) => {
      const arrived = [];
      const timer = setInterval(() => output(quick.step(10, Buffer.concat(arrived.splice(0)))), 10);
      live.later(() => clearInterval(timer));
      return (bytes) => arrived.push(bytes);
    });
    await reading;
    assertWhole(records, 300);
    assert.ok(board.report().resent > 5);
  });

  (ESPRUINO_BIN ? it : it.skip)(
    "loses 0 of 100,000 records from the real Espruino, with 1% damaged each way and an outage (ESPRUINO_BIN)",
    async function () {
      this.timeout(600_000);
      // The board writes only as far as the test allows, so that a busy machine cannot let its buffer turn over.
      const app = {
        total: "allowed.n",
        burst: 20,
        resendBytes: 60_000,
        declare: "const allowed = link.settings(Count);",
      };
      const { code } = await compileEspruino(countingApp(app));
      const { cable, records, reading, toHost, board } = await overPty(100_000, 0.01, (output) => {
        const espruino = startLinux(code);
        live.later(espruino.stop);
        espruino.child.stdout.on("data", output);
        return (bytes) => espruino.child.stdin.write(bytes);
      });
      for (let n = 1000; n <= 100_000; n += 1000) {
        await board.set(Count, { n }, { timeoutMs: 60_000 });
        if (n === 3000) {
          cable.cut = true;
          await until(() => cable.missed > 10);
          cable.cut = false;
        }
        await until(() => records.length > n - 500);
      }
      await reading;
      assertWhole(records, 100_000);
      assert.ok(toHost.count > 800 && board.report().resent > 800);
    },
  );
});
