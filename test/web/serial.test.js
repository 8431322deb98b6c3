// wirebind/browser in Chromium, with real XS behind a stand-in for navigator.serial.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { PassThrough, Writable } from "node:stream";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { readLog } from "wirebind/host";
import { Board } from "../support/board.js";
import { chromiumPath, launchBrowser, openPage } from "../support/browser.js";
import { until } from "../support/cli.js";
import { useLive } from "../support/live.js";
import { root } from "../support/paths.js";
import { Motion, next } from "../support/receive.js";
import { collect } from "../support/recording.js";
import { buildXs } from "../support/xs/live.js";
import { COMPILE_TIMEOUT_MS } from "../support/xs/run.js";

const RECORDS = `
  import { f32, record, u16 } from "wirebind";
  export const Weight = record("weight", { grams: f32() });
  export const Tuning = record("tuning", { gain: f32({ default: 1, max: 10 }) });
  export const Twice = record("twice", { n: u16() });`;

const APP = `
  import { every, openLink } from "wirebind/device";
  import { Tuning, Twice, Weight } from "./app.records";
  const link = openLink({ name: "scale", resendBytes: 32768 });
  const tuning = link.settings(Tuning), weights = link.stream(Weight), weight = Weight.create();
  link.command(Twice, Twice, (request, reply) => { reply.n = 2 * request.n; });
  let count = 0;
  every(50, () => { weight.grams = tuning.gain * (count++ % 20); weights.write(weight); });`;

const bundle = (contents) =>
  build({
    stdin: { contents, resolveDir: root },
    bundle: true,
    minify: true,
    platform: "browser",
    format: "esm",
    write: false,
    metafile: true,
    outfile: "page.js",
  });

describe("wirebind/browser", () => {
  it("bundles with no package, no Node API and none of the document formats, also beside a records file", async () => {
    const { outputFiles, metafile } = await bundle(`export * from "wirebind/browser"; ${RECORDS}`);
    const inputs = Object.entries(Object.values(metafile.outputs)[0].inputs);
    const used = inputs.flatMap(([path, { bytesInOutput }]) => (bytesInOutput > 0 ? path : []));
    assert.ok(used.some((path) => path.endsWith("browser/bundle.js")));
    assert.deepEqual(
      used.filter((path) => /node_modules|dist\/host|documents\/|formats\/(xml|cbor|index)/.test(path)),
      [],
    );
    assert.doesNotMatch(outputFiles[0].text, /\bBuffer\b|\bprocess\./);
  });
});

