import assert from "node:assert/strict";
import { join } from "node:path";
import * as w from "wirebind";
import { compileEspruino } from "#host/toolchain/espruino/target";
import * as wire from "#protocol/wire/constants";
import { readOffer, readState } from "#protocol/wire/control";
import { describeCommand, describeSettings, readDescription } from "#protocol/wire/description";
import { flatLayout, maskOf, packFlat, unpackFlat } from "#protocol/wire/flat";
import { fingerprintOf } from "#protocol/wire/schema-codec";
import { compile, onEachEngine, onRealEngines } from "../device/support.js";
import { startCli, until } from "../support/cli.js";
import { useLive } from "../support/live.js";
import { root, tempDir } from "../support/paths.js";
import { Motion, Note, receive } from "../support/receive.js";
import { hostOf, openHost, u32 } from "./host.js";

const Tuning = w.record("tuning", {
  periodMs: w.u16({ default: 250, min: 10 }),
  gain: w.f64({ default: 9.80665, min: 0.1, max: 9.80665 }),
  label: w.text({ max: 8, default: "é" }),
  probe: w.record("probe", { on: w.bool(), mode: w.enumeration(["a", "b"]) }),
  steps: w.array(w.i16({ scale: 0.01, offset: -5 }), 2),
  big: w.u32({ default: 4e9 }),
});
const Say = w.record("say", { text: w.text({ max: 12 }), n: w.u8({ max: 9 }) });
const Said = w.record("said", { text: w.text({ max: 12 }), runs: w.u8(), list: w.array(w.f32(), 2), ok: w.bool() });
const Ping = w.record("ping", {});

const [tuning, say, ping] = [describeSettings(Tuning), describeCommand(Say, Said), describeCommand(Ping)];

/** The emulated chip cannot write its flash. */
const appFor = (engine) => `const link = openLink(), own = [1.5, 2];
  let runs = 0, changes = 0;
  const tuning = link.settings(Tuning, { save: ${engine !== "cortex"}, onChange(live) { print("changed " + ++changes + " " + (live === tuning) + " " + probe.mode); } });
  const probe = tuning.probe;
  link.command(Say, Said, (request, reply) => {
    reply.runs = ++runs;
    if (request.n === 1) throw new Error("no sensor " + request.text);
    if (request.n === 2) reply.ok = 1;
    if (request.n === 3) reply.list = own;
    if (request.n === 4) tuning.periodMs = 77;
    if (request.n === 5) tuning.periodMs = 5;
    if (request.n === 6) throw "0123456789".repeat(20);
    if (request.n === 7) reply.list = [1, 2, 3];
    reply.text = request.n === 8 ? own.join() + " " + tuning.periodMs : request.text;
  });
  link.command(Ping, () => setTimeout(() => {
    const free = process.memory(false).usage;
    print("cells " + free + " garbage " + process.memory().gc + " " + process.version);
  }, 0));`;

const change = (values, type = Tuning) => Buffer.concat([packFlat(type, values), maskOf(type, values)]);
const valuesOf = (state, type = Tuning) => unpackFlat(type, readState(state).values);

