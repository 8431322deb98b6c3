import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { decodeMultiple } from "cbor-x";
import { array, f32, i16, optional, record, text, u8, u16 } from "wirebind";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { SimulatedBoard } from "#host/toolchain/simulate/board";
import { openRecordBoard } from "#host/toolchain/simulate/record-board";
import { KIND_CALL, KIND_OPEN } from "#protocol/wire/constants";
import { controlFrame, encodeRequest } from "#protocol/wire/control";
import { maskOf, packFlat } from "#protocol/wire/flat";
import { explainRefusal, readRefusal } from "#protocol/wire/refusal";
import { Board } from "../support/board.js";
import { ControlBoard } from "../support/control-board.js";
import { root } from "../support/paths.js";
import { receive } from "../support/receive.js";

const page = readFileSync(join(root, "docs/wire-format.md"), "utf8");

/** The annotated frames, by the word after their `#`. */
const examples = Object.fromEntries(
  [...page.matchAll(/^# (\w+):.*\n((?:[0-9a-f]{2}\b.*\n)+)/gm)].map(([, name, lines]) => {
    const hex = lines.match(/^([0-9a-f]{2}\b {0,2})+/gm).join("");
    return [name, Buffer.from(hex.replaceAll(" ", ""), "hex")];
  }),
);

