import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { array, f32, record, u8, u16 } from "wirebind";
import { Desk } from "#host/dashboard/control/desk";
import { formOf } from "#host/dashboard/control/forms";
import { EARLIER, PRESENT } from "#host/dashboard/data/series";
import { SettingsHistory } from "#host/dashboard/data/settings";
import { FileDataset } from "#host/dashboard/file-dataset";
import { ControlGate } from "#host/dashboard/server/control";
import { serve } from "#host/dashboard/server/server";
import { describeCommand } from "#protocol/wire/description";
import { Rig, scale, Tuning } from "../control/rig.js";
import { clientOf, Tank, tank } from "../support/dashboard.js";
import { useLive } from "../support/live.js";
import { tempDir } from "../support/paths.js";
import { START, writeLog } from "../support/recording.js";

const ALL = { from: Number.NEGATIVE_INFINITY, to: Number.POSITIVE_INFINITY };

describe("the dashboard's history of settings", () => {
  const live = useLive();
  const gain = (time, text, missed = 0) => {
    return { device: "scale", type: "tuning", time, missed, entries: [{ name: "gain", label: "Gain", text }] };
  };

  /** Two changes, then a reboot that brings back the defaults, then one that changes nothing. */
  function* arrivals() {
    for (const run of [1, 2, 3]) {
      const board = scale([], { run });
      const at = (uptime) => {
        board.uptime = uptime;
        return 10_000 * (run - 1) + uptime;
      };
      yield [at(0), Buffer.concat([board.boot(), board.schema(Tank)])];
      for (let second = 1; second < 10; second++) {
        yield [at(1000 * second), Buffer.concat([board.tick(), board.write(Tank, tank())])];
        if (run === 1 && second === 2) yield [at(2500), board.assign(Tuning, { gain: 1.02 })];
        if (run === 1 && second === 6) yield [at(6500), board.assign(Tuning, { place: "", offsets: [1, 9, 3] })];
      }
    }
  }

  for (const [kind, start] of [
    ["log", START],
    ["raw capture", 0],
  ]) {
    it(`marks each change in a ${kind}, and knows the values at any time`, async () => {
      const path = join(tempDir(), "run");
      if (start) await writeLog(path, arrivals());
      else writeFileSync(path, Buffer.concat([...arrivals()].map(([, bytes]) => bytes)));
      const dataset = await FileDataset.open([path]);
      await dataset.load(() => {});
      const dashboard = await serve(dataset, { port: 0 });
      live.later(() => dataset.close());
      live.later(() => dashboard.close());
      const { get } = clientOf(dashboard.url);

      const { changes } = await get("/api/plot", { device: "scale", type: "tank" });
      assert.deepEqual(
        changes.map(({ time, text }) => [time - start, text]),
        [
          [2500, "gain 1 → 1.02"],
          [6500, 'offsets 1 2 → 9, place shed → ""'],
          [10_000, 'gain 1.02 → 1, offsets 1 9 → 2, place "" → shed'],
        ],
      );
      const gainAt = async (to) => {
        const [{ latest, earlier = latest }] = (await get("/api/controls", { to: start + to })).settings;
        return earlier?.[1].text;
      };
      assert.deepEqual(await Promise.all([-1, 2499, 2500, 25_000].map(gainAt)), [undefined, "1", "1.02", "1"]);
    });
  }

  it("joins a log's earlier sessions to the present one, whichever is read first", () => {
    for (const [before, texts] of [
      ["2", []],
      ["1", ["Gain 1 → 2"]],
    ]) {
      const history = new SettingsHistory();
      history.add(gain(20, "2"), PRESENT);
      history.add(gain(10, before), EARLIER);
      assert.deepEqual(
        history.states(ALL)[0].changes.map(({ text }) => text),
        texts,
      );
    }
  });

  it("tells of changes that did not arrive, and adds up those that share a pixel", () => {
    const history = new SettingsHistory();
    for (const each of [gain(0, "1"), gain(10, "2"), gain(11, "3"), gain(500, "3", 2)]) history.add(each, PRESENT);
    assert.deepEqual(history.marks("scale", { from: 0, to: 1000 }, 10), [
      { time: 11, text: "Gain 2 → 3", count: 2 },
      { time: 500, text: "after 2 changes that did not arrive", count: 1 },
    ]);
    assert.deepEqual(history.marks("another", { from: 0, to: 1000 }, 10), []);
  });

  it("lets the oldest changes go, and then claims no values for their time", () => {
    const history = new SettingsHistory();
    history.add(gain(0, "0"), EARLIER);
    for (let i = 1; i <= 60_000; i++) history.add(gain(i, String(i)), PRESENT);
    const [{ latest, earlier }] = history.states({ from: 0, to: 100 });
    assert.deepEqual([history.incomplete, latest[0].text, earlier], [true, "60000", null]);
  });
});