(chromiumPath ? describe : describe.skip)(
  "wirebind/browser in Chromium (skipped unless it is on the PATH or in CHROMIUM_BIN)",
  function () {
    this.timeout(COMPILE_TIMEOUT_MS);
    const live = useLive();
    const faults = [];
    let browser, boot, server;

    before(async () => {
      const records = RECORDS.replace("wirebind", import.meta.resolve("wirebind"));
      const types = { ...(await import(`data:text/javascript,${encodeURIComponent(records)}`)) };
      const { outputFiles } = await bundle(`import * as browser from "wirebind/browser"; ${RECORDS}
        Object.assign(globalThis, browser, { Weight, Tuning, Twice });`);
      server = createServer(({ url }, response) => {
        const isScript = url === "/page.js";
        response.setHeader("Content-Security-Policy", "default-src 'self'");
        response.setHeader("Content-Type", isScript ? "text/javascript" : "text/html");
        response.end(isScript ? outputFiles[0].text : '<script type="module" src="page.js"></script>');
      });
      await once(server.listen(0, "127.0.0.1"), "listening");
      [browser, boot] = await Promise.all([launchBrowser(), buildXs({ source: APP, types })]);
    });
    after(() => Promise.all([browser?.close(), server?.close()]));
    afterEach(() => assert.deepEqual(faults.splice(0), []));

    async function open(url = `http://127.0.0.1:${server.address().port}/`) {
      const page = await openPage(browser, "about:blank", { faults, later: live.later });
      page.removeAllListeners("request");
      page.on("request", (request) => request.url().startsWith(new URL(".", url).href) || faults.push(request.url()));
      await page.addInitScript({ path: join(root, "test/support/web-serial.js") });
      await page.goto(url);
      return page;
    }

    /** Boots a board at the other end of the page's cable. */
    async function wire(page) {
      const [board, fromHost] = [await boot(), new PassThrough()];
      live.later(() => board.stop());
      await page.exposeFunction("toBoard", (bytes) => void fromHost.write(Buffer.from(bytes)));
      const send = (bytes) => page.evaluate((list) => cable.port?.receive(list), [...bytes]);
      const toHost = new Writable({
        write: (bytes, _, done) => (bytes.length ? send(bytes).then(() => done(), done) : done()),
      });
      toHost.on("error", () => {}); // the page has closed
      board.plug({ fromHost, toHost }).catch(() => {}); // it ends with the board
    }

    /** Connects, and keeps the records in `got` and the news of the port in `news`. */
    function start(page) {
      return page.evaluate(async () => {
        const onNotice = (notice) => notice.kind === "port" && news.push(notice.message);
        Object.assign(globalThis, {
          got: [],
          news: [],
          board: connect(await navigator.serial.requestPort(), { onNotice }),
        });
        globalThis.loop = (async () => {
          for await (const reading of board.records(Weight)) got.push(reading);
        })();
      });
    }

    const holds = (page, condition) => until(() => page.evaluate(condition));

    it("gives typed records, sets and calls, and closes the port, with no code generated", async () => {
      const page = await open();
      await start(page);
      await wire(page);
      const answers = await page.evaluate(
        async (options) => {
          const invalid = await board
            .set(Tuning, { gain: 11 }, options)
            .catch((e) => e instanceof ControlError && e.code);
          const set = await board.set(Tuning, { gain: 0.25 }, options);
          return [invalid, set, await board.get(Tuning, options), await board.call(Twice, { n: 21 }, Twice, options)];
        },
        { timeoutMs: 60000 },
      );
      assert.deepEqual(answers, ["invalid", { gain: 0.25 }, { gain: 0.25 }, { n: 42 }]);
      await holds(page, () => got.some(({ value }) => value.grams % 1 !== 0));
      const { got, opened, closed } = await page.evaluate(async () => {
        const opened = cable.port.options;
        await board.close();
        return { got: (await loop) ?? globalThis.got, opened, closed: !cable.port.options };
      });
      assert.deepEqual([opened.baudRate, closed], [115200, true]);
      for (const [i, { seq, value, time }] of got.entries()) {
        assert.ok(seq === i && [1, 0.25].some((gain) => value.grams === gain * (i % 20)) && time instanceof Date);
      }
    });

    it("reads on after an overrun, and finds a board that is plugged in again, which resends what was missed", async () => {
      const page = await open();
      await start(page);
      await wire(page);
      await holds(page, () => got.length > 0);
      await page.evaluate(() => cable.port.fail("BufferOverrunError"));
      await holds(page, `got.length > ${await page.evaluate(() => got.length)}`);
      assert.equal(await page.evaluate(() => news.filter((line) => /disconnected/.test(line)).length), 0);
      const before = await page.evaluate(() => cable.unplug() ?? got.length);
      await holds(page, () => /disconnected/.test(news.at(-1)));
      await page.evaluate(() => cable.plug());
      await holds(page, `got.length > ${before + 10}`);
      assert.deepEqual(await page.evaluate(() => board.call(Twice, { n: 2 }, Twice, { timeoutMs: 60000 })), { n: 4 });
      const [{ records, lost }, last] = await page.evaluate(() => [board.report(), got.at(-1).seq]);
      assert.deepEqual([records, lost], [last + 1, 0]);
    });

    it("says why a port does not open, and leaves open one that it found open", async () => {
      const page = await open();
      const [message, stillOpen] = await page.evaluate(async () => {
        cable.busy = true;
        const { message } = await connect(cable.port)
          .records()
          .next()
          .catch((error) => error);
        cable.busy = false;
        await cable.port.open({ baudRate: 9600 });
        await connect(cable.port).close();
        return [message, cable.port.options?.baudRate === 9600 && !cable.port.readable.locked];
      });
      assert.match(message, /^cannot open the port: NetworkError.* other tab/);
      assert.ok(stillOpen);
    });

    it("reads files as the host does: logs, captures, gzipped and cut short", async () => {
      const page = await open();
      const board = new Board();
      const long = gzipSync(
        Buffer.concat([board.announce(Motion), ...Array.from({ length: 2000 }, () => next(board, Motion))]),
      );
      const golden = ["capture.cbor", "run.wblog", "run_part0001.wblog.gz"].map((name) =>
        readFileSync(join(root, "test/golden/v1", name)),
      );
      const read = (bytes) =>
        page.evaluate(async (text) => {
          const file = new File([Uint8Array.from(atob(text), (c) => c.charCodeAt(0))], "picked");
          const [log, records] = [readLog(file, { onNotice() {} }), []];
          for await (const batch of log.batches()) records.push(...batch);
          return JSON.stringify([records, { ...log.report(), problems: log.report().problems.length }]);
        }, bytes.toString("base64"));
      for (const bytes of [...golden, long.subarray(0, -100)]) {
        const log = readLog(bytes, { onNotice() {} });
        const records = await collect(log.records());
        assert.ok(records.length > 5);
        const expected = JSON.stringify([records, { ...log.report(), problems: log.report().problems.length }]);
        assert.deepEqual(JSON.parse(await read(bytes)), JSON.parse(expected));
      }
      await assert.rejects(read(Buffer.from("time,value\n".repeat(9))), /cannot read picked: it is not a Wirebind log/);
    });

    it("has an example that plots a board and a log, opened as a file", async () => {
      const page = await open(pathToFileURL(join(root, "examples/browser/index.html")).href);
      await page.getByRole("button", { name: "Connect a board" }).click();
      await wire(page);
      await page.getByText(/scale\/weight\.grams: \d+ \(0 to 19 in/).waitFor();
      await page.getByRole("button", { name: "Disconnect" }).click();
      await page.getByText("Disconnected.").waitFor();
      assert.match(await page.locator("#counts").innerText(), /^\d+ records, 0 lost$/);
      const rowsDrawnOn = await page.locator("canvas").evaluate((canvas) => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return (
          new Set(Array.from(data, (byte, at) => (byte ? Math.floor(at / 4 / canvas.width) : 0))).size / canvas.height
        );
      });
      assert.ok(rowsDrawnOn > 0.85, "the ramp spans the plot");

      const path = join(root, "test/golden/v1/run.wblog");
      const { length } = await collect(readLog(path, { onNotice() {} }).records());
      await page.getByLabel("or open a log").setInputFiles(path);
      await page.getByText("in run.wblog.").waitFor();
      assert.match(await page.locator("#counts").innerText(), new RegExp(`^${length} records`));
      assert.ok((await page.locator("figure").count()) > 1);

      await page.evaluate(() => cable.plug());
      await page.getByRole("button", { name: "Connect a board" }).click();
      await page.getByText("listening on").waitFor();
      await page.evaluate(() => cable.port.receive(new TextEncoder().encode(">t:1\n>rh:40\n>t:2.5\n")));
      await page.getByText(/line\.t: 2\.5 \(1 to 2\.5 in/).waitFor();
      await page.getByText("3 records, losses unknown").waitFor();
    });
  },
);
