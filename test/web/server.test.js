import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { datetime, record, text } from "wirebind";
import { openStore } from "wirebind/host";
import { checkRequest } from "#host/dashboard/server/guard";
import { tankRun, view } from "../support/dashboard.js";
import { tempDir } from "../support/paths.js";
import { START, writeLog } from "../support/recording.js";

describe("the dashboard's server", () => {
  const log = join(tempDir(), "run.wblog");
  const cleanups = [];
  const later = (cleanup) => cleanups.push(cleanup);
  let dashboard;
  before(async () => {
    await writeLog(log, tankRun(200));
    dashboard = await view([log], later);
  });
  after(() => Promise.all(cleanups.map((cleanup) => cleanup())));

  const statusOf = async (path, options) => (await dashboard.send(path, options)).status;
  const json = (method, body, headers) => ({
    method,
    body: JSON.stringify(body),
    headers: { "content-type": "application/json", ...headers },
  });

  it("is served on loopback", () => assert.match(dashboard.url, /^http:\/\/127\.0\.0\.1:\d+\/$/));

  it("refuses foreign Host and Origin headers", async () => {
    const { host, origin } = new URL(dashboard.url);
    const own = [{}, { origin }, { host: "localhost:9000" }, { host: "[::1]:9000" }];
    const foreign = [
      { host: "example.com" },
      { host: "localhost.example.com" },
      { host: "127.0.0.1.example.com" },
      { host: `example.com@${host}` },
      { origin: "http://example.com" },
      { origin: "http://127.0.0.1:1" },
      { origin: "null" },
      { "sec-fetch-site": "cross-site", "sec-fetch-dest": "script" },
    ];
    for (const path of ["/", "/api/state", "/records.csv?device=greenhouse&type=tank"]) {
      for (const headers of own) assert.equal(await statusOf(path, { headers }), 200);
      for (const headers of foreign) assert.equal(await statusOf(path, { headers }), 403, JSON.stringify(headers));
    }
    const link = { "sec-fetch-site": "cross-site", "sec-fetch-dest": "document" };
    assert.equal(await statusOf("/", { headers: link }), 200);
    const note = { time: START, text: "from elsewhere" };
    assert.equal(await statusOf("/api/notes", json("POST", note, { origin: "http://example.com" })), 403);
    assert.equal(await statusOf("/api/notes", json("POST", note, { "content-type": "text/plain" })), 415);
    assert.deepEqual(await dashboard.get("/api/notes"), []);
  });

  it("takes the machine's own name only when it is told to serve the network", () => {
    const check = (host, address) => () => checkRequest({ method: "GET", headers: { host } }, address, address);
    check(`${hostname()}.local`.replace(/\..*/, ".local"), "0.0.0.0")();
    assert.throws(check(`${hostname()}.local`, "127.0.0.1"), { status: 403 });
    assert.throws(check("example.com", "0.0.0.0"), { status: 403 });
  });

  it("serves its own assets and no other file", async () => {
    assert.match((await dashboard.send("/")).headers["content-security-policy"], /default-src 'none'/);
    assert.match((await dashboard.send("/main.js")).text, /includes uPlot.*MIT License/s);
    for (const path of ["/../live.js", "/%2e%2e/live.js", "/package.json", "/run.wblog", log, "//", "/%"]) {
      assert.equal(await statusOf(path), 404, path);
    }
  });

  it("says what is wrong with a request", async () => {
    const csv = (params) => dashboard.get("/records.csv", { device: "greenhouse", type: "tank", ...params });
    await assert.rejects(csv({ from: "soon" }), /400: The parameter "from" must be a number/);
    await assert.rejects(csv({ from: 2, to: 1 }), /400: "from" is later than "to"/);
    await assert.rejects(csv({ type: "pump" }), /404: No records of type "pump"/);
    assert.equal((await csv({ from: 1, to: 2 })).trim().split("\n").length, 1, "a header alone");
    for (const note of [{ time: START }, { time: "now", text: "x" }, { time: START, text: "x".repeat(2001) }, null]) {
      assert.equal(await statusOf("/api/notes", json("POST", note)), 400);
    }
    assert.equal(await statusOf("/api/notes?id=none", json("PUT", { text: "x" })), 404);
    const far = { device: "greenhouse", type: "tank", from: 9e15, to: 9e15, pixels: 1e9 };
    assert.equal((await dashboard.get("/api/plot", far)).bins.count.length, 1);
  });

  it("keeps notes in the typed store beside the log, and never alters the log", async () => {
    const before = readFileSync(log);
    const add = async (time, text) =>
      JSON.parse((await dashboard.send("/api/notes", json("POST", { time, text }))).text);
    const texts = async (search = "") => (await dashboard.get("/api/notes", { search })).map((note) => note.text);
    const odd = `'); DROP TABLE note; -- 100%`;
    const [valve, door] = [
      await add(START + 90, "Valve opened"),
      await add(START + 10, "Door"),
      await add(START + 50, odd),
    ];
    assert.deepEqual(await texts(), ["Door", odd, "Valve opened"]);
    await dashboard.send(`/api/notes?id=${valve.id}`, json("PUT", { text: "Valve closed" }));
    await dashboard.send(`/api/notes?id=${door.id}`, { method: "DELETE" });
    assert.deepEqual([await texts("valve"), await texts("opened"), await texts("%")], [["Valve closed"], [], [odd]]);

    const store = openStore(`${log}.notes.sqlite`);
    const stored = store.collection(record("note", { time: datetime(), text: text() })).read(valve.id);
    store.close();
    assert.deepEqual(stored, { time: new Date(START + 90), text: "Valve closed" });
    assert.deepEqual(readFileSync(log), before);
  });

  it("still shows the log when the notes' file is not a database, and leaves that file alone", async () => {
    const path = join(tempDir(), "run.wblog");
    await writeLog(path, tankRun(100));
    writeFileSync(`${path}.notes.sqlite`, "my own notes, in plain text");
    const { get, send } = await view([path], later);
    await assert.rejects(get("/api/notes"), /run\.wblog\.notes\.sqlite/);
    assert.equal((await send("/api/notes", json("POST", { time: START, text: "x" }))).status, 500);
    assert.equal((await get("/api/state")).devices.length, 1);
    assert.equal(readFileSync(`${path}.notes.sqlite`, "utf8"), "my own notes, in plain text");
  });
});
