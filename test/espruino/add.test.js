import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { addModules } from "#host/toolchain/espruino/download";
import { cli } from "../support/cli.js";
import { tempDir } from "../support/paths.js";

const PAGES = {
  "/Gauge.js": '/* require("commented") */ exports.v = require("Bus").v; exports.f = function () { require("http"); };',
  "/Bus.min.js": 'exports.v=279;exports.f=function(){require("Gauge")}',
  "/Needy.js": 'require("Absent"); require("../outside"); require("https://example.invalid/x.js");',
  "/Half.js": 'require("Portal");',
  "/Portal.js": "<!doctype html><title>Sign in</title>",
  "/Empty.js": "",
  "/Huge.js": " ".repeat(3 << 20),
};

describe("add", () => {
  let server;
  let site;
  let asked;
  let dir;
  const add = (names, options) => addModules(names, { dir, site, ...options });

  before(async () => {
    server = createServer(({ url }, response) => {
      asked.push(url);
      if (url === "/Cut.js")
        return response.writeHead(200, { "content-length": 99 }).write("exports", () => response.destroy());
      return response.writeHead(url === "/Broken.js" ? 503 : url in PAGES ? 200 : 404).end(PAGES[url]);
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    site = `http://127.0.0.1:${server.address().port}`;
  });
  after(() => server.close().closeAllConnections());
  beforeEach(() => {
    [asked, dir] = [[], tempDir()];
  });

  it("cures the warning of the build, with the module and those it requires", async () => {
    writeFileSync(join(dir, "main.js"), 'print(require("Gauge").v);');
    const before = await cli(["build", "main.js", "--target", "espruino"], { cwd: dir });
    assert.match(before.stderr, /^warning: main\.js:1:\d+: .*`wirebind add Gauge`/);
    const added = await cli(["add", "Gauge", "--site", `${site}/`], { cwd: dir });
    assert.deepEqual([added.status, asked], [0, ["/Gauge.js", "/Bus.js", "/Bus.min.js"]]);
    assert.equal(readFileSync(join(dir, "modules", "Gauge.js"), "utf8"), PAGES["/Gauge.js"]);
    const after = await cli(["simulate", "main.js", "--out", "-"], { cwd: dir });
    assert.deepEqual([after.stdout, /warning/.test(after.stderr)], ["279\r\n", false]);
  });

  it("keeps a copy that is there until it is told to update, and a file beside the app always", async () => {
    const copy = join(dir, "modules", "Gauge.js");
    writeFileSync(join(dir, "Bus.js"), "// mine");
    await add(["Gauge"]);
    writeFileSync(copy, "// changed");
    assert.match((await add(["Gauge"]))[0], /Kept .*Gauge\.js; --update/);
    assert.equal(readFileSync(copy, "utf8"), "// changed");
    await add(["Gauge"], { update: true });
    assert.equal(readFileSync(copy, "utf8"), PAGES["/Gauge.js"]);
    assert.deepEqual(asked, ["/Gauge.js", "/Gauge.js"]);
  });

  it("names what a module requires and it cannot get, and asks only for plain names", async () => {
    const notes = (await add(["Needy", "Storage"])).join("\n");
    for (const note of [/Storage is part of the firmware/, /Needy requires Absent/, /"\.\.\/outside"/, /x\.js"/]) {
      assert.match(notes, note);
    }
    assert.deepEqual(asked, ["/Needy.js", "/Absent.js", "/Absent.min.js"]);
    assert.deepEqual(readdirSync(join(dir, "modules")), ["Needy.js"]);
  });

  it("writes nothing if any download fails, and says why", async () => {
    const faults = {
      gauge: /has no module gauge\. Check its spelling/,
      Half: /Portal from .* is not JavaScript/,
      Broken: /Broken\.js: the site answered with status 503/,
      Cut: /cannot download .*Cut\.js/,
      Empty: /it is empty/,
      Huge: /too large/,
    };
    for (const [name, message] of Object.entries(faults)) await assert.rejects(add(["Bus", name]), message);
    assert.equal(existsSync(join(dir, "modules")), false);
  });

  it("refuses a path for a name", async () => {
    const { status, stderr } = await cli(["add", "../Gauge", "--site", site], { cwd: dir });
    assert.deepEqual([status, /not a module's name/.test(stderr), asked], [2, true, []]);
  });
});
