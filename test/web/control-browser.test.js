import assert from "node:assert/strict";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { writeApp } from "../compile/support.js";
import { scale, Tuning } from "../control/rig.js";
import { chromiumPath, columnsOf, launchBrowser, openPage } from "../support/browser.js";
import { startCli, until } from "../support/cli.js";
import { dashboardOf, Tank, tank, view } from "../support/dashboard.js";
import { useLive } from "../support/live.js";
import { tempDir } from "../support/paths.js";

/** Loaded into `listen`. Its server stays on loopback, and believes that it is on a network. */
const AS_IF_ON_A_NETWORK = `
  const { prototype } = require("node:http").Server;
  const { address } = prototype;
  prototype.address = function () { return { ...address.call(this), address: "192.0.2.1" }; };`;

const RECORDS = `
  export const Tuning = w.record("tuning", { periodMs: w.u16({ unit: "ms", default: 250, min: 10 }), zero: w.f32() });
  export const Tare = w.record("tare", {});`;
const APP = `
  import { Tare, Tuning } from "./app.records";
  const link = openLink({ name: "scale" });
  const tuning = link.settings(Tuning);
  link.command(Tare, () => { tuning.zero = 0.5; });
  const stream = link.stream(T);
  every(100, () => stream.write({ n: tuning.periodMs }));`;

