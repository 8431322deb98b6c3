import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cli, startCli, until } from "../support/cli.js";
import {
  bootCortex,
  ESPRUINO_BIN,
  ESPRUINO_OLD_FIRMWARE,
  onEachFirmware,
  onFirmware,
  startLinux,
} from "../support/espruino.js";
import { useLive } from "../support/live.js";
import { tempDir } from "../support/paths.js";
import { random, receive } from "../support/receive.js";

function appFile(name, rest = "") {
  const dir = tempDir();
  writeFileSync(
    join(dir, "a.records.ts"),
    'import { f64, record, text, u8 } from "wirebind"; export const Air = record("air", { rh: u8() }); export const Tick = record("tick", { at: f64(), note: text({ max: 9 }) });',
  );
  writeFileSync(
    join(dir, "main.ts"),
    `import { every, openLink } from "wirebind/device";
    import { Air, Tick } from "./a.records";
    const link = openLink({ name: "${name}" }), stream = link.stream(Tick);
    every(50, () => stream.write({ at: Date.now(), note: "é€" }));
    ${rest}`,
  );
  return join(dir, "main.ts");
}

const flashArgs = (app, pty, ...more) => ["flash", app, "--target", "espruino", "--port", pty.path, ...more];

/** The first record of a device that arrives from now on. */
async function nextRecord(board, device) {
  const from = board.bytes.length;
  const find = () => receive(board.bytes.subarray(from)).records.find((record) => record.device === device);
  await until(find);
  return find();
}