describe("the dashboard's forms", () => {
  async function start(...boards) {
    const rig = new Rig(...boards);
    for (const [id, board] of boards.entries()) rig.boot(board, id);
    await rig.pass(2100);
    const desk = new Desk(rig.client);
    const forms = desk.changedForms();
    const submission = (type, typed, device = "scale") => {
      const { id, fields } = forms.find((form) => form.type === type);
      return { device, id, texts: fields.map(({ name }) => typed[name] ?? null) };
    };
    return { rig, desk, forms, submission, submit: (...args) => rig.outcome(desk.submit(submission(...args))) };
  }

  it("are made from the schema, and only a command's defaults are filled in", async () => {
    const { desk, forms } = await start(scale());
    assert.deepEqual(
      forms[0].fields.map(({ name, unit = "", hint, choices }) => `${name} ${choices ?? hint} ${unit}`.trim()),
      [
        "periodMs 10 to 65535 ms",
        "gain 0.1 to 10",
        "limits.low -3276.8 to 3276.7, in steps of 0.1",
        "limits.on false,true",
        ...[0, 1, 2].map((i) => `offsets.${i} 0 to 255`),
        "mode slow,fast",
        "place up to 8 bytes",
      ],
    );
    assert.equal(desk.changedForms(), undefined);
    const Move = record("move", { to: f32(), speed: f32({ default: 0.1 }), via: array(u8(), 2, { default: [4, 5] }) });
    assert.deepEqual(
      formOf("arm", describeCommand(Move)).fields.map(({ text }) => text),
      ["", "0.1", "4", "5"],
    );
  });

  it("change only the fields that were edited, on the board that is named", async () => {
    const boards = [scale([], { name: "other", run: 7 }), scale()];
    const { submit } = await start(...boards);
    const { entries } = await submit("tuning", { "limits.low": "-1.26", "limits.on": "true", "offsets.1": "0x10" });
    assert.equal(entries.map(({ text }) => text).join(), "250,1,-1.3,true,1,16,3,slow,shed");
    assert.deepEqual(
      boards.map((board) => board.valuesOf(Tuning).offsets),
      [
        [1, 2, 3],
        [1, 16, 3],
      ],
    );
  });

  it("name the field that does not fit, and send nothing", async () => {
    const { rig, submit } = await start(scale());
    for (const [typed, field, message] of [
      [{ periodMs: "9" }, 0, "periodMs: 9 is outside the range 10 to 65535"],
      [{ periodMs: "20.5" }, 0, "periodMs: expected an integer, found 20.5"],
      [{ periodMs: "20", gain: " " }, 1, "gain: it needs a value"],
      [{ gain: "1,5" }, 1, 'gain: expected a number, found "1,5"'],
      [{ place: "Küchenö" }, 8, "place: has 9 bytes, and the max is 8"],
    ]) {
      assert.deepEqual(await submit("tuning", typed), { code: "invalid", message, field });
    }
    assert.deepEqual(rig.written, []);
  });

  it("tell a reply, the handler's error and an unknown outcome apart", async () => {
    const ran = [];
    const { rig, submit } = await start(scale(ran));
    const { entries } = await submit("echo", { n: "7", words: " +++repl " });
    assert.equal(entries.map(({ text }) => text).join(), "7, +++repl ");
    const jammed = await submit("jam", {});
    assert.deepEqual([jammed.code, /the motor is stuck/.test(jammed.message)], ["failed", true]);
    rig.toHost = (bytes) => (ran.length > 1 ? [] : [[0, bytes]]);
    assert.deepEqual([(await submit("blink", { times: "3" })).code, ran.length], ["unknown", 2]);
  });

  it("do not reach a board that has been flashed with another type", async () => {
    const flashed = await start(scale());
    const Seconds = record("tuning", { periodMs: u16({ unit: "s" }) });
    await flashed.rig.boot(scale([], { run: 2, settings: [Seconds] })).pass(2100);
    assert.equal((await flashed.submit("tuning", { periodMs: "500" })).code, "unavailable");
    assert.deepEqual(flashed.rig.written, []);
  });

  it("are refused by the listener's process too, without the flag", async () => {
    const { submission } = await start(scale());
    const desk = new Desk(undefined);
    assert.equal(desk.changedForms(), undefined);
    assert.match((await desk.submit(submission("jam", {}))).message, /--allow-control/);
  });
});

