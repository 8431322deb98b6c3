import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { enumeration, f32, record, text } from "wirebind";
import { Board } from "../support/board.js";
import { chromiumPath, columnsOf, launchBrowser, openPage } from "../support/browser.js";
import { until } from "../support/cli.js";
import { dashboardOf, Tank, tank, tankRun, view } from "../support/dashboard.js";
import { useLive } from "../support/live.js";
import { tempDir } from "../support/paths.js";
import { START, writeLog } from "../support/recording.js";

const STREAM = "?device=greenhouse&type=tank";
const SPIKE = 20_123;

(chromiumPath ? describe : describe.skip)(
  "the dashboard in Chromium (skipped unless it is on the PATH or in CHROMIUM_BIN)",
  () => {
    const live = useLive();
    const cleanups = [];
    let [browser, dashboard] = [];
    const faults = [];

    before(async () => {
      const log = join(tempDir(), "run.wblog");
      const value = (seq) =>
        tank({ inlet: seq / 1000, level: seq === SPIKE ? 99 : 1, mode: seq === SPIKE ? "draining" : "idle" });
      const first = tankRun(80_000, { value, skip: (seq) => seq >= 40_000 && seq < 50_000 });
      const second = tankRun(15_000, { board: new Board({ run: 2 }), at: 85_000 });
      await writeLog(log, [...first, [80_000, Buffer.from("low battery\r\n")], ...second], { keep: false });
      [browser, dashboard] = await Promise.all([launchBrowser(), view([log], (cleanup) => cleanups.push(cleanup))]);
    });
    after(() => Promise.all([browser?.close(), ...cleanups.map((cleanup) => cleanup())]));
    afterEach(() => assert.deepEqual(faults.splice(0), []));

    const open = (url, options) => openPage(browser, url, { faults, later: live.later }, options);
    const press = (page, name) => page.getByRole("button", { name, exact: true }).click();
    const sees = (page, text) => page.getByText(text).first().waitFor();
    const chart = (page, name) => page.getByRole("figure", { name });
    const rangeOf = (page) =>
      page.evaluate(() => ["from", "to"].map((name) => Number(new URLSearchParams(location.search).get(name))));
    const drawn = (page, records) =>
      page.locator('[aria-busy="false"] .detail').getByText(records, { exact: true }).waitFor();

    it("has an overview of latest values and link health, and a view that survives a reload and the back button", async () => {
      const page = await open(dashboard.url);
      await sees(page, "low battery");
      const health = await page.locator(".device > header").innerText();
      assert.match(
        health.replace(/\s+/g, " "),
        /Records 85,000 Rate .*Link use .*Dropped 0 Lost 10,000 Reboots 1 Last seen .*10:01:40/,
      );
      assert.match(await page.locator(".tiles").innerText(), /Inlet\s+20\.1 °C.*mode\s+idle\s+alarm\s+false/s);

      await page.locator(".summary").getByRole("link", { name: "tank" }).click();
      await drawn(page, "85,000 records");
      const names = await page.getByRole("figure").evaluateAll((figures) => figures.map(({ ariaLabel }) => ariaLabel));
      assert.deepEqual(names, ["Inlet, Outlet (Cel)", "Level (m)", "mode, alarm"]);

      const box = await chart(page, "Level").locator(".u-over").boundingBox();
      await page.mouse.move(box.x + 0.1 * box.width, box.y + 20);
      await page.mouse.down();
      await page.mouse.move(box.x + 0.3 * box.width, box.y + 20, { steps: 2 });
      await page.mouse.up();
      const [from, to] = await rangeOf(page);
      assert.ok(Math.abs(from - START - 10_000) < 300 && Math.abs(to - START - 30_000) < 300, page.url());
      const caption = /^(about )?(19,9|20,[01])\d\d records$/;
      await drawn(page, caption);
      await page.reload();
      await drawn(page, caption);
      await page.goBack();
      await drawn(page, "85,000 records");
      await page.goBack();
      await page.locator(".summary").waitFor();
    });

    it("draws a loss as a gap, marks the reboot, and shows a one-sample spike at every zoom", async () => {
      const page = await open(dashboard.url + STREAM);
      await drawn(page, "85,000 records");
      const level = chart(page, "Level");
      const between = (columns, from, to) => columns.slice(from * columns.length, to * columns.length);
      const line = await level.evaluate(columnsOf, "blue");
      assert.ok(between(line, 0.405, 0.495).every((height) => height === null));
      assert.ok(between(line, 0.51, 0.79).every((height) => height !== null));
      assert.ok(between(await level.evaluate(columnsOf, "amber"), 0.845, 0.855).some(Boolean));
      assert.ok(between(await chart(page, "mode").evaluate(columnsOf, "black"), 0.195, 0.205).some(Boolean));

      for (const span of [1e9, 20_000, 2000, 20]) {
        await page.goto(`${dashboard.url}${STREAM}&from=${START + SPIKE - span / 2}&to=${START + SPIKE + span / 2}`);
        await page.locator('[aria-busy="false"]').waitFor();
        const columns = await level.evaluate(columnsOf, "blue");
        assert.ok(Math.max(...between(columns, 0.49, 0.57)) > 0.85, `over ${span} ms`);
      }
    });

    it("works by keyboard, with one cursor for all charts, and downloads the visible range", async () => {
      const page = await open(`${dashboard.url}${STREAM}&from=${START + 20_104}&to=${START + 20_144}`);
      await drawn(page, "41 records");
      for (let i = 0; i < 40 && (await page.locator("figure:focus").count()) === 0; i++)
        await page.keyboard.press("Tab");
      await page.keyboard.press("+");
      await drawn(page, "21 records");
      await page.keyboard.press("ArrowLeft");
      assert.deepEqual(await rangeOf(page), [START + 20_109, START + 20_129]);
      await sees(page, "10:00:20.109 – 10:00:20.129");
      await drawn(page, "21 records");
      for (let i = 0; i < 6; i++) await page.keyboard.press("Shift+ArrowLeft");
      await chart(page, "Inlet").getByText("20.123 °C").waitFor();
      await chart(page, "Level").getByText("99 m").waitFor();
      await chart(page, "mode").getByText("draining").waitFor();

      const [download] = await Promise.all([
        page.waitForEvent("download"),
        page.getByRole("link", { name: "Download CSV" }).press("Enter"),
      ]);
      const rows = readFileSync(await download.path(), "utf8")
        .trim()
        .split("\n");
      assert.deepEqual([download.suggestedFilename(), rows.length], ["greenhouse-tank.csv", 22]);
      assert.match(rows[16], /2026-01-05T10:00:20\.124Z.*,99,draining,/);
    });

    it("pans by dragging, and zooms by wheel and by pinch", async () => {
      const start = [START + 10_000, START + 20_000];
      const page = await open(`${dashboard.url}${STREAM}&from=${start[0]}&to=${start[1]}`, { hasTouch: true });
      await drawn(page, /records/);
      const { x, y, width } = await chart(page, "Level").locator(".u-over").boundingBox();
      const at = (share) => ({ x: x + share * width, y: y + 30 });
      const reaches = (from, to) =>
        until(async () => (await rangeOf(page)).every((time, i) => Math.abs(time - START - [from, to][i]) < 100));
      const input = await page.context().newCDPSession(page);
      const touch = (type, ...shares) =>
        input.send("Input.dispatchTouchEvent", {
          type,
          touchPoints: shares.map((share, id) => ({ ...at(share), id })),
        });

      await touch("touchStart", 0.6);
      for (const share of [0.5, 0.4]) await touch("touchMove", share);
      await touch("touchEnd");
      await reaches(12_000, 22_000);
      await page.goBack();
      await reaches(10_000, 20_000);
      await touch("touchStart", 0.5, 0.6);
      await touch("touchMove", 0.5, 0.7);
      await touch("touchEnd");
      await reaches(12_500, 17_500);
      await page.mouse.move(at(0.5).x, at(0.5).y);
      await page.keyboard.down("Control");
      await page.mouse.wheel(0, Math.log(2) / 0.004);
      await reaches(10_000, 20_000);
    });

    it("adds, edits, searches and deletes notes", async () => {
      const page = await open(dashboard.url + STREAM);
      await drawn(page, "85,000 records");
      const over = chart(page, "Level").locator(".u-over");
      const texts = (...wanted) =>
        until(async () => `${await page.locator(".note-list p").allInnerTexts()}` === `${wanted}`);
      for (const [share, note] of [
        [0.7, "Pump <b>serviced</b>"],
        [0.1, "Door opened"],
      ]) {
        await over.click({ position: { x: share * (await over.boundingBox()).width, y: 30 } });
        await page.keyboard.press("n");
        await page.keyboard.insertText(note);
        await page.keyboard.press("Enter");
        await page.locator(".note-list").getByText(note).waitFor();
      }
      await texts("Door opened", "Pump <b>serviced</b>");
      const [door] = await dashboard.get("/api/notes");
      assert.ok(Math.abs(door.time - START - 10_000) < 300);
      await until(async () => (await chart(page, "Level").evaluate(columnsOf, "violet")).some(Boolean));

      await page.getByRole("button", { name: "Edit note" }).first().click();
      await page.getByLabel("Note text").fill("Door shut");
      await press(page, "Save");
      await page.getByLabel("Search notes").fill("shut");
      await texts("Door shut");
      await press(page, "Delete note");
      await texts();
      await press(page, "Undo");
      await texts("Door shut");
      await press(page, "Delete note");
      await texts();
      await page.reload();
      await texts("Pump <b>serviced</b>");
    });

    it("leaves the focus and the typing alone when a slow save ends", async () => {
      const page = await open(dashboard.url + STREAM);
      await drawn(page, "85,000 records");
      /** Presses the button, and holds back the server's answer until `meanwhile` is done. */
      const slowly = async (name, meanwhile) => {
        let release;
        const released = new Promise((resolve) => (release = resolve));
        const hold = (route) =>
          route.request().method() === "GET" ? route.continue() : released.then(() => route.continue());
        await page.route(/api\/notes/, hold);
        await press(page, name);
        await meanwhile();
        release();
      };
      const [fresh, search] = [page.getByLabel("New note"), page.getByLabel("Search notes")];
      const row = (text) => page.locator(".note-list li").filter({ hasText: text });

      await fresh.fill("Valve");
      await slowly("Add", () => fresh.fill("The next note"));
      await row("Valve").getByRole("button", { name: "Edit note" }).click();
      assert.equal(await fresh.inputValue(), "The next note");

      await page.getByLabel("Note text").fill("Valve shut");
      await slowly("Save", () => search.focus());
      await row("Valve shut").waitFor();
      await page.keyboard.insertText("valve");
      assert.deepEqual([await search.inputValue(), await fresh.inputValue()], ["valve", "The next note"]);

      await until(async () => (await page.locator(".note-list li").count()) === 1);
      await slowly("Delete note", () => search.focus());
      await sees(page, "The note is deleted");
      assert.ok(await search.evaluate((input) => input === document.activeElement));
    });

    it("follows the system's dark theme, and fits a phone", async () => {
      const page = await open(dashboard.url, { colorScheme: "dark", viewport: { width: 320, height: 640 } });
      const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
      const overflow = () => page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
      await sees(page, "Inlet");
      assert.deepEqual([await background(), await overflow()], ["rgb(13, 16, 22)", 0]);
      await page.getByRole("navigation").getByText("tank").click();
      await drawn(page, "85,000 records");
      await press(page, "Switch between light and dark");
      assert.deepEqual([await background(), await overflow()], ["rgb(245, 246, 248)", 0]);
    });

    it("shows all that a device sends as text", async () => {
      const markup = (name) => `<img src=x id=${name}>`;
      const Odd = record(markup("type"), {
        [markup("field")]: f32({ unit: markup("unit") }),
        said: text({ max: 60, label: markup("label") }),
        mode: enumeration([markup("state")]),
      });
      const board = new Board({ name: markup("device") });
      const value = { [markup("field")]: 1, said: `${markup("text")}\u202e`, mode: markup("state") };
      const path = join(tempDir(), "odd.cbor");
      writeFileSync(
        path,
        Buffer.concat([board.announce(Odd), board.write(Odd, value), Buffer.from(`${markup("console")}\n`)]),
      );
      const page = await open((await view([path], live.later)).url);
      for (const next of [
        () => sees(page, markup("console")),
        () =>
          page
            .locator("h3 a")
            .click()
            .then(() => page.getByRole("cell").first().waitFor()),
      ]) {
        await next();
        const shown = await page.locator("body").innerText();
        for (const name of ["device", "type", "field", "unit", "label", "state", "console"])
          assert.ok(shown.includes(markup(name)), name);
        assert.ok(shown.includes(`${markup("text")}\\u202e`));
        assert.equal(await page.locator("img[id]").count(), 0);
      }
    });

    it("says that a log is empty, and that a stream is not in it", async () => {
      const path = join(tempDir(), "empty.wblog");
      await writeLog(path, []);
      const { url } = await view([path], live.later);
      const page = await open(url);
      await sees(page, "empty.wblog is empty so far");
      await page.goto(url + STREAM);
      await sees(page, "No such stream");
    });

    it("waits for a board, follows it, pauses, and reconnects by itself", async () => {
      const pty = await live.pty();
      const listen = (port) => live.listen([pty.path, "--quiet", "--web", "--port", port]).then(dashboardOf);
      const { run, url } = await listen("0");
      const page = await open(url);
      await sees(page, "Waiting for a board");
      await sees(page, "Start listen with --log FILE");

      const board = new Board();
      const began = Date.now();
      let level = 1;
      const timer = setInterval(() => {
        board.uptime = Date.now() - began;
        pty.toHost.write(Buffer.concat([board.announce(Tank), board.write(Tank, tank({ level }))]));
      }, 50);
      live.later(() => clearInterval(timer));
      const shows = (metres) => chart(page, "Level").getByText(`${metres} m`, { exact: true }).waitFor();
      await page.getByRole("navigation").getByText("tank").click();
      await shows(1);
      await press(page, "10 s");
      await press(page, "Pause");
      await sees(page, "paused");
      const paused = await page.locator(".range").innerText();
      level = 2;
      await page.waitForResponse(
        async (response) =>
          response.url().endsWith("/state") && (await response.json()).devices[0].streams[0].latest[2] === "2",
      );
      await shows(1);
      assert.equal(await page.locator(".range").innerText(), paused);
      await press(page, "Resume");
      await shows(2);

      await run.stop();
      await sees(page, "Disconnected");
      level = 3;
      await listen(new URL(url).port);
      await shows(3);
      await page.getByText("Disconnected").waitFor({ state: "detached" });
      await pty.close();
      await sees(page, "Unplugged");
    });
  },
);