describe("flash --target espruino", () => {
  const live = useLive();

  it("names a missing port, and a flag of the other engine", async () => {
    const missing = await cli(flashArgs(appFile("a"), { path: join(tempDir(), "ttyACM0") }));
    assert.deepEqual([missing.status, /no such port/.test(missing.stderr)], [1, true]);
    const foreign = await cli(flashArgs("main.ts", { path: "none" }, "--board", "pico"));
    assert.deepEqual([foreign.status, /--board does not apply/.test(foreign.stderr)], [2, true]);
  });

  /** QEMU's USART loses input that comes fast, so the pty feeds it no faster than a line of 2400 baud would. */
  async function flashCortex(app) {
    const [pty, board] = [await live.pty(), await bootCortex({ realTime: true })];
    live.later(board.stop);
    let typing = Promise.resolve();
    let typed = "";
    board.child.stdout.on("data", (bytes) => pty.toHost.write(bytes));
    pty.fromHost.on("data", (bytes) => {
      typed += bytes;
      typing = typing.then(() => board.type(bytes.toString("latin1"), 1));
    });
    return { board, ...(await cli(flashArgs(app, pty, "--ram", "--baud", "2400"))), typed };
  }

  onEachFirmware("with --ram", () => {
    it("starts the starter app, whose values arrive as it wrote them", async function () {
      this.timeout(180000);
      const dir = join(tempDir(), "shed");
      await cli(["init", dir, "--target", "espruino"]);
      const { board, status, stderr } = await flashCortex(join(dir, "main.ts"));
      assert.equal(status, 0, stderr);
      assert.match(stderr, /shed is streaming .*\(climate\)/);
      await until(() => receive(board.bytes).records.length >= 3);
      const { records, report } = receive(board.bytes);
      for (const { seq, value } of records) {
        const seconds = (seq + 1) / 4;
        assert.ok(Math.abs(value.temperature - (20 + 2 * Math.sin(seconds / 10))) < 1e-5, `${value.temperature}`);
        assert.equal(value.humidity, Number((50 - 5 * Math.sin(seconds / 7)).toFixed(2)));
      }
      assert.equal(report.lost, 0);
    });
  });

  onFirmware("on firmware before 2v14 (ESPRUINO_OLD_FIRMWARE)", ESPRUINO_OLD_FIRMWARE, () => {
    it("names the release, and uploads nothing", async () => {
      const { status, stderr, typed } = await flashCortex(appFile("late"));
      assert.match(stderr, /the board runs Espruino (1v\d+|2v0\d|2v1[0-3])\S*, and Wirebind needs 2v14 or later/);
      assert.deepEqual([status, typed.includes("P(")], [1, false]);
    });
  });

  (ESPRUINO_BIN ? describe : describe.skip)("on Espruino for Linux (ESPRUINO_BIN)", function () {
    this.timeout(180000);

    /** Powers up a board whose flash is in `dir`, on a pty. `garble` is applied in both directions. */
    function powerUp(pty, dir, garble = (bytes) => bytes) {
      const board = startLinux(undefined, dir);
      live.later(board.stop);
      board.child.stdout.on("data", (bytes) => pty.toHost.write(garble(bytes)));
      pty.fromHost.removeAllListeners("data").on("data", (bytes) => board.child.stdin.write(garble(bytes)));
      return board;
    }

    it("flashes twice in a row, takes the way back by itself, and survives a power cycle", async () => {
      const [pty, dir] = [await live.pty(), tempDir()];
      const board = powerUp(pty, dir);
      for (const name of ["first", "second"]) {
        const { status, stderr } = await cli(flashArgs(appFile(name), pty));
        assert.equal(status, 0, stderr);
        assert.match(stderr, new RegExp(`Verified by checksum and saved.*\n${name} is streaming .*\\(tick\\)`));
        assert.equal((await nextRecord(board, name)).value.note, "é€");
      }
      // This is no bare ARM board, so it is spared the native packer.
      const saved = readFileSync(join(dir, "espruino.flash"), "latin1");
      assert.deepEqual([saved.includes("LoopbackA"), saved.includes("nativeCall")], [true, false]);
      await board.stop();
      assert.equal((await nextRecord(powerUp(pty, dir), "second")).value.note, "é€");
    });

    it("refuses firmware that is too old, and starts the saved app again", async () => {
      const [pty, dir] = [await live.pty(), tempDir()];
      let old = false;
      const pretend = (text) => text.replace("\x10X(", '\x10global.process={version:"2v08.7"};X(');
      const board = powerUp(pty, dir, (bytes) =>
        old ? Buffer.from(pretend(bytes.toString("latin1")), "latin1") : bytes,
      );
      await cli(flashArgs(appFile("kept"), pty));
      old = true;
      const { status, stderr } = await cli(flashArgs(appFile("late"), pty));
      assert.deepEqual([status, /runs Espruino 2v08\.7, and Wirebind needs 2v14/.test(stderr)], [1, true], stderr);
      await nextRecord(board, "kept");
    });

    it("refuses an app whose module is nowhere, and takes one whose module is in Storage", async () => {
      const [pty, dir] = [await live.pty(), tempDir()];
      const board = powerUp(pty, dir);
      await cli(flashArgs(appFile("kept", 'require("Storage").write("gauge", "exports.n = 1");'), pty));
      const { status, stderr } = await cli(flashArgs(appFile("lacking", 'require("gauge"); require("BME280");'), pty));
      assert.equal(status, 1);
      assert.match(stderr, /wirebind: .*main\.ts:\d+:\d+: the app requires BME280.*`wirebind add BME280`/);
      await nextRecord(board, "kept");
      const stored = await cli(flashArgs(appFile("stored", 'require("gauge").n.toFixed();'), pty));
      assert.equal(stored.status, 0, stored.stderr);
      await nextRecord(board, "stored");
    });

    it("warns of a stream whose every record is refused, with the field and the reason", async () => {
      const pty = await live.pty();
      powerUp(pty, tempDir());
      const app = appFile("damp", "const air = link.stream(Air); air.write({ rh: 40.5 });");
      const { status, stderr } = await cli(flashArgs(app, pty, "--ram"));
      assert.equal(status, 0, stderr);
      assert.match(stderr, /Warning: every air record so far was refused: air\.rh \(40\.5 is not a whole number\)/);
      assert.doesNotMatch(stderr, /every tick/);
    });

    it("leaves flash alone with --ram, and sets the clock", async () => {
      const [pty, dir] = [await live.pty(), tempDir()];
      const board = powerUp(pty, dir);
      let typed = "";
      pty.fromHost.on("data", (bytes) => {
        typed += bytes;
      });
      const { status, stderr } = await cli(flashArgs(appFile("brief"), pty, "--ram"));
      assert.equal(status, 0, stderr);
      await nextRecord(board, "brief");
      // The Linux build keeps the computer's time whatever it is told.
      assert.ok(Math.abs(/setTime\(([\d.]+)\)/.exec(typed)[1] * 1000 - Date.now()) < 60000);
      const flash = join(dir, "espruino.flash");
      assert.ok(!existsSync(flash) || !readFileSync(flash).includes("brief"));
    });

    it("gets through a link that loses and changes bytes in both directions", async () => {
      const [pty, dir, draw] = [await live.pty(), tempDir(), random(3)];
      // Never 0x04, on which the Linux build exits.
      const garble = (bytes) => bytes.filter(() => draw() > 1 / 300).map((byte) => (draw() > 1 / 900 ? byte : 0x41));
      const board = powerUp(pty, dir, garble);
      const { status, stderr } = await cli(flashArgs(appFile("lossy"), pty));
      assert.equal(status, 0, stderr);
      assert.match(stderr, /garbled lines sent again/);
      assert.equal((await nextRecord(board, "lossy")).value.note, "é€");
    });

    it("runs nothing from a line that lost its opening quote", async () => {
      const [pty, dir] = [await live.pty(), tempDir()];
      let pieces = 0;
      // Every fifth piece loses that quote, and a byte of its data.
      const cut = (text) => text.replace(/'(;*P\("[a-z]*)[a-z]/, (whole, rest) => (++pieces % 5 ? whole : rest));
      const board = powerUp(pty, dir, (bytes) => Buffer.from(cut(bytes.toString("latin1")), "latin1"));
      const { status, stderr } = await cli(flashArgs(appFile("quoted"), pty));
      assert.deepEqual([status, pieces > 5], [0, true], stderr);
      await nextRecord(board, "quoted");
    });

    it("verifies on a board with no E.CRC32", async () => {
      const [pty, dir] = [await live.pty(), tempDir()];
      const board = powerUp(pty, dir, (bytes) =>
        Buffer.from(bytes.toString("latin1").replace("H=E.CRC32", "H=E.gone"), "latin1"),
      );
      const { status, stderr } = await cli(flashArgs(appFile("small"), pty, "--ram"));
      assert.equal(status, 0, stderr);
      await nextRecord(board, "small");
    });

    it("reports an app that throws, and replaces one that hangs once the board is reset", async () => {
      const [pty, dir] = [await live.pty(), tempDir()];
      const board = powerUp(pty, dir);
      const thrown = await cli(flashArgs(appFile("bad", 'throw new Error("no sensor");'), pty));
      assert.deepEqual(
        [thrown.status, /threw: Uncaught Error: no sensor at main\.ts:\d/.test(thrown.stderr)],
        [1, true],
      );

      await cli(flashArgs(appFile("stuck", "setTimeout(() => { for (;;); }, 300);"), pty));
      const rescue = startCli(flashArgs(appFile("mended"), pty));
      live.later(() => rescue.child.kill());
      await until(() => /press reset/.test(rescue.stderr));
      await board.stop();
      const again = powerUp(pty, dir);
      assert.equal((await rescue.done).status, 0, rescue.stderr);
      await nextRecord(again, "mended");
    });
  });
});
