import assert from "node:assert/strict";
import { f32, f64, record, text, u8, u16, u32 } from "wirebind";
import { valuesFromText } from "#protocol/receiver/request-text";
import { typedControl } from "#protocol/receiver/typed-control";
import { Board } from "../support/board.js";
import { random } from "../support/receive.js";
import { Blink, Echo, Echoed, Rig, START, scale, Tuning } from "./rig.js";

const ready = (board) => new Rig(board).boot().pass(1100);
const kindOf = (request) => Buffer.from(request.toString().slice(6), "base64")[3];
const lose = () => [];

describe("the client of a two-way link", () => {
  it("gets, sets and calls, and tells of each change once, with its time", async () => {
    const ran = [];
    const rig = await ready(scale(ran));
    const { client } = rig;
    assert.deepEqual(await rig.outcome(client.get("tuning")), Tuning.create());
    const changes = { gain: 2.5, limits: { on: true }, offsets: [undefined, 9, undefined], place: "é€" };
    const expected = { ...Tuning.create(), ...changes, limits: { low: -5, on: true }, offsets: [1, 9, 3] };
    assert.deepEqual(await rig.outcome(client.set("tuning", changes)), expected);
    assert.deepEqual(await rig.outcome(client.set("tuning", { gain: 2.5 })), expected);
    assert.equal(await rig.outcome(client.call("blink", { times: 3 })), undefined);
    assert.deepEqual(await rig.outcome(client.call("echo", { n: 7, words: "+++repl\n" })), {
      n: 7,
      words: "+++repl\n",
    });
    assert.deepEqual([ran.length, ran[0].times, ran[0].onMs], [2, 3, 100]);
    await assert.rejects(rig.outcome(client.call("jam", {})), {
      code: "failed",
      message: "the command jam failed on scale: the motor is stuck",
    });
    await rig.pass(20_000);
    const { since } = rig.boards[0].items[0];
    assert.deepEqual(
      rig.settings.map(({ device, type, value, changed, uptimeMs }) => [device, type, value, changed, uptimeMs]),
      [
        ["scale", "tuning", Tuning.create(), [], 0],
        ["scale", "tuning", expected, ["gain", "limits", "offsets", "place"], since],
      ],
    );
    assert.ok(Math.abs(rig.settings[1].time - START - since) <= 40);
  });

  it("sends nothing for a wrong name, field or value, and lists what the board has", async () => {
    const rig = await ready(scale());
    const { client } = rig;
    for (const [promise, message] of [
      [client.get("tune"), 'scale has no settings named "tune". Its settings: tuning. Its commands: blink, echo, jam.'],
      [client.call("tuning", {}), /has no command named "tuning"/],
      [
        client.set("tuning", { gian: 1 }),
        /^tuning: there is no field "gian".* periodMs, gain, limits, offsets, mode, place\.$/,
      ],
      [client.set("tuning", { limits: { hi: 1 } }), /^tuning.limits: .* low, on\.$/],
      [client.set("tuning", { gain: 2, periodMs: 9 }), "tuning.periodMs: 9 is outside the range 10 to 65535"],
      [client.set("tuning", { gain: 0 }), "tuning.gain: 0 is below the min of 0.1"],
      [client.set("tuning", { gain: Number.NaN }), "tuning.gain: NaN is outside its range"],
      [client.set("tuning", { gain: null }), /^tuning.gain: expected a number/],
      [client.set("tuning", { place: "€€€" }), "tuning.place: has 9 bytes, and the max is 8"],
      [client.set("tuning", { place: "\ud800" }), /half of a surrogate pair/],
      [client.set("tuning", { offsets: [1] }), "tuning.offsets: expected 3 items, found 1"],
      [client.set("tuning", undefined), /expected an object/],
      [client.call("blink", {}), "blink.times: a value is needed, since the field has no default"],
      [client.call("jam", { force: 1 }), /The board has no fields there/],
      [client.get("tuning", { device: "oven" }), 'no board is named "oven". The boards are: scale on /dev/tty0.'],
    ]) {
      await assert.rejects(rig.outcome(promise), { code: "invalid", message });
    }
    assert.deepEqual(rig.written, []);
  });

  it("sends nothing to a board that offers nothing, or to a silent port, and says so", async () => {
    const rig = await ready(new Board());
    await assert.rejects(rig.outcome(rig.client.call("blink", {}, { timeoutMs: 60_000 })), {
      code: "unavailable",
      message: /^greenhouse offers no settings or commands, so nothing was sent/,
    });
    assert.ok(rig.now < 3000);
    const silent = Object.assign(new Rig(scale()), { toHost: lose });
    await assert.rejects(silent.outcome(silent.client.offer()), /no board was heard on \/dev\/tty0 within 5 s/);
    assert.deepEqual([...rig.written, ...silent.written], []);
  });

  it("sends nothing once another app runs, though it has the same run number and its start was not heard", async () => {
    for (const reopened of [false, true]) {
      const rig = await (await ready(scale())).pass(4000);
      rig.boards[0] = Object.assign(new Board({ name: "scale" }), { receive: () => [] });
      rig.boards[0].heartbeat();
      if (reopened) rig.receiver.source(0).opened();
      await rig.pass(reopened ? 0 : 3000);
      await assert.rejects(rig.outcome(rig.client.get("tuning", { timeoutMs: 20_000 })), /offers no settings/);
      assert.deepEqual(rig.written, []);
    }
  });

  it("fetches what it missed: descriptions after a late start, and changes with their own times", async () => {
    const rig = new Rig(scale([], { uptime: 70 * 86_400_000 }));
    const [board] = rig.boards;
    board.items[0].since = 5000;
    board.boot();
    await rig.pass(1500);
    assert.equal(rig.client.knownOffers()[0].items.length, 4);
    board.assign(Tuning, { gain: 2 });
    board.assign(Tuning, { gain: 3 });
    const changedAt = board.uptime;
    await rig.pass(1000);
    assert.deepEqual(
      rig.settings.map(({ value, missed, uptimeMs }) => [value.gain, missed, uptimeMs]),
      [
        [1, 0, 5000],
        [3, 1, changedAt],
      ],
    );
    const sent = rig.written.length;
    await rig.pass(10_000);
    assert.equal(rig.written.length, sent);
  });

  it("says whether a call that timed out may have run", async () => {
    const ran = [];
    const rig = await ready(scale(ran));
    const { toBoard } = rig;
    rig.toBoard = lose;
    const blink = () => rig.outcome(rig.client.call("blink", { times: 1 }, { timeoutMs: 2000 }));
    await assert.rejects(blink(), { code: "unavailable", message: /within 2 s, and the command blink did not run/ });
    Object.assign(rig, { toBoard, toHost: (bytes) => (ran.length > 0 ? [] : [[0, bytes]]) });
    await assert.rejects(blink(), { code: "unknown", message: /^timed out.*the outcome is unknown/ });
    assert.ok(rig.written.filter((request) => kindOf(request) === 0x1e).length > 3);
    assert.equal(ran.length, 1);
  });

  it("does not run a call on a rebooted board, even if all its requests arrive there under the same run number", async () => {
    const ran = [];
    const rig = await ready(scale(ran));
    rig.toBoard = (bytes) => (kindOf(Buffer.from(bytes)) === 0x1e ? [] : [[0, bytes]]);
    const [first, queued] = [1, 2].map((times) => rig.client.call("blink", { times }));
    queued.catch(() => {});
    await rig.pass(400);
    rig.boot(scale(ran));
    await assert.rejects(rig.outcome(first), { code: "unknown", message: /rebooted before it answered/ });
    await assert.rejects(rig.outcome(queued), {
      code: "unavailable",
      message: /has rebooted, so the command blink did not run/,
    });
    rig.boards[0].receive(Buffer.concat(rig.written));
    assert.deepEqual(ran, []);
  });

  it("needs the device's name if there are several boards", async () => {
    const ran = [];
    const rig = new Rig(scale(ran), scale(ran, { name: "oven", run: 7 }));
    const called = rig.client.call("blink", { times: 1 }, { device: "oven" });
    await rig.boot().boot(rig.boards[1], 1).outcome(called);
    await assert.rejects(rig.outcome(rig.client.call("blink", { times: 2 })), {
      message: "there are several boards, so name the device. The boards are: scale on /dev/tty0, oven on /dev/tty1.",
    });
    assert.deepEqual(
      ran.map(({ board }) => board.name),
      ["oven"],
    );
  });

  it("matches the caller's types to the board's by name", async () => {
    const ran = [];
    const rig = await ready(scale(ran));
    const board = typedControl(async () => rig.client);
    const Newer = record("tuning", { factor: f64({ aliases: ["gain"], max: 5 }), added: u8({ default: 4 }) });
    assert.deepEqual(await rig.outcome(board.set(Newer, { factor: 2 })), { factor: 2, added: 4 });
    assert.deepEqual(await rig.outcome(board.get(Tuning)), { ...Tuning.create(), gain: 2 });
    const Shorter = record("answer", { n: f64() });
    assert.deepEqual(await rig.outcome(board.call(Echo, { n: 5 }, Shorter, { device: "scale" })), { n: 5 });
    await rig.outcome(board.call(record("blink", { times: u32({ default: 2 }), colour: text({ default: "red" }) })));
    assert.deepEqual([ran[1].times, ran[1].onMs], [2, 100]);

    const sent = rig.written.length;
    for (const [request, message] of [
      [() => board.set(Newer, { factor: 6 }), "tuning.factor: 6 is above the max of 5"],
      [() => board.set(Newer, { added: 1 }), /there is no field "added"/],
      [
        () => board.set(record("tuning", { periodMs: u16({ unit: "s" }) }), { periodMs: 20 }),
        /the board has it in "ms"/,
      ],
      [() => board.call(record("blink", { times: u8(), onMs: f32() }), { times: 1, onMs: 0.5 }), /expected an integer/],
      [() => board.call(Blink, { times: 1 }, Echoed), /has no reply/],
      [() => board.call(Echo, { n: 1 }, record("echoed", { m: u8() })), /the board has no such field/],
    ]) {
      await assert.rejects(rig.outcome(request()), { code: "invalid", message });
    }
    assert.equal(rig.written.length, sent);
  });

  it("reads FIELD=VALUE", () => {
    const read = (...words) => valuesFromText(Tuning, words);
    assert.deepEqual(read("gain=.5", "limits.on=on", "limits.low=-1", "offsets=4,5,0x10", "place=a=1", "mode=fast"), {
      gain: 0.5,
      limits: { on: true, low: -1 },
      offsets: [4, 5, 16],
      place: "a=1",
      mode: "fast",
    });
    assert.deepEqual([...read("offsets[1]=7").offsets], [undefined, 7, undefined]);
    assert.deepEqual(read("gain=", "periodMs=1,5", "place=007"), { gain: "", periodMs: "1,5", place: "007" });
    assert.throws(() => read("gain"), /write "gain" as FIELD=VALUE/);
    assert.throws(() => read("gain=1", "gain=2"), /tuning.gain: it is given twice/);
    assert.throws(() => read("offsets[3]=1"), /it has the items \[0\] to \[2\]/);
    assert.throws(() => read("gains=1"), /there is no field "gains"/);
  });

  it("keeps its promises under loss, damage, duplication, delay and reboots", async () => {
    const outcomes = {};
    for (let seed = 1; seed <= 20; seed++) {
      const draw = random(seed);
      const ran = [];
      const rig = await ready(scale(ran));
      const spoil = (bytes) => Uint8Array.from(bytes).with(draw() * bytes.length, draw() * 256);
      const faulty = (bytes) =>
        Array.from({ length: draw() < 0.15 ? 0 : draw() < 0.2 ? 2 : 1 }, () => [
          draw() < 0.2 ? draw() * 1500 : 0,
          draw() < 0.1 ? (draw() < 0.5 ? spoil(bytes) : bytes.subarray(0, draw() * bytes.length)) : bytes,
        ]);
      Object.assign(rig, { toBoard: faulty, toHost: faulty });
      const sometimesReboot = () => {
        if (draw() < 0.003) rig.boot(scale(ran, { run: seed % 2 ? 0x1234 : Math.floor(draw() * 0x10000) }));
      };
      // The board at the moment when each call was first sent.
      const [meantFor, results] = [[], []];
      for (let n = 0; n < 20; n++) {
        rig.toBoard = (bytes) => {
          if (kindOf(Buffer.from(bytes)) === 0x1e) meantFor[n] ??= rig.boards[0];
          return faulty(bytes);
        };
        const call = rig.client.call("echo", { n, words: `call ${n}` }, { timeoutMs: 1500 });
        results.push(await rig.outcome(call, sometimesReboot).catch((error) => error));
      }
      await rig.pass(2000);
      results.forEach((result, n) => {
        const runs = ran.filter((each) => each.n === n);
        const outcome = result instanceof Error ? result.code : "reply";
        const allowed = { reply: [1], unavailable: [0], unknown: [0, 1] }[outcome];
        assert.ok(allowed?.includes(runs.length), `seed ${seed}: call ${n} ran ${runs.length} times: ${result}`);
        assert.ok(
          runs.every(({ board }) => board === meantFor[n]),
          `seed ${seed}: call ${n} ran after a reboot`,
        );
        if (outcome === "reply") assert.deepEqual(result, { n, words: `call ${n}` });
        outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
      });
    }
    assert.ok(outcomes.reply > 150 && outcomes.unknown > 10 && outcomes.unavailable > 10, JSON.stringify(outcomes));
  });

  it("gives every change of settings once and in order, with a fifth of the frames lost each way", async () => {
    for (let seed = 1; seed <= 10; seed++) {
      const draw = random(seed);
      const rig = await ready(scale());
      rig.toBoard = rig.toHost = (bytes) => (draw() < 0.2 ? [] : [[0, bytes]]);
      const periods = Array.from({ length: 15 }, (_, i) => 10 + i);
      const all = periods.map((periodMs) => rig.client.set("tuning", { periodMs }, { timeoutMs: 120_000 }));
      assert.deepEqual(
        (await rig.outcome(Promise.all(all))).map(({ periodMs }) => periodMs),
        periods,
      );
      await rig.pass(3000);
      assert.deepEqual(
        rig.settings.map(({ value, missed }) => [value.periodMs, missed]),
        [250, ...periods].map((each) => [each, 0]),
      );
    }
  });
});
