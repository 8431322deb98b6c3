import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { connect, readLog } from "wirebind/host";
import { openListener } from "#host/listen/open";
import { parseTcpAddress } from "#host/transport/tcp/address";
import { Telnet } from "#host/transport/tcp/telnet";
import { TcpTransport } from "#host/transport/tcp/transport";
import { Echo, Echoed, scale, Tuning } from "../control/rig.js";
import { Board } from "../support/board.js";
import { cli, ndjson, until } from "../support/cli.js";
import { useLive } from "../support/live.js";
import { tempDir } from "../support/paths.js";
import { Climate, Motion, next } from "../support/receive.js";
import { collect } from "../support/recording.js";
import { serveTcp, vacantAddress } from "../support/tcp.js";

/** What ser2net 4.3 opens with in its telnet mode. */
const TELNET_OPENING = Buffer.from("fffb03fffd03fffb01fffe01fffd00fffb00", "hex");
const doubled = (bytes) => Buffer.from([...bytes].flatMap((byte) => (byte === 255 ? [255, 255] : byte)));

describe("a board behind TCP", () => {
  const live = useLive();

  async function serve(...args) {
    const server = await serveTcp(...args);
    live.later(server.close);
    return server;
  }

  /** Listens, with heartbeats due every `beatMs`. `said` has what it says of the port. */
  async function listenTo(url, options, beatMs) {
    const listener = await openListener({ transports: [new TcpTransport(url, options, beatMs)], baud: 115200 });
    const said = [];
    listener.subscribe((events) =>
      said.push(...events.flatMap((event) => (event.kind === "port" ? event.message : []))),
    );
    const done = listener.run();
    live.later(() => listener.stop() ?? done);
    return { listener, said };
  }

  it("shares a log with a serial port, and is connected to again, with what was missed counted", async () => {
    const [log, pty, board] = [join(tempDir(), "run.wblog"), await live.pty(), new Board({ name: "roof" })];
    const server = await serve((socket) =>
      socket.write(Buffer.concat([board.announce(Motion), next(board, Motion, 2)])),
    );
    const run = await live.listen([server.url, pty.path, "--log", log, "--format", "ndjson"], {
      ready: /listening on.*listening on/s,
    });
    const wired = new Board({ name: "desk", run: 7 });
    pty.toHost.write(Buffer.concat([wired.announce(Climate), next(wired, Climate)]));
    await until(() => ndjson(run.stdout).length === 3);
    await server.close();
    await run.says(/is disconnected.*connection was refused/s);
    board.uptime += 1000;
    next(board, Motion, 5);
    await serve((socket) => socket.write(Buffer.concat([next(board, Motion), board.heartbeat()])), server.port);
    await until(() => ndjson(run.stdout).length === 4);
    assert.equal((await run.stop()).status, 3);

    const logged = readLog(log, { onNotice() {} });
    const names = (await collect(logged.records())).map(({ device, seq }) => `${device} ${seq}`);
    assert.deepEqual(names.sort(), ["desk 0", "roof 0", "roof 1", "roof 7"]);
    assert.equal(logged.report().lost, 5);
  });

  it("is given up when its heartbeats stop, but not for silence where there never were any", async () => {
    const board = new Board();
    const talker = await serve((socket) => socket.write("booting\r\n"));
    const quiet = await listenTo(talker.url, {}, 5);
    await until(() => quiet.listener.status()[0].bytes > 0);
    const dying = await serve((socket) => socket.write(Buffer.concat([board.announce(Motion), next(board, Motion)])));
    const { listener, said } = await listenTo(dying.url, {}, 5);
    await until(() => listener.report().records >= 2);
    assert.match(said.join("\n"), /^listening on .*\n.* no heartbeat for 0.05 s\n.* is disconnected.*\nlistening on/);
    assert.deepEqual(
      [quiet.said.filter((line) => /heartbeat|disconnected/.test(line)), talker.sockets.length],
      [[], 1],
    );
  });

  it("is an error if it is not there at the start, and is waited for with --wait", async () => {
    const { url, port } = await vacantAddress();
    await assert.rejects(collect(connect(url).records()), /^Error: cannot connect to tcp:.*refused\. Check the port/);
    const { listener, said } = await listenTo(url, { wait: true });
    await until(() => said.length > 0);
    const board = new Board();
    await serve((socket) => socket.write(Buffer.concat([board.announce(Motion), next(board, Motion)])), port);
    await until(() => listener.report().records === 1);
    assert.match(said.join("\n"), /^cannot connect.* Retrying\.\nlistening on tcp:[\d/.:]+$/);
  });

  it("is reached by an IPv6 literal", async function () {
    if (!existsSync("/proc/net/if_inet6")) this.skip();
    const server = await serve();
    await listenTo(`tcp://[::ffff:127.0.0.1]:${server.port}`);
    await until(() => server.sockets.length === 1);
  });

  it("is named by host and port, and by nothing else", () => {
    assert.deepEqual(parseTcpAddress("tcp://esp-link.local:23/"), { host: "esp-link.local", port: 23 });
    assert.deepEqual(parseTcpAddress("TCP://[fe80::1%wlan0]:2000"), { host: "fe80::1%wlan0", port: 2000 });
    for (const name of [
      "tcp://pi",
      "tcp://::1:2000",
      "tcp:pi:23",
      "tcp://[pi]:23",
      "tcp://pi:23/a",
      "telnet://pi:23",
    ]) {
      assert.throws(() => parseTcpAddress(name), { name: "UsageError", message: /as tcp:\/\/HOST:PORT/ }, name);
    }
    for (const port of [0, 65536]) assert.throws(() => parseTcpAddress(`tcp://pi:${port}`), /from 1 to 65535/);
  });

  for (const mode of ["raw", "telnet"]) {
    it(`takes settings and commands, through a ${mode} server`, async () => {
      const ran = [];
      const board = scale(ran, { uptime: 60000 });
      const wrap = mode === "raw" ? (bytes) => bytes : doubled;
      const { url, sockets } = await serve((socket) => {
        socket.write(Buffer.concat([mode === "raw" ? Buffer.of() : TELNET_OPENING, wrap(board.boot())]));
        socket.on("data", (bytes) => socket.write(wrap(board.receive(bytes))));
      });
      const connection = connect(url);
      live.later(connection.close);
      const patient = { timeoutMs: 30000 };
      assert.equal((await connection.set(Tuning, { periodMs: 0xffff }, patient)).periodMs, 0xffff);
      assert.deepEqual(await connection.call(Echo, { n: 2 ** 32 - 1 }, Echoed, patient), { n: 2 ** 32 - 1, words: "" });
      assert.deepEqual([ran.length, connection.report().complete], [1, true]);
      // The command goes through a connection that is open, and otherwise makes its own.
      if (mode === "raw") await connection.close();
      const { stdout, stderr } = await cli(["get", "tuning", "--port", url, "--json", "--timeout", "30"]);
      assert.equal(JSON.parse(stdout || "{}").periodMs, 0xffff, stderr);
      assert.equal(sockets.length, mode === "raw" ? 2 : 1);
    });
  }
});

