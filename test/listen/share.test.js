import assert from "node:assert/strict";
import { once } from "node:events";
import { chmodSync, chownSync, existsSync, readdirSync, rmSync, statSync, symlinkSync } from "node:fs";
import { connect as connectSocket, createServer } from "node:net";
import { join } from "node:path";
import { f32, record } from "wirebind";
import { connect, readLog } from "wirebind/host";
import { holderOf, withReleasedPort } from "#host/listen/share/borrow";
import { sharedControl } from "#host/listen/share/control";
import { runtimeFolder } from "#host/listen/share/folder";
import { closePort, openPort } from "#host/transport/serial/open";
import { scale, Tuning } from "../control/rig.js";
import { cli, until } from "../support/cli.js";
import { ControlBoard } from "../support/control-board.js";
import { useLive } from "../support/live.js";
import { tempDir } from "../support/paths.js";
import { Motion, next } from "../support/receive.js";

const PATIENT = { timeoutMs: 60000 };

describe("a port that a listener holds", () => {
  const live = useLive();
  const usual = process.env.WIREBIND_RUNTIME_DIR;
  let folder;
  let said;
  const say = (line) => said.push(line);
  beforeEach(() => {
    folder = process.env.WIREBIND_RUNTIME_DIR = join(tempDir(), "run");
    said = [];
  });
  after(() => {
    process.env.WIREBIND_RUNTIME_DIR = usual;
  });

  /** A board on a pty. It says nothing before `boot`, and answers nothing while it is `deaf`. */
  async function plug(board = scale()) {
    const pty = await live.pty();
    const boot = () => {
      pty.toHost.write(board.boot());
      const timer = setInterval(() => {
        board.uptime += 100;
        pty.toHost.write(board.tick());
      }, 100);
      live.later(() => clearInterval(timer));
    };
    const plugged = { ...pty, board, heard: "", deaf: false, boot };
    pty.fromHost.on("data", (bytes) => {
      plugged.heard += bytes;
      if (!plugged.deaf) pty.toHost.write(board.receive(bytes));
    });
    return plugged;
  }

  /** `connect`, once it has heard each board. */
  async function hold(ptys, options) {
    const notices = [];
    const connection = connect(
      ptys.map(({ path }) => path),
      { ...options, onNotice: (notice) => notices.push(notice) },
    );
    live.later(connection.close);
    const count = (pattern) => notices.filter(({ message = "" }) => pattern.test(message)).length;
    await until(() => count(/listening on/) === ptys.length);
    for (const pty of ptys) pty.boot();
    await until(() => notices.filter(({ kind }) => kind === "run").length === ptys.length);
    return { ...connection, notices, count };
  }

  async function reach(wanted, usbPorts = []) {
    const control = await sharedControl(wanted, say, async () => usbPorts);
    if (control) live.later(control.close);
    return control;
  }

  it("takes get, set and call from the command line, by any name of the port, and logs the change", async () => {
    const [ran, cwd] = [[], tempDir()];
    const pty = await plug(scale(ran));
    symlinkSync(pty.path, join(cwd, "by-id"));
    const listen = await live.listen(["by-id", "--log", "run.wblog"], { cwd });
    pty.boot();
    const run = (...args) => cli([...args, "--port", pty.path, "--timeout", "60", "--json"]);
    const [set, call, jam] = await Promise.all([
      run("set", "tuning", "periodMs=40", "offsets[1]=9"),
      run("call", "echo", "n=7", "words=é"),
      run("call", "jam"),
    ]);
    assert.equal(set.status, 0, set.stderr);
    assert.deepEqual(JSON.parse(set.stdout), { ...Tuning.create(), periodMs: 40, offsets: [1, 9, 3] });
    assert.deepEqual([JSON.parse(call.stdout), ran.length], [{ n: 7, words: "é" }, 1]);
    assert.deepEqual([jam.status, /the motor is stuck/.test(jam.stderr)], [1, true]);
    await listen.stop();
    assert.deepEqual([listen.status, listen.stderr.match(/listening on/g).length, readdirSync(folder)], [0, 1, []]);
    const changes = [];
    for await (const _ of readLog(join(cwd, "run.wblog"), { onNotice: (notice) => changes.push(notice) }).records());
    assert.deepEqual(changes.findLast(({ kind }) => kind === "settings").changed, ["periodMs", "offsets"]);
  });

  it("passes on values that JSON would not, and the kind of each error", async () => {
    const Trim = record("trim", { a: f32(), b: f32() });
    const pty = await plug(new ControlBoard({ settings: [Trim] }));
    await hold([pty]);
    const control = await reach({ port: pty.path });
    await control.set("trim", { a: Number.NaN, b: -0 }, PATIENT);
    assert.deepEqual(await control.get("trim", PATIENT), { a: Number.NaN, b: -0 });
    await assert.rejects(control.set("trim", { c: 1 }, PATIENT), { name: "ControlError", code: "invalid" });
  });

  it("finds the board by port or by name among several listeners, and never guesses", async () => {
    const [a, b, c] = await Promise.all(["a", "b", "c"].map((name) => plug(scale([], { name }))));
    const usb = (path) => ({ path, usbId: "2e8a:000a" });
    const deviceOf = async (wanted, ports) =>
      (await (await reach(wanted, ports))?.offer({ ...PATIENT, device: wanted.device }))?.device;
    assert.equal(await deviceOf({}), undefined);
    await hold([c]);
    assert.equal(await deviceOf({}), "c");
    assert.equal(await deviceOf({}, [usb(a.path)]), undefined, "the only plausible port is a free one");
    await assert.rejects(deviceOf({}, [usb(a.path), usb(c.path)]), /name one with --port or --device/);
    await hold([a, b]);
    assert.equal(await deviceOf({ port: b.path }), "b");
    assert.equal(await deviceOf({ device: "c" }), "c");
    assert.equal(await deviceOf({}, [usb(a.path)]), "a");
    assert.equal(await deviceOf({ port: join(folder, "other") }), undefined);
    await assert.rejects(deviceOf({}), { code: "invalid", message: new RegExp(`b on ${b.path}`) });
    await assert.rejects(deviceOf({ device: "d" }), /no board that is listened to is named "d"/);
    await assert.rejects(deviceOf({ port: a.path, device: "b" }), /b is on .*, not on/);
  });

  it("reaches a board behind TCP without a second connection", async () => {
    const [board, sockets] = [scale(), []];
    const server = createServer((socket) => {
      sockets.push(socket.on("data", (bytes) => socket.write(board.receive(bytes))).on("error", () => {}));
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    live.later(() => server.close());
    const path = `tcp://127.0.0.1:${server.address().port}`;
    await hold([{ path, boot: () => until(() => sockets[0]).then(() => sockets[0].write(board.boot())) }]);
    const { gain } = await (await reach({ port: path })).set("tuning", { gain: 2 }, PATIENT);
    assert.deepEqual([gain, sockets.length], [2, 1]);
  });

  it("takes back a call whose asker has gone", async () => {
    const ran = [];
    const pty = await plug(scale(ran));
    await hold([pty]);
    const [gone, staying] = [await reach({}), await reach({})];
    await gone.offer(PATIENT);
    Object.assign(pty, { deaf: true, heard: "" });
    const call = gone.call("blink", { times: 1 }, PATIENT);
    await until(() => pty.heard);
    gone.close();
    await assert.rejects(call, { code: "unknown" });
    // Requests to a port take turns, so this one is sent only once the first has been given up.
    const first = pty.heard.split("\x1b")[1];
    const second = staying.call("blink", { times: 2 }, PATIENT);
    await until(() => pty.heard.split("\x1b").some((piece) => piece.length === first.length && piece !== first));
    pty.deaf = false;
    await second;
    assert.deepEqual(
      ran.map(({ times }) => times),
      [2],
    );
  });

  it("says that the outcome is unknown if the listener is killed, and clears its socket away", async () => {
    const pty = await plug();
    const listen = await live.listen([pty.path]);
    pty.boot();
    const control = await reach({});
    await control.offer(PATIENT);
    Object.assign(pty, { deaf: true, heard: "" });
    const call = assert.rejects(control.call("jam", {}, PATIENT), { code: "unknown", message: /has stopped/ });
    await until(() => pty.heard);
    await Promise.all([listen.stop("SIGKILL"), call]);
    assert.equal(readdirSync(folder).length, 1);
    assert.deepEqual([await reach({ port: pty.path }), readdirSync(folder), said], [undefined, [], []]);
  });

  it("is lent while open: frames are kept, the REPL's talk is not, and others are told to wait", async () => {
    const pty = await plug();
    const connection = await hold([pty]);
    const control = await reach({});
    const { remote, path } = await holderOf(pty.path, say);
    let got = "";
    remote.onData = (bytes) => {
      got += Buffer.from(bytes).toString("latin1");
    };
    const frames = Buffer.concat([pty.board.announce(Motion), next(pty.board, Motion, 2)]);
    await remote.ask({ kind: "borrow", path });
    await remote.ask({ kind: "write", bytes: Buffer.from("reset()") });
    pty.toHost.write(Buffer.concat([Buffer.from("\b\x1b[J>talk\n"), frames, Buffer.from("<done>")]));
    await until(() => got.includes("<done>"));
    await assert.rejects(control.get("tuning"), { code: "unavailable", message: /is being flashed/ });
    await assert.rejects(withReleasedPort(path, say, assert.fail), /is being flashed/);
    await assert.rejects(connection.get(Tuning, { timeoutMs: 1 }), { code: "unavailable" });
    await remote.ask({ kind: "started" });
    pty.toHost.write("hello\n");
    await until(() => got.includes("hello\n") && pty.heard);
    assert.equal(pty.heard, "reset()");
    remote.close();
    await until(() => connection.count(/handed .* back/));
    assert.equal((await control.get("tuning", PATIENT)).periodMs, 250);
    const { records, complete } = connection.report();
    const lines = connection.notices.flatMap(({ kind, text }) => (kind === "console" ? text : []));
    assert.deepEqual([records, complete, lines, connection.count(/listening on/)], [2, true, ["hello"], 1]);
  });

  it("is closed for a tool that needs it, and opened again though the tool fails", async () => {
    const [pty, other] = [await plug(), await plug(scale([], { name: "other" }))];
    const connection = await hold([pty, other]);
    await assert.rejects(openPort(pty.path), { fault: "busy" });
    const tool = async () => {
      await closePort(await openPort(pty.path));
      assert.equal((await connection.get(Tuning, { ...PATIENT, device: "other" })).periodMs, 250);
      throw new Error("the upload failed");
    };
    await assert.rejects(withReleasedPort(pty.path, say, tool), /the upload failed/);
    await until(() => connection.count(/listening on/) === 3);
    assert.equal((await connection.get(Tuning, { ...PATIENT, device: "scale" })).periodMs, 250);
    await withReleasedPort(pty.path, say, connection.close);
    assert.deepEqual(readdirSync(folder), []);
  });

  it("has a socket for its user alone, makes it again if it is removed, and hangs up on nonsense", async () => {
    const pty = await plug();
    await hold([pty]);
    rmSync(folder, { recursive: true });
    await until(() => existsSync(folder));
    const path = join(folder, readdirSync(folder)[0]);
    assert.deepEqual([statSync(folder).mode & 0o777, statSync(path).mode & 0o777], [0o700, 0o600]);
    for (const nonsense of ["GET / HTTP/1.1\r\n\r\n", "\x02\0\0\0hi"]) {
      const socket = connectSocket(path);
      socket.write(nonsense);
      await once(socket.resume(), "close");
    }
    assert.equal((await (await reach({})).offer(PATIENT)).device, "scale");
  });

  it("is named as busy to a command that cannot reach the listener", async () => {
    const pty = await plug();
    await hold([pty]);
    const env = { ...process.env, WIREBIND_RUNTIME_DIR: tempDir() };
    const { status, stderr } = await cli(["get", "--port", pty.path, "--timeout", "0.1"], { env });
    assert.deepEqual([status, /the port is busy.*only with its own user/.test(stderr)], [1, true], stderr);
  });

  it("looks in the same folder from a service and from a login", () => {
    assert.equal(runtimeFolder({ XDG_RUNTIME_DIR: "/run/user/7", TMPDIR: "/var/tmp", HOME: "/h" }), runtimeFolder({}));
  });

  for (const [cause, spoil, possible = true] of [
    [/is open to other users/, (made) => chmodSync(made, 0o750) ?? made],
    [/belongs to another user/, (made) => chownSync(made, 65534, 65534) ?? made, process.geteuid?.() === 0],
    [/is a link or a file/, (made) => symlinkSync(made, folder) ?? folder],
  ]) {
    (possible ? it : it.skip)(`listens on, unshared, if the folder ${cause.source}`, async () => {
      process.env.WIREBIND_RUNTIME_DIR = spoil(tempDir());
      const connection = await hold([await plug()]);
      assert.deepEqual([connection.count(cause), readdirSync(runtimeFolder()), await reach({})], [1, [], undefined]);
      assert.match(said[0], cause);
    });
  }

  it("makes no socket where its path would be cut short", async () => {
    process.env.WIREBIND_RUNTIME_DIR = join(folder, "x".repeat(100));
    const connection = await hold([await plug()]);
    assert.deepEqual([connection.count(/too long a path/), existsSync(folder)], [1, false]);
  });
});