onEachEngine("the two-way link", (engine) => {
  const live = useLive();
  const APP = appFor(engine);
  const types = { Tuning, Say, Said, Ping, Motion, Note };
  async function open(body = APP, flash = undefined, more = {}) {
    const host = await openHost(engine, await compile({ ...types, ...more }, body), flash);
    live.later(host.stop);
    return host;
  }
  const sayTo = async (host, text, n = 0) => {
    const { status, data } = await host.call(say.id, packFlat(Say, { text, n }));
    return status === wire.STATUS_DONE ? unpackFlat(Said, data) : [status, String(data)];
  };
  /** Only whole lines: the last may still be on its way. */
  const linesOf = (host, pattern) =>
    receive(host.bytes().subarray(0, host.bytes().lastIndexOf("\r\n") + 2)).lines.filter((line) => pattern.test(line));

  it("describes its settings and commands, and changes only the fields that are set", async () => {
    const host = await open();
    await host.until(() => readOffer(host.frames(wire.KIND_OFFER).at(-1).payload).revisions.size === 3);
    assert.deepEqual(
      host
        .frames(wire.KIND_DESCRIPTION)
        .slice(0, 3)
        .map(({ fingerprint, payload }) => [fingerprint, payload]),
      [tuning, say, ping].map(({ id, bytes }) => [id, Buffer.from(bytes)]),
    );
    assert.deepEqual(valuesOf(await host.state(tuning.id)), Tuning.create());

    const changes = { gain: 0.1, label: "+++repl", probe: { on: true, mode: "b" }, steps: [-5.01, 45.6] };
    for (let i = 0; i < 2; i++) {
      const { status, data } = await host.call(tuning.id, change(changes));
      assert.deepEqual([status, readState(data).revision], [wire.STATUS_DONE, 1]);
      assert.deepEqual(valuesOf(data), { ...Tuning.create(), ...changes });
    }
    assert.equal(valuesOf((await host.call(tuning.id, change({ label: "" }))).data).label, "");
    await host.until(() => linesOf(host, /changed 2/).length);
    assert.deepEqual(linesOf(host, /changed/), ["changed 1 true b", "changed 2 true b"]);
  });

  it("refuses a whole change if one value is out of range, and a call of an unknown id or size", async () => {
    const host = await open();
    const at = (name) => flatLayout(Tuning).leaves.find(({ path }) => path.join(".") === name).at;
    const spoiled = (name, byte) => change({ ...Tuning.create(), big: 1 }).fill(byte, at(name), at(name) + 1);
    for (const [id, payload] of [
      [tuning.id, change({ big: 1, periodMs: 10 }).fill(9, 0, 1)],
      [tuning.id, change({ big: 1, gain: NaN })],
      [tuning.id, change({ big: 1, gain: 9.806650000000001 })],
      [tuning.id, spoiled("label", 9)],
      [tuning.id, spoiled("probe.on", 2)],
      [tuning.id, spoiled("probe.mode", 2)],
      [tuning.id, packFlat(Tuning, Tuning.create())],
      [say.id, packFlat(Say, {}).fill(10, 13)],
      [5, []],
    ]) {
      assert.equal((await host.call(id, payload)).status, wire.STATUS_REFUSED);
    }
    const state = await host.state(tuning.id);
    assert.deepEqual([valuesOf(state), readState(state).revision], [Tuning.create(), 0]);
  });

  it("answers a command with its reply, the handler's error, or that the reply does not fit", async () => {
    const host = await open();
    assert.deepEqual(await sayTo(host, "é€", 3), { text: "é€", runs: 1, list: [1.5, 2], ok: false });
    assert.deepEqual(await sayTo(host, "", 8), { text: "1.5,2 250", runs: 2, list: [0, 0], ok: false });
    assert.deepEqual(await sayTo(host, "x", 1), [wire.STATUS_FAILED, "no sensor x"]);
    assert.deepEqual(await sayTo(host, "", 6), [wire.STATUS_FAILED, "0123456789".repeat(12)]);
    for (const n of [2, 7]) assert.deepEqual(await sayTo(host, "", n), [wire.STATUS_UNFIT, ""]);
  });

  it("announces what the app assigns to its settings, and takes back what does not fit", async () => {
    const host = await open();
    await sayTo(host, "", 4);
    assert.equal(valuesOf(host.frames(wire.KIND_SETTINGS).at(-1).payload).periodMs, 77);
    await sayTo(host, "", 5);
    assert.equal((await sayTo(host, "", 8)).text, "1.5,2 77");
  });

  it("runs a call once however often it comes, and never one that is damaged, cut, stale or of another run", async () => {
    const host = await open();
    const callWith = (ticket, run) => host.encode(wire.KIND_CALL, say.id, ticket, packFlat(Say, { text: "x" }), run);
    assert.equal((await host.reply(callWith(0), 0)).status, wire.STATUS_STALE);
    const ticket = await host.ticket();
    const call = callWith(ticket);
    const long = host.encode(wire.KIND_CALL, say.id, ticket, Buffer.alloc(300));
    const damaged = call.map((byte, at) => (at === 40 ? byte ^ 1 : byte));
    for (const bad of [
      damaged,
      call.subarray(0, 50),
      long,
      callWith(ticket, host.run ^ 256),
      Buffer.from("\x1b%!\xff".repeat(3)),
    ])
      await host.send(bad);
    assert.equal((await host.reply(callWith(ticket + 1), (ticket + 1) >>> 0)).status, wire.STATUS_STALE);
    assert.ok(host.frames(wire.KIND_REPLY).every(({ payload }) => payload[0] !== wire.STATUS_DONE));
    for (let i = 0; i < 3; i++) assert.equal(unpackFlat(Said, (await host.reply(call, ticket)).data).runs, 1);
    assert.equal((await sayTo(host, "")).runs, 2);
    assert.equal((await host.reply(call, ticket)).status, wire.STATUS_STALE);
  });

  it("resends the frames that are asked for, byte for byte, and says which have left the buffer", async () => {
    const host = await open(`const link = openLink({ resendBytes: 1000 });
      const motion = link.stream(Motion), notes = link.stream(Note, { batch: 2 });
      for (let n = 0; n < 60; n++) { motion.write({ n, x: 0x5383, y: 0x12fb }); if (n % 4 === 0) notes.write({ n, message: "é" }); }
      print("written");`);
    await host.until(() => host.bytes().includes("written"));
    assert.equal(readOffer(host.frames(wire.KIND_OFFER)[0].payload).resendBytes, 1000);
    const holds = (type) => (frame) =>
      frame.fingerprint === fingerprintOf(type) && frame.kind > 0x11 && frame.kind < 0x16;
    const originals = host.frames();
    const ask = async (type, first, count) => {
      const frames = await host.exchange(
        host.encode(wire.KIND_RESEND, fingerprintOf(type), first, u32(count)),
        wire.KIND_RESENT,
      );
      const again = frames.filter(holds(type)).filter(({ seq }) => type === Motion || seq < 14);
      for (const { seq, bytes } of again)
        assert.deepEqual(bytes, originals.filter(holds(type)).find((frame) => frame.seq === seq).bytes);
      const { seq, payload } = frames.at(-1);
      assert.equal(payload.readUInt32LE(0), first);
      return { sent: again.map((frame) => frame.seq), oldest: seq, count: payload.readUInt32LE(4) };
    };
    assert.deepEqual(await ask(Motion, 55, 2), { sent: [55, 56], oldest: 55, count: 2 });
    assert.deepEqual(await ask(Note, 10, 4), { sent: [10, 12], oldest: 10, count: 4 });
    const { sent, oldest, count } = await ask(Motion, 0, 60);
    assert.ok(oldest >= 35 && oldest <= 42 && sent.length === 13, `${oldest} ${sent}`);
    assert.deepEqual([sent[0], sent.at(-1) + 1], [oldest, count]);
    assert.equal((await ask(Motion, count, 60 - count)).sent.length, 60 - count);
  });

  if (engine !== "cortex") {
    it("keeps saved settings over a power cycle, but never reads them as another type", async () => {
      const flash = engine === "linux" ? tempDir() : new Map();
      const cycle = async (Tuning, changes) => {
        const host = await open("openLink().settings(Tuning, { save: true });", flash, { Tuning });
        const { id } = describeSettings(Tuning);
        const values = valuesOf(await host.state(id), Tuning);
        for (const each of changes) assert.equal((await host.call(id, change(each, Tuning))).status, wire.STATUS_DONE);
        await host.stop();
        return values;
      };
      const typeWith = (a, b) => w.record("tuning", { [a]: w.u16(), c: w.u16({ default: b }) });
      assert.deepEqual(await cycle(typeWith("a", 1), [{ a: 5 }, { a: 6 }]), { a: 0, c: 1 });
      assert.deepEqual(await cycle(typeWith("a", 2), [{ c: 7 }]), { a: 6, c: 1 });
      assert.deepEqual(await cycle(typeWith("a", 2), []), { a: 6, c: 7 });
      assert.deepEqual(await cycle(typeWith("b", 2), []), { b: 0, c: 2 });
    });
  }

  if (engine !== "simulated") {
    it("does not grow in memory, and gives the REPL back", async () => {
      // With no timer left, the Linux build would exit.
      const host = await open(`${APP} setInterval(() => {}, 1e3);`);
      const round = async (n) => {
        await host.call(tuning.id, change({ periodMs: 300 + n, label: "ab" }));
        await sayTo(host, "+++repl", n % 4);
        await host.send(Buffer.from("x".repeat(300)));
        await host.call(ping.id, []);
        return (await host.until(() => linesOf(host, /cells \d+ garbage \d+ \dv\d\d/)[n])).split(" ");
      };
      const rounds = [];
      for (let n = 0; n < 6; n++) rounds.push(await round(n));
      const [first, last] = [rounds[1], rounds[5]].map(([, cells, , garbage]) => cells - garbage);
      // 2v16 leaves a cell for the collector at the call of any function, and does not count them all.
      if (!rounds[0][4].startsWith("2v16")) assert.ok(last - first <= 3 && rounds[5][3] === "0", `${rounds}`);

      await host.send(Buffer.from("+++repl"));
      await until(async () => {
        await host.send(Buffer.from("\x10print(6*7e3)\n"));
        return host.bytes().includes("42000");
      });
    });
  }
});