describe("telnet", () => {
  const data = fc.array(fc.oneof(fc.constantFrom(255, 251, 250, 240, 13, 0), fc.nat(255)), { size: "+1" });
  const cuts = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });

  function through(bytes, sizes) {
    const [answers, pieces] = [[], []];
    const telnet = new Telnet((answer) => answers.push(Buffer.from(answer).toString("hex")));
    for (let at = 0, i = 0; at < bytes.length; i++) {
      const piece = bytes.subarray(at, at + sizes[i % sizes.length]);
      pieces.push(telnet.read(piece));
      at += piece.length;
    }
    return { data: [...Buffer.concat(pieces)], answers, telnet };
  }

  it("is taken out of the bytes, however they are cut, and each request is answered once", () => {
    const commands = Buffer.from("fff1fffa2c6bfffffff0fffb03", "hex");
    const property = fc.property(data, data, cuts, (first, second, sizes) => {
      const got = through(Buffer.concat([TELNET_OPENING, doubled(first), commands, doubled(second)]), sizes);
      assert.deepEqual(got.data, [...first, ...second]);
      assert.deepEqual(got.answers, ["fffd03", "fffb03", "fffe01", "fffb00", "fffd00"]);
      assert.deepEqual([...got.telnet.escape(Uint8Array.from(first))], [...doubled(first)]);
    });
    fc.assert(property, { seed: 1 });
  });

  it("is not seen in a stream that opens in any other way", () => {
    const property = fc.property(fc.nat(5), data, cuts, (alike, rest, sizes) => {
      const bytes = Buffer.concat([TELNET_OPENING.subarray(0, alike), Buffer.of(200, ...rest), TELNET_OPENING]);
      const got = through(bytes, sizes);
      assert.deepEqual([got.data, got.answers], [[...bytes], []]);
    });
    fc.assert(property, { seed: 1 });
  });
});
