import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cli, startCli, until } from "../support/cli.js";
import { ESPRUINO_BIN, startLinux } from "../support/espruino.js";
import { useLive } from "../support/live.js";
import { tempDir } from "../support/paths.js";
import { random, receive } from "../support/receive.js";

function appFile(name, rest = "") {
  const dir = tempDir();
  writeFileSync(
    join(dir, "a.records.ts"),
    'import { f64, record, text } from "wirebind"; export const Tick = record("tick", { at: f64(), note: text({ max: 9 }) });',
  );
  writeFileSync(
    join(dir, "main.ts"),
    `import { every, openLink } from "wirebind/device";
    import { Tick } from "./a.records";
    const stream = openLink({ name: "${name}" }).stream(Tick);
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
      await board.stop();
      assert.equal((await nextRecord(powerUp(pty, dir), "second")).value.note, "é€");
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
      assert.deepEqual([thrown.status, /threw: Uncaught Error: no sensor/.test(thrown.stderr)], [1, true]);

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
