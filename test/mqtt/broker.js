// Real brokers on loopback, which keep a list of what they have accepted. Aedes has MQTT 3.1.1 only.
import { spawn } from "node:child_process";
import { generateKeyPairSync, sign } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { userInfo } from "node:os";
import { join } from "node:path";
import { createServer as createTlsServer } from "node:tls";
import { Aedes } from "aedes";
import { connectAsync } from "mqtt";
import { until } from "../support/cli.js";
import { installed } from "../support/logging.js";
import { tempDir } from "../support/paths.js";

export const MOSQUITTO = installed("mosquitto");

/** `kill` cuts every connection and forgets all state, as a crash does. `onMessage` may call it. */
export async function startBroker({ port = 0, tls, password, messages = [], onMessage } = {}) {
  let dead = false;
  const aedes = await Aedes.createBroker({
    authenticate: (_, _user, given, done) => done(null, password === undefined || String(given) === password),
    authorizePublish(_, { topic, payload, qos, retain }, done) {
      if (dead) return;
      messages.push({ topic, payload, qos, retain });
      onMessage?.(messages.length);
      done(null);
    },
  });
  const sockets = new Set();
  const server = tls ? createTlsServer(tls, aedes.handle) : createServer(aedes.handle);
  server.on("connection", (socket) => sockets.add(socket));
  await once(server.listen(port, "127.0.0.1"), "listening");
  const { port: bound } = server.address();
  return {
    port: bound,
    url: `${tls ? "mqtts" : "mqtt"}://127.0.0.1:${bound}`,
    messages,
    records: () => messages.filter(({ retain }) => !retain).map(({ payload }) => JSON.parse(payload)),
    async kill() {
      if (dead) return;
      dead = true;
      for (const socket of sockets) socket.destroy();
      await Promise.all([new Promise((done) => server.close(done)), new Promise((done) => aedes.close(done))]);
    },
  };
}

export async function freePort() {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  await new Promise((done) => server.close(done));
  return port;
}

/** `acl` and `config` are lines of its two files. `records` gives what a subscriber has had. */
export async function startMosquitto({ port, acl = ["topic readwrite #"], config = [] } = {}) {
  const [folder, bound] = [tempDir(), port ?? (await freePort())];
  writeFileSync(join(folder, "acl"), `${acl.join("\n")}\n`);
  const lines = [`listener ${bound} 127.0.0.1`, `user ${userInfo().username}`, `acl_file ${join(folder, "acl")}`];
  writeFileSync(
    join(folder, "conf"),
    [...lines, "allow_anonymous true", "max_queued_messages 0", ...config, ""].join("\n"),
  );
  const child = spawn(MOSQUITTO, ["-c", join(folder, "conf")], { stdio: ["ignore", "ignore", "pipe"] });
  const exited = once(child, "exit");
  let said = "";
  child.stderr.on("data", (text) => {
    said += text;
  });
  await until(() => / running/.test(said) || child.exitCode !== null);
  if (child.exitCode !== null) throw new Error(said);
  const [url, records] = [`mqtt://127.0.0.1:${bound}`, []];
  const subscriber = await connectAsync(url, { reconnectPeriod: 0 });
  subscriber.on("error", () => {}).on("message", (_, payload) => records.push(JSON.parse(payload)));
  await subscriber.subscribeAsync("wirebind/+/+", { qos: 1 });
  return {
    port: bound,
    url,
    records: () => records,
    async kill() {
      subscriber.end(true);
      child.kill("SIGKILL");
      await exited;
    },
  };
}

/** A new self-signed certificate for 127.0.0.1. Node can sign one, but has no way to lay one out. */
export function selfSigned() {
  const der = (tag, ...parts) => {
    const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
    const { length } = body;
    const size = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
    return Buffer.concat([Buffer.of(tag, ...size), body]);
  };
  const sequence = (...parts) => der(0x30, ...parts);
  const oid = (hex) => der(6, Buffer.from(hex, "hex"));
  const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const ecdsaWithSha256 = sequence(oid("2a8648ce3d040302"));
  const name = sequence(der(0x31, sequence(oid("550403"), der(12, "test broker"))));
  const address = sequence(oid("551d11"), der(4, sequence(der(0x87, [127, 0, 0, 1]))));
  const body = sequence(
    der(0xa0, der(2, [2])),
    der(2, [1]),
    ecdsaWithSha256,
    name,
    sequence(der(23, "200101000000Z"), der(24, "99991231235959Z")),
    name,
    publicKey.export({ type: "spki", format: "der" }),
    der(0xa3, sequence(address)),
  );
  const base64 = sequence(body, ecdsaWithSha256, der(3, [0], sign("sha256", body, privateKey))).toString("base64");
  return {
    key: privateKey.export({ type: "pkcs8", format: "pem" }),
    cert: `-----BEGIN CERTIFICATE-----\n${base64.replace(/.{64}(?=.)/g, "$&\n")}\n-----END CERTIFICATE-----\n`,
  };
}
