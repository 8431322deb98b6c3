import assert from "node:assert/strict";
import * as fs from "node:fs";
import { basename, join } from "node:path";
import { gzipSync } from "node:zlib";
import { readLog } from "wirebind/host";
import { LogArchive } from "#host/dashboard/data/archive";
import { LogReader } from "#host/log/reader";
import { Board } from "../support/board.js";
import { cli, until } from "../support/cli.js";
import { useLive } from "../support/live.js";
import { LOGROTATE, logrotate, startLogging } from "../support/logging.js";
import { tempDir } from "../support/paths.js";
import { Motion, next, random, recordsOf } from "../support/receive.js";
import { collect, START, writeLog } from "../support/recording.js";

async function read(input) {
  const log = readLog(input, { onNotice() {} });
  return { records: await collect(log.records()), report: log.report() };
}

const gzip = (from, to = `${from}.gz`) => {
  fs.writeFileSync(to, gzipSync(fs.readFileSync(from)));
  fs.rmSync(from);
};

describe("a log that another program changes", () => {
  const live = useLive();

  async function logging(options) {
    const rig = await startLogging(options);
    live.later(rig.stop);
    return rig;
  }

  /** A follower that reads only while `reach` is awaited, so that it can be left behind. */
  function follower(path) {
    const [records, notes] = [[], []];
    const reader = new LogReader([path], { follow: true, onNote: (note) => notes.push(note) });
    const events = reader.events();
    live.later(() => events.return());
    const reach = (count) =>
      until(async () => {
        do records.push(...recordsOf((await events.next()).value));
        while (records.length < count && !reader.caughtUp);
        return records.length >= count;
      });
    return { records, notes, reach, reader };
  }

  /** Each gets the log and a function that sends records. `kept` is false if the change destroys the earlier records. */
  const changes = {
    removed: { kept: false, change: (log) => fs.rmSync(log) },
    emptied: { kept: false, says: /was truncated/, change: (log) => fs.truncateSync(log) },
    "removed with its folder": {
      kept: false,
      says: /was removed/,
      change: (log) => fs.rmSync(join(log, ".."), { recursive: true }),
    },
    moved: { says: /was moved to .*run.wblog.1/, change: (log) => fs.renameSync(log, `${log}.1`) },
    "cut short": {
      says: /was truncated.*goes on in .*run_part0001/,
      damaged: true,
      change: (log) => fs.truncateSync(log, fs.statSync(log).size - 1000),
    },
    "added to": { says: /written to by another/, damaged: true, change: (log) => fs.appendFileSync(log, "hello\n") },
    "copied, written to, and emptied": {
      says: /was truncated: .*run.wblog.1 holds its first .*written again/,
      change(log, send) {
        fs.copyFileSync(log, `${log}.1`);
        send(7);
        fs.truncateSync(log);
      },
    },
    "copied up to the middle of an entry, and emptied": {
      says: /was truncated/,
      damaged: true,
      change(log, send) {
        fs.writeFileSync(`${log}.1`, fs.readFileSync(log).subarray(0, -20));
        send(7);
        fs.truncateSync(log);
      },
    },
    "compressed, written to, and removed": {
      says: /was removed: .*run.wblog.gz holds its first/,
      change(log, send) {
        fs.writeFileSync(`${log}.gz`, gzipSync(fs.readFileSync(log)));
        send(7);
        fs.rmSync(log);
      },
    },
  };

  for (const [name, { change, says = /was removed/, kept = true, damaged = false }] of Object.entries(changes)) {
    it(`is ${name}: it says so, goes on in a file that decodes alone, and followers get each record once`, async () => {
      const rig = await logging();
      const [ahead, behind] = [follower(rig.log), follower(rig.log)];
      // A frame beside damage is timed without its arrival.
      const timed = (records) => (damaged ? records.map(({ time, ...rest }) => rest) : records);
      rig.send(10);
      await behind.reach(10);
      rig.send(40);
      await ahead.reach(50);
      change(rig.log, rig.send);
      rig.send(30);
      await rig.stop();
      assert.equal(rig.notices.length, 1);
      assert.match(rig.notices[0], says);

      const newest = await read(rig.files().findLast((path) => path.endsWith(".wblog")));
      assert.ok(newest.records.length >= 30);
      assert.deepEqual([newest.records, newest.report.complete], [rig.records.slice(-newest.records.length), true]);
      if (kept) {
        const { records, report } = await read(rig.files());
        assert.deepEqual([timed(records), report.lost, report.reboots], [timed(rig.records), 0, 0]);
        assert.equal(report.complete, !damaged);
      }
      for (const each of kept || name !== "emptied" ? [ahead, behind] : [ahead]) {
        await each.reach(rig.records.length);
        assert.deepEqual([timed(each.records), each.notes, each.reader.report().lost], [timed(rig.records), [], 0]);
      }
    });
  }

  it("is replaced by another file, which is left alone", async () => {
    const rig = await logging();
    rig.send(5);
    fs.writeFileSync(`${rig.log}.new`, "my notes");
    fs.renameSync(`${rig.log}.new`, rig.log);
    rig.send(5);
    await rig.stop();
    assert.equal(fs.readFileSync(rig.log, "utf8"), "my notes");
    assert.deepEqual((await read(join(rig.folder, "run_part0001.wblog"))).records.slice(-5), rig.records.slice(5));
  });

  it("keeps the last seconds when no copy is found, and says that the rest is gone, to a follower too", async () => {
    const log = join(tempDir(), "run.wblog");
    const board = new Board();
    const behind = follower(log);
    await writeLog(log, [[0, Buffer.concat([board.announce(Motion), next(board, Motion)])]]);
    await behind.reach(1);
    function* arrivals() {
      yield [0, board.announce(Motion)];
      for (let second = 1; second <= 10; second++) {
        board.uptime = second * 1000;
        if (second === 9) fs.truncateSync(log);
        yield [board.uptime, next(board, Motion)];
      }
    }
    const sent = await writeLog(log, arrivals());
    assert.deepEqual((await read(log)).records, sent.slice(6));
    await behind.reach(5);
    assert.deepEqual([behind.reader.report().lost, behind.notes.length], [6, 1]);
    assert.match(behind.notes[0], /a part of the log before .* is gone/);
  });

  for (const [copiedAt, whole] of [
    [35, true],
    [5, false],
  ]) {
    it(`writes megabytes again that a copy lacks${whole ? "" : ", as far as memory has them"}`, async () => {
      const [log, board, text] = [
        join(tempDir(), "run.wblog"),
        new Board(),
        Buffer.alloc(100_000, `${"x".repeat(999)}\n`),
      ];
      function* arrivals() {
        yield [0, board.announce(Motion)];
        for (let seq = 0; seq < 90; seq++) {
          board.uptime = seq * 1000;
          if (seq === 60) fs.truncateSync(log);
          yield [board.uptime * 1.01, Buffer.concat([next(board, Motion), text])];
          if (seq === copiedAt) fs.copyFileSync(log, `${log}.1`);
        }
      }
      const sent = await writeLog(log, arrivals());
      const { records, report } = await read([log, `${log}.1`]);
      assert.equal(records.length + report.lost, 90);
      if (whole) assert.deepEqual(records, sent);
      else assert.deepEqual([report.lost > 0, records.slice(-60)], [true, sent.slice(30)]);
      const range = { since: sent[38].time, until: sent[40].time };
      assert.deepEqual(await collect(readLog(log, range).records()), sent.slice(38, 41));
    });
  }

  it("gives each record once from a copy that it did not find, and the new file that overlaps it", async () => {
    const [rig, copy] = [await logging(), join(tempDir(), "old.wblog")];
    rig.send(20);
    fs.copyFileSync(rig.log, copy);
    fs.truncateSync(rig.log);
    rig.send(20);
    await rig.stop();
    const { records, report } = await read([copy, rig.log]);
    assert.deepEqual([records, report.complete, report.reboots], [rig.records, true, 0]);
  });

  it("is noticed by `listen` while no frame comes, and named again after the summary", async () => {
    const [pty, log] = [await live.pty(), join(tempDir(), "run.wblog")];
    await writeLog(log, [[0, new Board().announce(Motion)]]);
    const run = await live.listen([pty.path, "--log", log]);
    fs.rmSync(log);
    await run.says(/run.wblog was removed.* are gone/);
    assert.match((await run.stop()).stderr, /none lost\n {2}warning: the log .* was removed/);
    assert.equal((await read(log)).report.complete, true);
  });

  it("is followed through seeded rotations, copies, compressions and restarts", async () => {
    const seeds = Number(process.env.ROTATION_SEEDS ?? 6);
    const trial = async (seed) => {
      const draw = random(seed * 7919);
      const pick = (count) => Math.floor(draw() * count);
      const rotation = seed % 2 === 0 ? { bytes: 2500 } : undefined;
      let rig = await logging({ rotation });
      const { folder, board } = rig;
      const [sent, reading] = [[], follower(rig.log)];
      await reading.reach(0);
      for (let step = 12; step > 0; step--) {
        rig.send(1 + pick(30));
        const written = () => rig.files().findLast((path) => path.endsWith(".wblog"));
        const [from, restart] = [written(), pick(5) === 0];
        const to = `${from}.${step}`;
        if (restart) await rig.stop().then(() => sent.push(...rig.records));
        if (pick(2)) {
          fs.renameSync(from, to);
          if (restart || pick(2)) fs.writeFileSync(from, "");
        } else {
          fs.copyFileSync(from, to);
          if (!restart && !rotation) rig.send(pick(5));
          fs.truncateSync(from);
        }
        if (pick(2)) gzip(to);
        if (restart) rig = await logging({ folder, board, rotation });
        rig.send(1);
        if (pick(3) === 0) await reading.reach(sent.length + rig.records.length - pick(20));
      }
      await rig.stop();
      sent.push(...rig.records);
      await reading.reach(sent.length);
      const { records, report } = await read(rig.files());
      assert.deepEqual([records, report.complete], [sent, true]);
      assert.deepEqual([reading.records, reading.notes], [sent, []]);
    };
    for (let from = 1; from <= seeds; from += 6)
      await Promise.all(
        [0, 1, 2, 3, 4, 5].map((i) =>
          trial(from + i).catch((cause) => Promise.reject(new Error(`seed ${from + i}: ${cause.message}`))),
        ),
      );
  });

  it("goes on in a new part after a restart, if the newest has been compressed", async () => {
    const rig = await logging({ rotation: { bytes: 3000 } });
    rig.send(100);
    await rig.stop();
    const newest = rig.files().at(-1);
    assert.match(newest, /_part/);
    gzip(newest);
    const again = await logging({ folder: rig.folder, board: rig.board });
    again.send(2);
    await again.stop();
    assert.deepEqual((await read(rig.files().at(-1))).records, again.records);
    assert.deepEqual((await read(rig.files())).records, [...rig.records, ...again.records]);
  });

  it("is followed into a part that was renamed between two starts, and then into the one with its name", async () => {
    const rig = await logging({ rotation: { bytes: 3000 } });
    rig.send(40);
    await rig.stop();
    const part = join(rig.folder, "run_part0001.wblog");
    fs.renameSync(part, `${part}.1`);
    fs.writeFileSync(part, "");
    const again = await logging({ folder: rig.folder, board: rig.board });
    again.send(2);
    const reading = follower(rig.log);
    await reading.reach(42);
    assert.deepEqual(reading.records, [...rig.records, ...again.records]);
  });

  describe("with no listener", () => {
    const logOf = async (name, count, start) => {
      const [path, board] = [join(tempDir(), "run.wblog"), new Board({ name, run: count })];
      const arrivals = [[0, Buffer.concat([board.announce(Motion), next(board, Motion, count)])]];
      return { path, records: await writeLog(path, arrivals, { start }), capture: arrivals[0][1] };
    };

    for (const [how, replace] of Object.entries({ renaming: fs.renameSync, overwriting: fs.copyFileSync })) {
      it(`is followed when an older and longer log replaces it by ${how}`, async () => {
        const [first, second] = [await logOf("a", 3, START), await logOf("b", 50, START - 9000)];
        const reading = follower(first.path);
        await reading.reach(3);
        replace(second.path, first.path);
        await reading.reach(53);
        assert.deepEqual(reading.records, [...first.records, ...second.records]);
      });
    }

    it("is followed without repeats when a longer copy replaces it, as rsync does", async () => {
      const { path, records } = await logOf("a", 3, START);
      const reading = follower(path);
      await reading.reach(3);
      const [board, copy] = [new Board({ name: "b", run: 9 }), join(tempDir(), "copy")];
      fs.copyFileSync(path, copy);
      records.push(...(await writeLog(copy, [[9, Buffer.concat([board.announce(Motion), next(board, Motion)])]])));
      fs.renameSync(copy, path);
      await reading.reach(4);
      assert.deepEqual(reading.records, records);
    });

    it("is followed when it is a capture that is made anew", async () => {
      const [{ path, capture }, second] = [await logOf("a", 3), await logOf("b", 5)];
      fs.writeFileSync(path, capture);
      const reading = follower(path);
      await reading.reach(3);
      fs.writeFileSync(path, second.capture);
      await reading.reach(8);
      assert.equal(reading.records.map(({ device }) => device).join(""), "aaabbbbb");
    });
  });

  it("still gives the dashboard its older records, or an error once they are gone", async () => {
    const rig = await logging();
    rig.send(20);
    const archive = new LogArchive("wall", [rig.log]);
    const all = () => collect(archive.records(rig.records[0], { from: 0, to: 9e12 }, new AbortController().signal));
    gzip(rig.log, `${rig.log}.1.gz`);
    rig.send(1);
    assert.deepEqual(recordsOf((await all()).flat()), rig.records.slice(0, 20));
    fs.rmSync(`${rig.log}.1.gz`);
    await assert.rejects(all(), /has been moved or deleted/);
  });

  it("has its later parts named by `check`, with arguments that read them all", async () => {
    const rig = await logging({ rotation: { bytes: 3000 } });
    rig.send(600);
    await rig.stop();
    gzip(join(rig.folder, "run_part0002.wblog"));
    fs.copyFileSync(rig.log, `${rig.log}.1`);
    const [first, all] = await Promise.all(
      [
        ["run.wblog"],
        rig
          .files()
          .filter((path) => !path.endsWith(".1"))
          .map((path) => basename(path)),
      ].map((files) => cli(["check", ...files], { cwd: rig.folder })),
    );
    const count = rig.files().length - 2;
    assert.match(first.stderr, new RegExp(`has ${count} later parts, not read here: run_part0001.wblog to`));
    assert.match(first.stderr, /: run.wblog run_part\*.wblog run_part\*.wblog.gz\n$/);
    assert.deepEqual([all.stderr, all.stdout.split("\n")[0]], ["", "600 records, none lost"]);
  });

  (LOGROTATE ? describe : describe.skip)("by the real logrotate (logrotate)", () => {
    for (const directives of [
      ["copytruncate"],
      ["copytruncate", "compress"],
      ["create"],
      ["nocreate", "compress"],
      ["create", "compress", "delaycompress"],
      ["create", "compress", "dateext"],
      ["copytruncate", "compress", "delaycompress", "dateext"],
    ]) {
      it(`loses and repeats nothing with ${directives.join(", ")}`, async () => {
        const rig = await logging();
        const [ahead, behind] = [follower(rig.log), follower(rig.log)];
        await behind.reach(0);
        const timer = setInterval(() => rig.send(2), 1);
        live.later(() => clearInterval(timer));
        for (let round = 1; round <= 3; round++) {
          await ahead.reach(rig.records.length + 1);
          const format = directives.includes("dateext") ? [`dateformat -%Y%m%d${round}`] : [];
          await logrotate(rig.log, [...directives, ...format]);
          await until(() => rig.notices.length >= round);
        }
        clearInterval(timer);
        await rig.stop();
        const { records, report } = await read(rig.files());
        assert.deepEqual([records, report.lost, report.reboots], [rig.records, 0, 0]);
        for (const each of [ahead, behind]) {
          await each.reach(records.length);
          assert.deepEqual([each.records, each.notes], [records, []]);
        }
      });
    }
  });
});
