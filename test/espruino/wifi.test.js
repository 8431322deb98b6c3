import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { createConnection } from "node:net";
import { join } from "node:path";
import { f32, record } from "wirebind";
import { connect } from "wirebind/host";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { SimulatedBoard } from "#host/toolchain/simulate/board";
import { until } from "../support/cli.js";
import { useLive } from "../support/live.js";
import { root, tempDir } from "../support/paths.js";
import { collect } from "../support/recording.js";
import { serveTcp, vacantAddress } from "../support/tcp.js";

const { ESPRUINO_NET_BIN } = process.env;

const Calibration = record("calibration", { offset: f32() });
const Calibrate = record("calibrate", { actual: f32() });

describe("examples/wifi, on loopback", () => {
  const live = useLive();

  /** The example on a port that is free, and with a thermometer, which neither board here has. */
  async function exampleOn(port) {
    const main = join(tempDir(), "main.ts");
    cpSync(join(root, "examples/wifi"), join(main, ".."), { recursive: true });
    writeFileSync(main, readFileSync(main, "utf8").replace("tcpPort(2000)", `tcpPort(${port})`));
    return `E.getTemperature=function(){return 20};\n${(await compileEspruino(main)).code}`;
  }

  /** Five times as fast as real time, with Node's sockets in the place of Espruino's. */
  async function simulate(code) {
    const server = "{listen:function(port){global.served={accept:accept,port:port}}}";
    const net = `Modules.addCached("net","exports.createServer=function(accept){return ${server}}");\n`;
    const board = new SimulatedBoard(net + code, { output() {}, uncaught: assert.ifError });
    const timer = setInterval(() => board.runUntil(board.now + 50), 10);
    live.later(() => clearInterval(timer));
    const { accept, port } = board.global.served;
    const { close } = await serveTcp((socket) => {
      socket.setEncoding("latin1");
      accept({
        write: (text) => socket.write(text, "latin1", () => socket.emit("drain")),
        end: () => socket.end(),
        on: (event, listener) => socket.on(event, (data) => board.run(() => listener(data))),
      });
    }, port);
    live.later(close);
  }

  async function interpret(code) {
    const cwd = tempDir();
    const library = join(cwd, "loopback.so");
    execFileSync(process.env.CC ?? "cc", ["-shared", "-fPIC", "-o", library, join(root, "test/support/loopback.c")]);
    writeFileSync(join(cwd, "main.js"), `${code}\nprint("serving");`);
    const child = spawn(ESPRUINO_NET_BIN, ["main.js"], { cwd, env: { LD_PRELOAD: library } });
    live.later(() => child.kill("SIGKILL"));
    let printed = "";
    child.stdout.on("data", (text) => {
      printed += text;
    });
    await until(() => /serving|Uncaught/.test(printed));
    assert.doesNotMatch(printed, /Uncaught/);
  }

  for (const [where, start, test] of [
    ["the simulated board", simulate, it],
    ["Espruino's own sockets (ESPRUINO_NET_BIN)", interpret, ESPRUINO_NET_BIN ? it : it.skip],
  ]) {
    test(`streams, is set and called, resends, and takes a new host, on ${where}`, async () => {
      const { url, port } = await vacantAddress();
      await start(await exampleOn(port));
      const notices = [];
      const board = connect(url, { onNotice: (notice) => notices.push(notice) });
      live.later(board.close);
      const records = collect(board.records());
      await until(() => board.report().records > 0);
      assert.deepEqual(await board.set(Calibration, { offset: -1.5 }, { timeoutMs: 30000 }), { offset: -1.5 });

      // Another host takes the board for a moment, and what it got is sent again.
      const other = createConnection(port, "127.0.0.1")
        .on("error", () => {})
        .resume();
      live.later(() => other.destroy());
      await until(() => other.closed);
      assert.ok(other.bytesRead > 0);
      const before = board.report().records;
      await until(() => board.report().records > before + 10);
      await board.close();
      const temperatures = (await records).map(({ value }) => value.temperature);
      assert.deepEqual([...new Set(temperatures)], [20, 18.5]);
      assert.deepEqual([board.report().lost, board.report().problems], [0, []]);

      const later = connect(url);
      live.later(later.close);
      await later.call(Calibrate, { actual: 22 }, { timeoutMs: 30000 });
      assert.deepEqual(await later.get(Calibration, { timeoutMs: 30000 }), { offset: 2 });
    });
  }
});