onRealEngines("a request at a live REPL", (engine) => {
  const live = useLive();
  it("runs nothing, whole or cut, and leaves the input line empty", async () => {
    const host = await openHost(
      engine,
      await compile(
        { Ping },
        "const link = openLink(); link.command(Ping, () => print('ran')); link.close(); setInterval(() => {}, 1e3);",
      ),
    );
    live.later(host.stop);
    const request = host.encode(wire.KIND_CALL, ping.id, 1, Buffer.from("\nprint('ran')\n"));
    await host.send(Buffer.concat([request.subarray(0, 30), Buffer.from("\n"), request, Buffer.from("6*7e3\n")]));
    await host.until(() => host.bytes().includes("=42000"));
    assert.doesNotMatch(host.bytes().toString("latin1"), /Uncaught|ran\r/);
  });
});

describe("saved settings", () => {
  const Gain = w.record("gain", { gain: w.u16() });
  const { id } = describeSettings(Gain);
  const powerUp = async (flash) =>
    openHost("simulated", await compile({ Gain }, "openLink().settings(Gain, { save: true });"), flash);
  const set = (host, gain) => host.call(id, change({ gain }, Gain));

  /** Storage that remembers each state that it has been in. */
  class Watched extends Map {
    states = [];
    set(name, text) {
      for (let length = 0; length <= text.length; length++)
        this.states.push(new Map([...this, [name, text.slice(0, length).padEnd(text.length, "\xff")]]));
      return super.set(name, text);
    }
  }

  it("are written only on a change, and are the old or the new after a cut at any byte", async () => {
    const flash = new Watched();
    const host = await powerUp(flash);
    await set(host, 0);
    assert.equal(flash.states.length, 0);
    await set(host, 1000);
    flash.states = [];
    await set(host, 1000);
    assert.equal(flash.states.length, 0);
    await set(host, 2000);
    const code = await compile({ Gain }, "openLink().settings(Gain, { save: true });");
    const found = [];
    for (const state of flash.states)
      found.push(valuesOf(await (await openHost("simulated", code, state)).state(id), Gain).gain);
    assert.deepEqual([found, flash.size], [[...Array(14).fill(1000), 2000], 1]);
  });

  it("say so when Storage is full, and are saved by the next set", async () => {
    const flash = new Map();
    const host = await powerUp(flash);
    flash.set = () => {};
    const { status, data } = await set(host, 5);
    assert.deepEqual([status, /in force, but not saved/.test(data), flash.size], [wire.STATUS_FAILED, true, 0]);
    delete flash.set;
    assert.deepEqual([(await set(host, 5)).status, flash.size], [wire.STATUS_DONE, 1]);
  });
});

