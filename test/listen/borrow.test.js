import assert from "node:assert/strict";
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readLog } from "wirebind/host";
import { closePort, openPort } from "#host/transport/serial/open";
import { Board } from "../support/board.js";
import { cli, ndjson, startCli, until } from "../support/cli.js";
import { ESPRUINO_BIN, startLinux } from "../support/espruino.js";
import { useLive } from "../support/live.js";
import { tempDir } from "../support/paths.js";
import { Motion, next, receive } from "../support/receive.js";

function appFile(name) {
  const folder = tempDir();
  writeFileSync(
    join(folder, "a.records.ts"),
    `import { record, u32 } from "wirebind";
    export const Tick = record("tick", { n: u32() }), Pace = record("pace", { step: u32({ default: 1 }) });`,
  );
  writeFileSync(
    join(folder, "main.ts"),
    `import { every, openLink } from "wirebind/device";
    import { Pace, Tick } from "./a.records";
    const link = openLink({ name: "${name}" }), stream = link.stream(Tick), tick = Tick.create();
    ${name === "plain" ? "" : "link.settings(Pace);"}
    console.log("${name} has started");
    stream.write(tick);
    every(20, () => { tick.n++; stream.write(tick); });`,
  );
  return join(folder, "main.ts");
}

describe("flash while listen holds the port", function () {
  this.timeout(300000);
  const live = useLive();

  function flash(name, flags, env) {
    const run = startCli(["flash", appFile(name), ...flags], { env });
    live.later(() => run.child.kill("SIGKILL"));
    return run;
  }

  describe("for Moddable", () => {
    /** An SDK whose upload lasts while the file `uploading` is there. */
    async function beginUpload() {
      const [pty, MODDABLE] = [await live.pty(), tempDir()];
      const uploading = join(MODDABLE, "uploading");
      const script = `#!/bin/sh\n[ "$5" = deploy ] || exit 0\n: > ${uploading}\nwhile [ -e ${uploading} ]; do sleep 0.1; done\n`;
      for (const system of ["lin", "mac"]) {
        mkdirSync(join(MODDABLE, "build/bin", system, "release"), { recursive: true });
        writeFileSync(join(MODDABLE, "build/bin", system, "release/mcconfig"), script, { mode: 0o755 });
      }
      const finish = () => rmSync(uploading, { force: true });
      live.later(finish);
      const listen = await live.listen([pty.path, "--format", "ndjson"]);
      const flags = ["--target", "moddable", "--board", "esp32", "--port", pty.path];
      const run = flash("plain", flags, { MODDABLE, PATH: process.env.PATH });
      await until(() => existsSync(uploading) || run.status !== undefined, 120000);
      await closePort(await openPort(pty.path));
      return { pty, listen, run, finish };
    }

    it("frees the port for the upload, hands it back, and confirms the app through the listener", async () => {
      const { pty, listen, run, finish } = await beginUpload();
      finish();
      await listen.says(/handed .* back.*listening on/s);
      const board = new Board({ name: "tank" });
      const send = () => pty.toHost.write(Buffer.concat([board.announce(Motion), next(board, Motion, 1)]));
      const timer = setInterval(send, 100);
      live.later(() => clearInterval(timer));
      await run.done;
      assert.equal(run.status, 0, run.stderr);
      assert.match(run.stderr, /Borrowing .*tank is streaming .*The listener goes on/s);
      await listen.stop();
      assert.deepEqual([listen.status, ndjson(listen.stdout)[0].seq], [0, 0]);
    });

    it("hands the port back when it is killed, but not while the SDK still uploads", async () => {
      const { pty, listen, run, finish } = await beginUpload();
      run.child.kill("SIGKILL");
      await until(() => run.child.signalCode);
      assert.match((await cli(["get", "--port", pty.path])).stderr, /is being flashed/);
      finish();
      await listen.says(/handed .* back.*listening on/s);
    });
  });

  (ESPRUINO_BIN ? describe : describe.skip)("on Espruino for Linux (ESPRUINO_BIN)", () => {
    async function powerUp() {
      const [pty, board, log] = [await live.pty(), startLinux(), join(tempDir(), "run.wblog")];
      live.later(board.stop);
      const listen = await live.listen([pty.path, "--log", log, "--format", "ndjson"]);
      board.child.stdout.on("data", (bytes) => pty.toHost.write(bytes));
      pty.fromHost.on("data", (bytes) => board.child.stdin.write(bytes));
      return { pty, board, log, listen, flags: ["--target", "espruino", "--port", pty.path] };
    }

    async function succeeds(run) {
      await run.done;
      assert.equal(run.status, 0, run.stderr);
      return run;
    }

    it("logs every record of the old app and of the new, and none of the upload", async () => {
      const { pty, board, log, listen, flags } = await powerUp();
      await succeeds(flash("first", flags));
      const set = await succeeds(startCli(["set", "pace", "step=3", "--port", pty.path, "--json", "--timeout", "60"]));
      assert.deepEqual(JSON.parse(set.stdout), { step: 3 });
      await succeeds(flash("second", [...flags, "--ram"]));
      await board.stop();
      const idOf = ({ device, seq, value }) => `${device} ${seq} ${value.n}`;
      const sent = receive(board.bytes).records.map(idOf);
      await until(() => listen.stdout.split("\n").length > sent.length);
      await listen.stop();
      const logged = [];
      for await (const record of readLog(log).records()) logged.push(idOf(record));
      assert.deepEqual(logged, sent);
      assert.ok(logged.includes("first 0 0") && logged.includes("second 0 0"));
      assert.equal(listen.status, 0, listen.stderr);
      assert.match(listen.stderr, /first has started.*second has started/s);
      assert.equal(listen.stderr.match(/listening on/g).length, 1);
      // Only the answer that starts an app in RAM comes too late to be told from the app's own text.
      assert.equal(listen.stderr.match(/<\d+ .* \d+>/g).length, 1, listen.stderr);
    });

    it("hands the port back when killed, and does without a listener that stops", async () => {
      const { listen, flags } = await powerUp();
      const killed = flash("first", flags);
      await until(() => /Uploading/.test(killed.stderr), 120000);
      killed.child.kill("SIGKILL");
      await listen.says(/handed .* back/);
      const run = flash("second", flags);
      await until(() => /Uploading/.test(run.stderr), 120000);
      await listen.stop();
      assert.match((await succeeds(run)).stderr, /Borrowing.*second is streaming .*Next: wirebind listen/s);
    });

    it("has the port closed if the REPL has another speed", async () => {
      const { listen, flags } = await powerUp();
      await succeeds(flash("first", [...flags, "--baud", "57600"]));
      await listen.says(/nothing is received until.*handed .* back.*listening on .* at 115200/s);
      await until(() => listen.stdout.includes('"first"'));
    });
  });
});