describe("the dashboard's gate", () => {
  const live = useLive();
  const form = { token: "1", device: "scale", id: 5, texts: ["1", null] };
  const boardsOf = (submitted) => ({
    forms: [],
    submit: async (submission) => ({ code: "done", entries: [submitted.push(submission)] }),
  });

  async function start(boards) {
    const path = join(tempDir(), "empty");
    writeFileSync(path, "");
    const dashboard = await serve(await FileDataset.open([path]), { port: 0 }, boards);
    live.later(() => dashboard.close());
    const { send } = clientOf(dashboard.url);
    return (body, headers, method = "POST") =>
      send("/api/controls", {
        method,
        body: JSON.stringify(body),
        headers: { "content-type": "application/json", ...headers },
      });
  }

  it("refuses every change without the flag", async () => {
    const { status, text } = await (await start())(form);
    assert.deepEqual([status, /--allow-control/.test(text)], [403, true]);
  });

  it("refuses other sites and malformed forms, and runs a repeated request once", async () => {
    const submitted = [];
    const post = await start(boardsOf(submitted));
    for (const [status, body, headers, method] of [
      [403, form, { origin: "http://example.com" }],
      [403, form, { origin: "null" }],
      [403, form, { host: "example.com" }],
      [403, form, { "sec-fetch-site": "same-site", "sec-fetch-dest": "document" }],
      [415, form, { "content-type": "text/plain" }],
      [404, undefined, {}, "OPTIONS"],
      [400, { ...form, texts: [1] }],
      [400, { ...form, token: undefined }],
    ]) {
      assert.equal((await post(body, headers, method)).status, status, JSON.stringify([body, headers]));
    }
    assert.deepEqual(submitted, []);
    const [first, again] = await Promise.all([post(form), post(form)]);
    assert.deepEqual([first.status, again.text, submitted.length], [200, first.text, 1]);
    await post({ ...form, token: "2" });
    assert.equal(submitted.length, 2);
  });

  it("needs a new secret on every address but loopback", async () => {
    const submitted = [];
    const gateOn = (address) => new ControlGate(boardsOf(submitted), address);
    for (const address of ["127.0.0.1", "::1"]) assert.equal(gateOn(address).mode, "on");
    const gates = ["0.0.0.0", "::", "192.0.2.1"].map(gateOn);
    for (const [i, gate] of gates.entries()) {
      for (const secret of [undefined, "", true, [gate.secret], gate.secret.slice(1), gates.at(i - 1).secret]) {
        assert.throws(() => gate.submit({ ...form, secret }), { status: 403 });
      }
      await gate.submit({ ...form, secret: gate.secret });
    }
    assert.equal(submitted.length, gates.length);
  });
});