describe("wirebind simulate on a port", () => {
  const live = useLive();

  it("reads the port, so that a host can change the weather station's settings and call its command", async () => {
    const pty = await live.pty();
    const chunks = [];
    pty.fromHost.on("data", (bytes) => chunks.push(bytes));
    const run = startCli(["simulate", join(root, "examples/weather-station/main.ts"), "--out", pty.path]);
    live.later(() => run.child.kill());
    const host = await hostOf({
      bytes: () => Buffer.concat(chunks),
      send: (data) => pty.toHost.write(data),
      pass() {},
    });
    await host.until(() => host.frames(wire.KIND_DESCRIPTION).length >= 2);
    const [settings, command] = host.frames(wire.KIND_DESCRIPTION).map(({ payload }) => readDescription(payload));
    assert.equal((await host.call(settings.id, change({ station: 12 }, settings.type))).status, wire.STATUS_DONE);
    assert.equal((await host.call(command.id, packFlat(command.type, { message: "é" }))).status, wire.STATUS_DONE);
    const has = (field, wanted) => receive(host.bytes()).records.some(({ value }) => value[field] === wanted);
    await host.until(() => has("station", 12) && has("message", "é"));
  });
});

describe("the build of the two-way link", () => {
  const build = (body) => compile({ Motion, Tuning, Ping }, body, { native: false });

  it("adds nothing to an app that does not use it, even if a driver has methods of the same names", async () => {
    const code = await build(
      "openLink().stream(Motion); const lcd = global.lcd; lcd.command(1, global.x); lcd.settings(global.y);",
    );
    assert.doesNotMatch(code, /atob|DataView|Storage/);
    assert.doesNotMatch(await build("openLink({ resendBytes: 99 }).stream(Motion);"), /Storage|already offers/);
    assert.doesNotMatch(await build("openLink().settings(Tuning);"), /Storage|resendBytes/);
  });

  it("follows a type that the app passes around", async () => {
    const body =
      "const link = openLink(); [Ping].forEach((type) => link.command(type, () => {})); [Motion].forEach((type) => link.stream(type));";
    const host = await openHost("simulated", await build(body));
    assert.equal((await host.call(ping.id, [])).status, wire.STATUS_DONE);
  });

  it("refuses a type that settings cannot hold, with the field", async () => {
    const source =
      'import { openLink } from "wirebind/device"; import { Note } from "./app.records"; openLink().settings(Note);';
    await assert.rejects(compileEspruino({ source, types: { Note } }), /note\.code: settings and commands cannot hold/);
  });
});
