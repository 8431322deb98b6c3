import assert from "node:assert/strict";
import { once } from "node:events";
import * as fs from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { Forwarder } from "#host/mqtt/forwarder";
import { settingsOf } from "#host/mqtt/settings";
import { captureOf, climates, logOf } from "../export/fixtures.js";
import { Board } from "../support/board.js";
import { cli, until } from "../support/cli.js";
import { useLive } from "../support/live.js";
import { LOGROTATE, logrotate, startLogging } from "../support/logging.js";
import { root, tempDir } from "../support/paths.js";
import { Climate, Motion, next } from "../support/receive.js";
import { writeLog } from "../support/recording.js";
import { freePort, MOSQUITTO, startBroker, startMosquitto } from "./broker.js";

const range = (count) => Array.from({ length: count }, (_, i) => i);
const seqs = (records) => records.map(({ seq }) => seq);
const distinct = (records) => [...new Map(records.map((record) => [record.id, record])).values()];

describe("MQTT delivery", () => {
  const live = useLive();
  const ended = (thing, end) => live.later(() => thing[end]()) && thing;
  const aedes = async (options) => ended(await startBroker(options), "kill");
  const logging = async (options) => ended(await startLogging(options), "stop");

  function forward(log, mqtt) {
    const notices = [];
    const forwarder = new Forwarder(log, settingsOf({ mqtt }), (notice) => notices.push(notice));
    let closed;
    const close = () => {
      closed ??= forwarder.close().catch((error) => notices.push(`failed: ${error.message}`));
      return closed.then(() => notices.join("\n"));
    };
    return ended({ notices, close }, "close");
  }
  const publish = (log, mqtt) => forward(log, mqtt).close();

  describe("of a log that is rotated", () => {
    (LOGROTATE ? it : it.skip)("goes on through copytruncate, create and a broker's restart (logrotate)", async () => {
      const [rig, first] = [await logging(), await aedes()];
      const forwarder = forward(rig.log, first.url);
      const timer = setInterval(() => rig.send(1), 2);
      live.later(() => clearInterval(timer));
      const rotate = async (...directives) => {
        const before = rig.notices.length;
        await logrotate(rig.log, directives);
        await until(() => rig.notices.length > before);
      };
      await until(() => first.records().length > 0);
      await rotate("copytruncate", `olddir ${tempDir()}`);
      const count = rig.records.length;
      await until(() => first.records().length > count);
      await rotate("create", "compress");
      await first.kill();
      await rotate("copytruncate", "compress");
      await rotate("create", "compress", "delaycompress");
      const second = await aedes({ port: first.port });
      clearInterval(timer);
      await rig.stop();
      assert.doesNotMatch(await forwarder.close(), /gone|is left/);
      assert.deepEqual(seqs(distinct([...first.records(), ...second.records()])), seqs(rig.records));
    });

    it("finds its place after a restart, in a file that was compressed before the broker ever answered", async () => {
      const [rig, port] = [await logging(), await freePort()];
      rig.send(5);
      await rig.stop();
      assert.match(await publish(rig.log, `mqtt://127.0.0.1:${port}`), /published 0 records/);
      fs.writeFileSync(`${rig.log}-20260105.gz`, gzipSync(fs.readFileSync(rig.log)));
      fs.truncateSync(rig.log);
      const again = await logging(rig);
      again.send(3);
      await again.stop();
      const broker = await aedes({ port });
      await publish(rig.log, broker.url);
      await publish(rig.log, broker.url);
      assert.deepEqual(seqs(broker.records()), range(8));
    });

    it("publishes a backlog from a file that is removed, and says so if that happened between two starts", async () => {
      const [rig, port] = [await logging(), await freePort()];
      rig.send(2000);
      const forwarder = forward(rig.log, `mqtt://127.0.0.1:${port}`);
      await until(() => forwarder.notices.length > 0 && fs.existsSync(`${rig.log}.mqtt.json`));
      fs.rmSync(rig.log);
      rig.send(1);
      await rig.stop();
      const broker = await aedes({ port });
      await until(() => broker.records().length >= 2001);
      await forwarder.close();
      assert.deepEqual(seqs(broker.records()), range(2001));

      fs.rmSync(rig.log);
      await writeLog(rig.log, [[0, captureOf(climates(2))]]);
      assert.match(await publish(rig.log, broker.url), /it is gone, with any records.*published 2 records/s);
    });

    for (const folder of ["v1", "v1-rotated"]) {
      it(`takes up the position in golden/${folder}, also after the file is renamed`, async () => {
        const [broker, copy] = [await aedes(), tempDir()];
        fs.cpSync(join(root, "test/golden", folder), copy, { recursive: true });
        const log = join(copy, "run.wblog");
        const text = fs.readFileSync(`${log}.mqtt.json`, "utf8");
        fs.writeFileSync(`${log}.mqtt.json`, text.replace("mqtt://broker.example:1883", broker.url));
        fs.renameSync(log, `${log}.0`);
        assert.doesNotMatch(await publish(log, broker.url), /not as it was|gone/);
        const rest = fs.readFileSync(
          join(copy, folder === "v1" ? "run_part0001.ndjson" : "unpublished.ndjson"),
          "utf8",
        );
        assert.deepEqual(
          broker.records().map(({ id, schema, ...line }) => line),
          rest
            .trim()
            .split("\n")
            .map((line) => JSON.parse(line)),
        );
      });
    }
  });

  for (const rotates of [false, true]) {
    it(`publishes records whose schema comes sessions${rotates ? " and files" : ""} later, and no other twice`, async () => {
      const [broker, log, board] = [await aedes(), join(tempDir(), "run.wblog"), new Board()];
      for (let session = 0; session < 4; session++) {
        board.uptime = session * 1000;
        const schemas = [board.schema(Climate), ...(session === 3 ? [board.schema(Motion)] : [])];
        const bytes = [board.heartbeat(), next(board, Motion, 2), ...schemas, next(board, Climate)];
        if (rotates && session > 0) fs.renameSync(log, `${log}.${9 - session}`);
        await writeLog(log, [[0, Buffer.concat(bytes)]], { start: Date.UTC(2026, 0, 5) + board.uptime });
        assert.equal(/still wait for their schema/.test(await publish(log, broker.url)), session < 3);
      }
      await publish(log, broker.url);
      const of = (name) => seqs(broker.records().filter(({ type }) => type === name));
      assert.deepEqual([of("motion"), of("climate")], [range(8), range(4)]);
    });
  }

  /** Passes connections on to a broker, but hangs up on those that `hangsUp` picks by their version of the protocol. */
  async function proxy(broker, hangsUp) {
    const server = createServer((socket) => {
      socket.on("error", () => {});
      socket.once("data", (bytes) => {
        if (hangsUp(bytes[bytes.indexOf("MQTT") + 4])) return socket.destroy();
        const onward = connect(broker.port, "127.0.0.1").on("error", () => {});
        onward.write(bytes);
        socket.pipe(onward).pipe(socket);
      });
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    live.later(() => server.close());
    return `mqtt://127.0.0.1:${server.address().port}`;
  }

  it("falls back to 3.1.1 for a broker that refuses 5 or hangs up on it, and says what that costs", async () => {
    const [broker, { log }] = [await aedes(), await logOf(climates(2))];
    for (const url of [broker.url, await proxy(broker, (version) => version === 5)])
      assert.match(await publish(log, url), /MQTT 3.1.1, which cannot report a denied topic.*published 2 records/s);
  });

  (MOSQUITTO ? describe : describe.skip)("to mosquitto (mosquitto)", () => {
    const mosquitto = async (options) => ended(await startMosquitto(options), "kill");

    it("speaks MQTT 5 within the broker's limits, though it hangs up once as it starts", async () => {
      const [broker, { log }] = [
        await mosquitto({ config: ["max_inflight_messages 3", "retain_available false"] }),
        await logOf(climates(300)),
      ];
      let connections = 0;
      const notices = await publish(log, await proxy(broker, () => connections++ === 0));
      assert.match(
        notices,
        /^mqtt: connected to \S+ \(MQTT 5\).*\n(.*sending the rest.*\n)?mqtt: published 300 records/,
      );
      await until(() => broker.records().length >= 300);
      assert.deepEqual(seqs(broker.records()), range(300));
    });

    it("stops at a denied topic with the reason, logs on, and publishes the records once it is allowed", async () => {
      const first = await mosquitto({ acl: ["topic read #", "topic write wirebind/+/+/schema"] });
      const [pty, log, board] = [await live.pty(), join(tempDir(), "run.wblog"), new Board()];
      const run = await live.listen([pty.path, "--log", log, "--mqtt", first.url, "--count", "6"]);
      pty.toHost.write(Buffer.concat([board.announce(Motion), next(board, Motion, 3)]));
      await run.says(/refuses a message to wirebind\/greenhouse\/motion: Not authorized.*Publishing has stopped/);
      pty.toHost.write(next(board, Motion, 3));
      assert.equal((await run.done).status, 1);
      assert.match(run.stderr, /published 0 records .* of the log is left.*6 records, none lost/s);
      await first.kill();

      const second = await mosquitto({ port: first.port });
      assert.equal((await cli(["listen", "-", "--log", log, "--mqtt", second.url])).status, 0);
      await until(() => second.records().length >= 6);
      assert.deepEqual(seqs(second.records()), range(6));
    });

    for (const [setting, reason] of [
      ["max_packet_size 150", /Maximum Packet Size 150/],
      ["max_qos 0", /Maximum QoS 0/],
    ]) {
      it(`stops with the reason under ${setting}`, async () => {
        const [broker, { log }] = [await mosquitto({ config: [setting] }), await logOf(climates(2))];
        const notices = await publish(log, broker.url);
        assert.match(notices, /published 0 records.*\nfailed: /);
        assert.match(notices, reason);
      });
    }
  });
});