(chromiumPath ? describe : describe.skip)(
  "settings and commands in Chromium (skipped unless it is on the PATH or in CHROMIUM_BIN)",
  () => {
    const live = useLive();
    const faults = [];
    let browser;
    before(async () => {
      browser = await launchBrowser();
    });
    after(() => browser?.close());
    afterEach(() => assert.deepEqual(faults.splice(0), []));

    /** A board behind a pty, in real time. */
    async function plug() {
      const pty = await live.pty();
      const rig = { path: pty.path, ran: [], send: (bytes) => pty.toHost.write(bytes) };
      let began;
      rig.boot = (run) => {
        [rig.board, began] = [scale(rig.ran, { run }), Date.now()];
        rig.send(rig.board.boot());
      };
      rig.boot(1);
      const timer = setInterval(() => {
        const { board } = rig;
        board.uptime = Date.now() - began;
        rig.send(Buffer.concat([board.tick(), board.schema(Tank), board.write(Tank, tank())]));
      }, 100);
      live.later(() => clearInterval(timer));
      pty.fromHost.on("data", (bytes) => {
        const answer = rig.board.receive(bytes);
        if (!rig.silent?.()) rig.send(answer);
      });
      return rig;
    }

    /** `simulate` runs a real app, at the other end of a cable of two ptys. */
    async function simulate() {
      const [near, far] = [await live.pty(), await live.pty()];
      near.fromHost.pipe(far.toHost);
      far.fromHost.pipe(near.toHost);
      const run = startCli(["simulate", writeApp(APP, "n: w.u32()", RECORDS).app, "--out", far.path]);
      live.later(() => run.child.kill("SIGKILL"));
      return near.path;
    }

    const listen = (path, args, options) => live.listen([path, "--quiet", "--web", ...args], options).then(dashboardOf);
    const open = (url, options) => openPage(browser, url, { faults, later: live.later }, options);
    const card = (page, name) => page.getByRole("region", { name });
    const field = (page, name) => page.getByLabel(new RegExp(`^${name}( |$)`));
    const holds = (input, text) => until(async () => (await input.inputValue()) === text);
    const says = (card, text) => card.getByRole("status").getByText(text).first().waitFor();

    it("changes settings, marks the change, runs commands, and never wipes what is being typed", async () => {
      const rig = await plug();
      const { url, run } = await listen(rig.path, ["--allow-control", "--port", "0"]);
      const page = await open(`${url}?device=scale&type=tank&last=all`);
      const [tuning, echo, jam, blink] = ["tuning", "echo", "jam", "blink"].map((name) => card(page, name));
      await holds(field(page, "periodMs"), "250");

      await field(page, "gain").fill("11");
      await page.keyboard.press("Enter");
      await says(tuning, "gain: 11 is above the max of 10");
      assert.equal(await field(page, "gain").getAttribute("aria-invalid"), "true");
      await field(page, "gain").fill("1.");
      rig.send(rig.board.assign(Tuning, { gain: 3, place: "<b>x</b>" }));
      await holds(field(page, "place"), "<b>x</b>");
      await tuning.getByText("now 3 · 0.1 to 10").waitFor();
      rig.boot(2);
      await holds(field(page, "place"), "shed");
      await page.keyboard.type("5");
      await field(page, "mode").selectOption("fast");
      await tuning.getByRole("button", { name: "Apply" }).click();
      await says(tuning, "Applied");
      assert.deepEqual(rig.board.valuesOf(Tuning), { ...Tuning.create(), gain: 1.5, mode: "fast" });
      await tuning.getByRole("list").getByText("gain 1 → 1.5, mode slow → fast").waitFor();
      const level = page.getByRole("figure", { name: "Level" });
      await until(async () => (await level.evaluate(columnsOf, "green")).some(Boolean));

      await field(echo, "n").fill("7");
      await page.getByRole("link", { name: "Overview" }).click();
      await echo.getByRole("button").click();
      await says(echo, "Done");
      assert.match(await echo.getByRole("status").innerText(), /n\s+7/);
      await jam.getByRole("button").click();
      await says(jam, "the motor is stuck");

      // A page of another site, which here is another port of this machine.
      const site = createServer((_, response) => response.end("<!doctype html>")).listen(0, "127.0.0.1");
      live.later(() => site.close());
      await once(site, "listening");
      const foreign = await browser.newPage();
      await foreign.goto(`http://127.0.0.1:${site.address().port}/`);
      const { id } = (await (await fetch(`${url}api/controls`)).json()).forms.find(({ type }) => type === "blink");
      const body = JSON.stringify({ token: "t", device: "scale", id, texts: ["1", "1"] });
      const post = ([to, init]) =>
        fetch(to, init).then(
          ({ type }) => type,
          ({ name }) => name,
        );
      const init = { method: "POST", body, headers: { "content-type": "application/json" } };
      for (const mode of ["cors", "no-cors"]) await foreign.evaluate(post, [`${url}api/controls`, { ...init, mode }]);
      await foreign.close();
      assert.equal(rig.ran.length, 1);

      rig.silent = () => rig.ran.length > 1;
      await field(blink, "times").fill("2");
      await blink.getByRole("button").dblclick();
      await until(() => rig.ran.length > 1);
      await run.stop("SIGKILL");
      await says(blink, "Outcome unknown");
      assert.deepEqual(
        rig.ran.map(({ n, times }) => n ?? times),
        [7, 2],
      );
    });

    it("drives a simulated board only with --allow-control and, on a network, the secret, and shows the log after", async () => {
      const [path, log] = [await simulate(), join(tempDir(), "run.wblog")];
      const plain = await listen(path, ["--log", log, "--port", "0"]);
      const page = await open(plain.url, { viewport: { width: 360, height: 700 } });
      const tuning = card(page, "tuning");
      await tuning.getByText("250 ms").waitFor();
      await page.getByText("start listen with --allow-control").waitFor();
      assert.equal(await page.locator(".control-cards form:visible").count(), 0);
      const change = (dashboard, more) => {
        const body = JSON.stringify({ token: "t", device: "scale", id: 1, texts: ["99"], ...more });
        return dashboard.send("/api/controls", {
          method: "POST",
          body,
          headers: { "content-type": "application/json" },
        });
      };
      assert.equal((await change(plain)).status, 403);
      await plain.run.stop();

      const preload = join(tempDir(), "network.cjs");
      writeFileSync(preload, AS_IF_ON_A_NETWORK);
      const env = { ...process.env, NODE_OPTIONS: `--require ${JSON.stringify(preload)}` };
      const guarded = await listen(path, ["--log", log, "--allow-control", "--port", new URL(plain.url).port], { env });
      const [, secret] = /enter this secret: (\w{24})\n/.exec(guarded.run.stderr);
      assert.equal((await change(guarded)).status, 403);
      await page.getByLabel("Secret").fill("a guess");
      await page.keyboard.press("Enter");
      await page.getByRole("alert").getByText("needs the secret").waitFor();
      assert.equal(await tuning.getByRole("textbox").count(), 0);
      for (const route of ["/api/state", "/api/controls"])
        assert.ok(!(await guarded.send(route)).text.includes(secret));

      await page.getByLabel("Secret").fill(secret);
      await page.keyboard.press("Enter");
      await field(page, "periodMs").fill("500");
      await page.keyboard.press("Enter");
      await says(tuning, "Applied");
      await page.locator(".tile").getByText("500").waitFor();
      await card(page, "tare").getByRole("button").click();
      await holds(field(page, "zero"), "0.5");
      assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
      await guarded.run.stop();

      const { url, get } = await view([log, "--port", new URL(plain.url).port], live.later);
      await page.goto(`${url}?device=scale&type=probe`);
      await tuning.getByText("500 ms").waitFor();
      const changes = tuning.getByRole("listitem");
      assert.deepEqual(await changes.locator("p").allInnerTexts(), ["zero 0 → 0.5", "periodMs 250 → 500"]);
      const changed = (await get("/api/controls")).settings[0].changes[1].time;
      await page.goto(`${url}?device=scale&type=probe&from=${changed - 1000}&to=${changed - 1}`);
      await tuning.getByText("In force at the end of this range").waitFor();
      await tuning.getByText("250 ms").waitFor();
    });
  },
);
