import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ANY_PORT, SerialTransport } from "#host/transport/serial/transport";
import { Board } from "../support/board.js";
import { cli, until } from "../support/cli.js";
import { useLive } from "../support/live.js";
import { installed } from "../support/logging.js";
import { root, tempDir } from "../support/paths.js";
import { Motion, next } from "../support/receive.js";

const SYSTEMD_ANALYZE = installed("systemd-analyze");
const [, unit] = /^```ini\n(.*?)^```/ms.exec(readFileSync(join(root, "docs/listening.md"), "utf8"));

describe("listen as a service", () => {
  const live = useLive();

  (SYSTEMD_ANALYZE ? it : it.skip)("has a unit in the docs that systemd accepts (systemd-analyze)", () => {
    const path = join(tempDir(), "wirebind.service");
    writeFileSync(path, unit, { mode: 0o644 });
    const { status, stderr } = spawnSync(SYSTEMD_ANALYZE, ["verify", path], { encoding: "utf8" });
    // A key that it does not know is only a warning.
    assert.deepEqual([status, stderr.split("\n").filter((line) => line.includes("wirebind"))], [0, []]);
  });

  it("waits for boards that are absent at the start, with the unit's command, and stops cleanly without one", async () => {
    const folder = tempDir();
    const [late, never] = [join(folder, "late"), join(folder, "never")];
    const flags = /^ExecStart=.* listen (.*)/m.exec(unit)[1].replace("/var/lib/wirebind", folder).split(" ");
    const run = await live.listen([late, never, ...flags, "--count", "2"], {
      ready: /waiting for .*late to be plugged/,
    });
    const [pty, board] = [await live.pty(), new Board()];
    symlinkSync(pty.path, late);
    await run.says(/listening on/);
    pty.toHost.write(Buffer.concat([board.announce(Motion), next(board, Motion, 2)]));
    assert.equal((await run.done).status, 0);
    assert.match(run.stderr, /never was never opened.*2 records, none lost/s);
    assert.equal(run.stderr.match(/waiting for/g).length, 2);
  });

  it("waits for the only plausible port when none is named", async () => {
    const [pty, ports, news, stop] = [await live.pty(), [{ path: "/dev/no-usb" }], [], new AbortController()];
    let looks = 0;
    const transport = new SerialTransport(ANY_PORT, { wait: true }, async () => ++looks && ports);
    const sink = { opened: () => news.push(transport.path), notice: (line) => news.push(line), closed() {} };
    const done = transport.receive(sink, stop.signal);
    live.later(() => stop.abort() ?? done);
    await until(() => looks > 1);
    ports.push({ path: pty.path, usbId: "2e8a:000a" });
    await until(() => news.length > 1);
    assert.deepEqual(news, ["waiting for a board to be plugged in", pty.path]);
  });

  it("does not wait for a file that is no port, and warns that a log is not CSV", async () => {
    const cwd = tempDir();
    writeFileSync(join(cwd, "plain"), "");
    const { status, stderr } = await cli(["listen", "plain", "--wait", "--log", "run.csv"], { cwd });
    assert.equal(status, 1);
    assert.match(
      stderr,
      /^warning: run.csv will be a Wirebind log, which is not CSV.*--out run.csv.*not a serial port/s,
    );
  });
});
