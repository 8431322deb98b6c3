// One app on each engine, behind a real pty, driven by the real host.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Transform } from "node:stream";
import { connect, readLog } from "wirebind/host";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { cli, startCli } from "../support/cli.js";
import { ESPRUINO_BIN, startLinux } from "../support/espruino.js";
import { useLive } from "../support/live.js";
import { tempDir } from "../support/paths.js";
import { random } from "../support/receive.js";
import { collect } from "../support/recording.js";
import { startXs } from "../support/xs/live.js";
import { COMPILE_TIMEOUT_MS } from "../support/xs/run.js";

const RECORDS = `
  import { f32, record, text, u8, u16 } from "wirebind";
  export const Weight = record("weight", { gain: f32() });
  export const Tuning = record("tuning", { periodMs: u16({ unit: "ms", default: 250, min: 10 }), gain: f32({ default: 1 }) });
  export const Say = record("say", { words: text({ max: 16 }), times: u8({ default: 1 }) });
  export const Said = record("said", { words: text({ max: 16 }), calls: u16() });
  export const Jam = record("jam", {});`;

const APP = `
  import { every, openLink } from "wirebind/device";
  import { Jam, Said, Say, Tuning, Weight } from "./app.records";
  const link = openLink({ name: "scale" });
  const tuning = link.settings(Tuning);
  const weights = link.stream(Weight), weight = Weight.create();
  let calls = 0;
  link.command(Say, Said, (request, reply) => { reply.words = request.words; reply.calls = ++calls; });
  link.command(Jam, () => { throw new Error("the motor is stuck"); });
  every(20, () => { weight.gain = tuning.gain; weights.write(weight); });`;

const PATIENT = { timeoutMs: 60_000 };

/** Each starts the app, and plays it on the board's side of `pty`. */
const ENGINES = {
  async simulate(main, _, pty, live) {
    const other = await live.pty();
    other.fromHost.pipe(pty.toHost, { end: false });
    pty.fromHost.pipe(other.toHost, { end: false });
    const { child } = startCli(["simulate", main, "--out", other.path]);
    live.later(() => child.kill("SIGKILL"));
  },
  async "real XS"(_, types, pty, live) {
    const board = await startXs({ source: APP, types });
    live.later(() => board.stop());
    board.plug(pty).catch(() => {}); // it ends with the board
  },
  async "Espruino for Linux (ESPRUINO_BIN)"(main, _, pty, live) {
    const { child, stop } = startLinux((await compileEspruino(main)).code);
    live.later(stop);
    child.stdout.pipe(pty.toHost, { end: false });
    pty.fromHost.pipe(child.stdin, { end: false });
  },
};

describe("settings and commands from end to end", function () {
  this.timeout(COMPILE_TIMEOUT_MS);
  const live = useLive();
  let main, types;

  before(async () => {
    const dir = tempDir();
    main = join(dir, "app.ts");
    writeFileSync(main, APP);
    writeFileSync(join(dir, "app.records.ts"), RECORDS);
    types = {
      ...(await import(
        `data:text/javascript,${encodeURIComponent(RECORDS.replace("wirebind", import.meta.resolve("wirebind")))}`
      )),
    };
  });

  for (const [engine, start] of Object.entries(ENGINES)) {
    (engine.includes("ESPRUINO") && !ESPRUINO_BIN ? it.skip : it)(
      `work on ${engine}, with one request in ten damaged`,
      async () => {
        const { Tuning, Say, Said, Jam, Weight } = types;
        const pty = await live.pty();
        const draw = random(1);
        const fromHost = new Transform({
          transform: (bytes, _, done) =>
            done(null, draw() < 0.1 ? Uint8Array.from(bytes).with(draw() * bytes.length, 0x41) : bytes),
        });
        await start(main, types, { ...pty, fromHost: pty.fromHost.pipe(fromHost) }, live);

        const log = join(tempDir(), "run.wblog");
        const board = connect(pty.path, { log, onNotice() {} });
        live.later(board.close);
        const weights = board.records(Weight);
        for (const gain of [2, 3]) {
          assert.deepEqual(await board.set(Tuning, { gain }, PATIENT), { periodMs: 250, gain });
          while ((await weights.next()).value.value.gain !== gain);
        }
        for (let calls = 1; calls <= 10; calls++) {
          const words = "+++repl\n\x03é€";
          assert.deepEqual(await board.call(Say, { words }, Said, PATIENT), { words, calls });
        }
        await assert.rejects(board.call(Jam, {}, PATIENT), { code: "failed", message: /the motor is stuck$/ });
        await board.close();

        // Each record holds the gain that was in force. In the millisecond of a change, that may be either.
        const changes = [];
        const records = await collect(
          readLog(log, { onNotice: (n) => n.kind === "settings" && changes.push(n) }).records(Weight),
        );
        assert.deepEqual(
          changes.map(({ value }) => value.gain),
          [1, 2, 3],
        );
        for (const { uptimeMs, value } of records.filter((each) =>
          changes.every((n) => n.uptimeMs !== each.uptimeMs),
        )) {
          assert.equal(value.gain, changes.findLast((change) => change.uptimeMs < uptimeMs).value.gain);
        }

        const set = await cli(["set", "tuning", "gain=1.02", "--port", pty.path, "--timeout", "60"]);
        assert.deepEqual([set.stdout, set.stderr], ["periodMs=250 ms\ngain=1.02\n", ""]);
      },
    );
  }
});