describe("docs/wire-format.md", () => {
  const Air = record("air", { t: f32({ unit: "Cel" }), rh: u8() });
  const Level = record("level", { x: i16() });
  const Note = record("note", { text: text({ max: 8 }), code: optional(u8()) });

  it("has examples that read as they say", () => {
    const { schema, single, batch, heartbeat, samples, variable } = examples;
    const schemas = [Level, Note].map((type) => new Board({ uptime: 1000 }).schema(type));
    const { records, report } = receive(schema, schemas, single, batch, heartbeat, samples, variable);
    assert.deepEqual(
      records.map(({ device, uptimeMs, value }) => [device, uptimeMs, value]),
      [
        ["shed", 1000, { t: 21.5, rh: 40 }],
        ["shed", 1100, { t: 1, rh: 41 }],
        ["shed", 1200, { t: -2, rh: 42 }],
        ["shed", 1197.5, { x: 1 }],
        ["shed", 1200, { x: -1 }],
        ["shed", 1200, { text: "é" }],
      ],
    );
    assert.deepEqual([report.problems, report.streams[0].dropped, report.streams[0].refused], [[], 2, 1]);
    assert.deepEqual(new Board({ uptime: 1000 }).schema(Air), schema);
  });

  it("has a compressed batch that reads as it says, and is made of the numbers that it lists", () => {
    const { compressed } = examples;
    const levels = page
      .match(/^# compressed: x is (.*), from/m)[1]
      .split(", ")
      .map(Number);
    const { records } = receive(new Board({ uptime: 1000 }).announce(Level), compressed);
    assert.deepEqual(
      records.map(({ uptimeMs, value }) => [uptimeMs, value.x]),
      levels.map((x, i) => [1110 + 10 * i, x]),
    );
    const values = levels.map((x) => ({ x }));
    const [plain, written] = [false, true].map((compress) =>
      new Board({ uptime: 1200, compress }).batch(Level, values, 10),
    );
    assert.deepEqual(written, compressed);
    assert.ok(page.includes(`take ${compressed.length} bytes in place of ${plain.length}`));

    const numbers = page
      .match(/(?<=^\| `)\d+:[\d: ]+/gm)
      .flatMap((cell) => cell.split(" ").map((pair) => pair.split(":")));
    const bits = numbers.flatMap(([value, width]) => Array.from({ length: width }, (_, bit) => (value >> bit) & 1));
    const [[, body]] = decodeMultiple(compressed);
    assert.deepEqual(
      [...body].flatMap((byte) => Array.from({ length: 8 }, (_, bit) => (byte >> bit) & 1)),
      bits,
    );
  });

  it("has a refusal that reads as it says", () => {
    const { schema, single, batch, heartbeat, refusal } = examples;
    const { report } = receive(schema, single, batch, heartbeat, refusal);
    assert.deepEqual([report.problems, report.streams[0].dropped, report.streams[0].refused], [[], 2, 2]);
    const [[, body]] = decodeMultiple(refusal);
    const explained = explainRefusal(Air, readRefusal(body[3][0]));
    assert.deepEqual(explained, { field: "air.rh", reason: "40.5 is not a whole number" });
  });

  it("has a change of settings that goes as it says", () => {
    const Rate = record("rate", { ms: u16({ min: 10, default: 250 }), on: u8() });
    const { offer, description, open, ticket, call, settings, reply } = examples;
    const board = new ControlBoard({ settings: [Rate] });
    const heartbeat = board.heartbeat();
    board.uptime = 1000;
    const [item] = board.items;
    assert.deepEqual([board.offer(), board.describe(item).subarray(0, description.length)], [offer, description]);
    const opening = { kind: KIND_OPEN, run: board.run, seq: 0x01020304 };
    const calling = { kind: KIND_CALL, run: board.run, fingerprint: item.id, seq: opening.seq + 1000 };
    const change = [...packFlat(Rate, { ms: 100 }), ...maskOf(Rate, { ms: 100 })];
    assert.deepEqual(
      [controlFrame(opening), controlFrame(calling, change)].map((frame) => Buffer.from(frame)),
      [open, call],
    );
    assert.ok(page.includes(Buffer.from(encodeRequest(opening)).toString().replaceAll("\x1b", "ESC")));
    assert.deepEqual(board.receive(encodeRequest(opening)), ticket);
    assert.deepEqual(board.receive(encodeRequest(calling, change)), Buffer.concat([settings, reply]));
    const { events, report } = receive(heartbeat, offer, description, ticket, settings, reply);
    assert.deepEqual(
      events
        .filter(({ kind }) => kind === "settings")
        .map(({ value, revision, uptimeMs }) => [value, revision, uptimeMs]),
      [[{ ms: 100, on: 0 }, 1, 1000]],
    );
    assert.deepEqual([report.problems, decodeMultiple(Buffer.concat([offer, description, reply])).length], [[], 3]);
  });

  it("has the sizes that the generated writer gives, within the budgets", async () => {
    const types = {
      "a u16 and eight f32": record("nine", { id: u16(), values: array(f32(), 8) }),
      "six i16": record("six", { values: array(i16(), 6) }),
    };
    const rows = [...page.matchAll(/^\| (.*(?:f32|i16)) \| (\d+) \| (\d+) \| ([\d.]+) \|$/gm)];
    assert.equal(rows.length, 3);
    for (const [i, [, name, batch, frameBytes, each]] of rows.entries()) {
      const sent = [];
      const board = await openRecordBoard(types[name], {
        name: "a",
        batch: Number(batch),
        output: (bytes) => sent.push(bytes),
      });
      for (let n = 0; n < batch; n++) board.write(types[name].create(), n);
      const { length } = sent.at(-1);
      assert.deepEqual([length, (length / batch).toFixed(1)], [Number(frameBytes), each]);
      assert.ok(length / batch <= [68, 40, 15.5][i]);
    }
  });

  it("is right that cbor-x reads a capture to its last byte, and that upkeep takes under 2% of the link", async () => {
    const { code } = await compileEspruino(join(root, "examples/weather-station/main.ts"));
    const frames = [];
    const board = new SimulatedBoard(code, { seed: 1, output: (bytes) => frames.push(bytes) });
    board.runUntil(60_000);
    board.stop();
    const items = decodeMultiple(Buffer.concat(frames));
    assert.equal(items.length, frames.length);
    assert.deepEqual(Buffer.from(items.at(-1)[2]), frames.at(-1).subarray(-4));
    const single = items.find(([head]) => head[1] === 0x12)[1];
    assert.deepEqual([single[0].constructor, single[1]], [Float32Array, Uint16Array.of(7)]);
    const upkeep = frames.filter((frame) => frame[3] <= 0x11).reduce((sum, frame) => sum + frame.length, 0);
    assert.ok(upkeep / 60 / 11_520 < 0.02, `${upkeep / 60} bytes a second`);
  });
});
