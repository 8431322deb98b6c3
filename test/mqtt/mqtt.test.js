import assert from "node:assert/strict";
import { once } from "node:events";
import { copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { decode } from "cbor-x";
import { connectAsync } from "mqtt";
import { Forwarder } from "#host/mqtt/forwarder";
import { settingsOf } from "#host/mqtt/settings";
import * as given from "../export/fixtures.js";
import { cli, ndjson, startCli, until } from "../support/cli.js";
import { tempDir } from "../support/paths.js";
import { START, writeLog } from "../support/recording.js";
import { selfSigned, startBroker } from "./broker.js";

const { arrivalsOf, captureOf, climates, logOf } = given;
const range = (count) => Array.from({ length: count }, (_, i) => i);
const distinct = (records) => [...new Map(records.map((record) => [record.id, record])).values()];

describe("MQTT", () => {
  const brokers = [];
  const start = async (options) => brokers[brokers.push(await startBroker(options)) - 1];
  afterEach(() => Promise.all(brokers.splice(0).map((broker) => broker.kill())));

  /** Publishes what the log holds, and resolves to the notices. */
  async function publish(log, flags) {
    const notices = [];
    await new Forwarder(log, settingsOf(flags), (notice) => notices.push(notice)).close();
    return notices.join("\n");
  }

  it("publishes each record at QoS 1, with its schema retained for a late subscriber", async () => {
    const broker = await start();
    const { log } = await logOf([...climates(2), ...given.versions]);
    assert.match(await publish(log, { mqtt: broker.url }), /published 5 records/);
    assert.deepEqual(
      broker.messages.slice(0, 3).map(({ topic, qos, retain }) => [topic, qos, retain]),
      [
        ["wirebind/greenhouse/climate/schema", 1, true],
        ["wirebind/greenhouse/climate", 1, false],
        ["wirebind/greenhouse/climate", 1, false],
      ],
    );
    const decoded = ndjson((await cli(["decode", log, "--format", "ndjson"])).stdout);
    assert.deepEqual(
      broker.records().map(({ id, schema, ...line }) => line),
      decoded,
    );
    assert.equal(distinct(broker.records()).length, 5);

    const late = await connectAsync(broker.url);
    const retained = new Promise((resolve) => late.once("message", (_, payload) => resolve(JSON.parse(payload))));
    await late.subscribeAsync("wirebind/+/probe/schema");
    const { schema, fields } = await retained;
    await late.endAsync();
    assert.equal(schema, broker.records()[4].schema);
    assert.deepEqual(fields[1], { name: "heat", type: { kind: "f64", unit: "Cel" } });
  });

  it("field case 22: keeps names inside their level of the topic, and publishes CBOR", async () => {
    const broker = await start();
    const { log, records } = await logOf([[given.Hostile, given.hostile], ...climates(1)], { name: "$a/+/#\0" });
    await publish(log, { mqtt: broker.url, mqttFormat: "cbor", mqttTopic: "site/7" });
    const [, hostile, , plain] = broker.messages;
    assert.equal(hostile.topic, "site/7/%24a%2F%2B%2F%23%00/%2E.%2Fa%2F%2B%23%27%22");
    const { id, schema, ...reading } = decode(plain.payload);
    assert.deepEqual(reading, records[1]);
  });

  it("loses nothing when the broker is killed mid-stream, and repeats keep their identity", async () => {
    const { log } = await logOf(climates(1500), { rotation: { bytes: 50_000 } });
    const first = await start({ onMessage: (count) => count === 700 && first.kill() });
    const notices = [];
    const forwarder = new Forwarder(log, settingsOf({ mqtt: first.url }), (notice) => notices.push(notice));
    try {
      await until(() => notices.some((notice) => /no broker answers/.test(notice)));
      const second = await start({ port: first.port });
      await until(() => second.records().at(-1)?.seq === 1499);
      assert.equal(second.messages[0].retain, true);
      assert.ok(second.records()[0].seq > 0);
      const all = [...first.records(), ...second.records()];
      assert.ok(all.length > 1500);
      assert.deepEqual(
        distinct(all).map(({ seq }) => seq),
        range(1500),
      );
    } finally {
      await forwarder.close();
    }
  });

  it("says what is left when no broker answers, and goes on from its place next time", async () => {
    const first = await start();
    const { log } = await logOf(climates(3));
    await publish(log, { mqtt: first.url });
    await first.kill();
    await writeLog(log, arrivalsOf(climates(2), { name: "shed" }), { start: START + 60_000 });
    assert.match(await publish(log, { mqtt: first.url }), /published 0 records .*; \d+ B of the log is left/);
    const second = await start({ port: first.port });
    await publish(log, { mqtt: first.url });
    await publish(log, { mqtt: first.url });
    assert.deepEqual(
      second.records().map(({ device, seq }) => `${device} ${seq}`),
      ["shed 0", "shed 1"],
    );
  });

  it("gives up in time on a broker that has hung", async () => {
    const hung = createServer((socket) => socket.on("error", () => {}).resume());
    await once(hung.listen(0, "127.0.0.1"), "listening");
    const { log } = await logOf(climates(1));
    const notices = await publish(log, { mqtt: `mqtt://127.0.0.1:${hung.address().port}` }).finally(() => hung.close());
    assert.match(notices, /it does not answer.*of the log is left/s);
  });

  it("trusts no position that belongs to another log, or is damaged", async () => {
    const broker = await start();
    const { log } = await logOf(climates(3));
    await publish(log, { mqtt: broker.url });
    copyFileSync((await logOf(climates(9), { name: "shed" })).log, log);
    assert.match(await publish(log, { mqtt: broker.url }), /not as it was.*published 9 records/s);
    writeFileSync(`${log}.mqtt.json`, "{");
    assert.match(await publish(log, { mqtt: broker.url }), /is damaged.*published 9 records/s);
    writeFileSync(`${log}.mqtt.json`, '{"version":2}');
    await assert.rejects(publish(log, { mqtt: broker.url }), /newer Wirebind/);
  });

  it("steps over a rotated file that has been removed", async () => {
    const broker = await start();
    const { log, dir } = await logOf(climates(60), { rotation: { bytes: 2000 } });
    rmSync(join(dir, "run_part0001.wblog"));
    await publish(log, { mqtt: broker.url });
    assert.deepEqual([broker.records()[0].seq, broker.records().at(-1).seq], [0, 59]);
  });

  it("delivers every logged record after listen is killed and started again", async () => {
    const cwd = tempDir();
    let killed;
    const broker = await start({ onMessage: (count) => count === 300 && killed.child.kill("SIGKILL") });
    const args = ["listen", "-", "--quiet", "--mqtt", broker.url];
    killed = startCli(args, { cwd, input: captureOf(climates(1200)) });
    assert.equal((await killed.done).signal, "SIGKILL");
    assert.match(killed.stderr, /fed from a log, which is wirebind\.wblog/);
    const { status } = await cli(args, { cwd, input: captureOf(climates(5), { name: "shed" }) });
    const logged = ndjson((await cli(["decode", "wirebind.wblog", "--format", "ndjson"], { cwd })).stdout);
    assert.ok(logged.length > 300);
    assert.deepEqual(
      distinct(broker.records()).map(({ id, schema, ...line }) => line),
      logged,
    );
    assert.equal(status, 0);
  });

  it("uses TLS and a login from the environment, and never shows or stores the password", async () => {
    const [cwd, tls, password] = [tempDir(), selfSigned(), "s3cret-pass"];
    writeFileSync(join(cwd, "ca.pem"), tls.cert);
    writeFileSync(join(cwd, "key.pem"), tls.key);
    const broker = await start({ tls: { ...tls, ca: tls.cert, requestCert: true }, password });
    const { log } = await logOf(climates(1));
    assert.match(await publish(log, { mqtt: broker.url }), /self.signed certificate .*--mqtt-ca/);

    const flags = ["--mqtt", broker.url, "--mqtt-ca", "ca.pem", "--mqtt-cert", "ca.pem", "--mqtt-key", "key.pem"];
    const listen = (secret) => {
      const env = { ...process.env, DEBUG: "mqtt*", WIREBIND_MQTT_USERNAME: "site", WIREBIND_MQTT_PASSWORD: secret };
      return cli(["listen", "-", ...flags], { cwd, env, input: captureOf(climates(2), { name: `n${secret.length}` }) });
    };
    const refused = await listen(`${password}?`);
    assert.match(refused.stderr, /refuses the login/);
    assert.equal(broker.messages.length, 0);
    const accepted = await listen(password);
    assert.equal(broker.records().length, 4);
    const files = readdirSync(cwd).map((name) => readFileSync(join(cwd, name), "latin1"));
    assert.ok(![refused.stderr, accepted.stderr, accepted.stdout, ...files].join().includes(password));
  });

  it("refuses settings that cannot work, without repeating the URL", () => {
    const local = "mqtt://127.0.0.1";
    const cases = [
      [{ mqtt: "mqtt://me:s3cret@127.0.0.1" }, /takes no credentials/],
      [{ mqtt: "me:s3cret@127.0.0.1" }, /needs a URL/],
      [{ mqtt: `${local}/s3cret` }, /--mqtt-topic/],
      [{ mqtt: local, mqttTopic: "a/#" }, /without \+ or #/],
      [{ mqtt: local, mqttCa: "ca.pem" }, /need an mqtts/],
      [{ mqtt: "mqtts://127.0.0.1", mqttCa: "package.json" }, /cannot use package.json for TLS/],
    ];
    for (const [flags, message] of cases) {
      assert.throws(
        () => settingsOf(flags, {}),
        (error) => message.test(error.message) && !/s3cret/.test(error.message),
      );
    }
  });
});
