import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import * as w from "wirebind";
import { literal } from "#host/toolchain/compile/expressions";
import { KIND_OFFER, KIND_SCHEMA } from "#protocol/wire/constants";
import { compilePacker, compilerVersion, PACKER_FILE, sourceHash } from "../../scripts/build-packer.js";
import { run } from "../device/support.js";
import { DATA_ADDRESS, ESPRUINO_FIRMWARE, onEachFirmware, onFirmware } from "../support/espruino.js";
import { countsOf, Imu, imuRows, Raw } from "../support/imu.js";
import { Climate, Motion, Note } from "../support/receive.js";
import { framesOf } from "./host.js";
import { streams } from "./packer-cases.js";

describe("the native packer's machine code", () => {
  const kept = readFileSync(PACKER_FILE, "utf8");

  it("was compiled from today's C (run node scripts/build-packer.js)", () => {
    assert.equal(JSON.parse(kept).sources, sourceHash());
  });

  it("is what that compiler makes of it (needs the same arm-none-eabi-gcc)", function () {
    if (compilerVersion() !== JSON.parse(kept).compiler) this.skip();
    assert.equal(compilePacker(), kept);
  });
});

/** The app moves the clock itself. Only the plain writer asks for a checksum, so SUMS shows who made a frame. */
const rewrite = (code) =>
  `var NOW=1000.25,SUMS=0;Date.now=function(){return NOW};Math.random=function(){return 0.5};${code.replace("E.CRC32", "function(d){SUMS++;return E.CRC32(d)}")}`;

const recordFrames = (bytes) => framesOf(bytes).filter(({ kind }) => kind > KIND_SCHEMA && kind !== KIND_OFFER);

/** Runs an app with the packer and without, and checks that both send the same. Its result ends with SUMS. */
async function compare(types, body, options) {
  const [ours, plain] = await Promise.all(
    [true, false].map((native) => run("cortex", types, body, { rewrite, native, ...options })),
  );
  const hex = ({ bytes }) => framesOf(bytes).map((frame) => frame.bytes.toString("hex"));
  assert.deepEqual(ours.result.slice(0, -1), plain.result.slice(0, -1));
  assert.deepEqual(hex(ours), hex(plain));
  return { ...ours, natively: plain.result.at(-1) - ours.result.at(-1) };
}

const climate = "{ sensor: n & 255, temperature: n / 8, humidity: n % 100, mode: 'idle' }";
const TYPES = {
  Climate,
  Motion,
  Note,
  Notes: w.record("notes", { n: w.u8(), words: w.sequence(w.text({ max: 4 }), { max: 2 }) }),
};
const VALUE_AT = {
  climate: (n) => ({ sensor: n, temperature: n / 8, humidity: n % 100, mode: "idle" }),
  motion: (n) => ({ n, x: 0 - n, y: 3 }),
  note: (n) => ({ n, message: "é and more than a cell of text", code: n }),
  notes: (n) => ({ n, words: ["a", "bc"] }),
};

/** Streams of fixed and of variable size, each alone and in batches. */
const app = (body, options = "") => `const link = openLink(${options});
  const streams = [link.stream(Climate), link.stream(Motion, { batch: 4 }), link.stream(Note), link.stream(Notes, { batch: 4 })];
  const recordsAt = (n) => [
    ${climate}, { n, x: -n, y: 3 }, { n, message: "é and more than a cell of text", code: n }, { n, words: ["a", "bc"] },
  ];
  const writeAll = (n) => recordsAt(n).forEach((record, i) => streams[i].write(record));
  let noted;
  function finish() { link.close(); done([noted, SUMS]); }
  (() => { ${body}\n finish(); })();`;

const { rows, recorded } = imuRows();
const rawRows = rows.map(countsOf);
const RAW = Buffer.from(Int16Array.from(rawRows.flat()).buffer);

/** Sends `count` rows in batches, and then two blocks of samples. `source` gives the 500 rows from the byte `at`. */
const compressing = (source, count) => `const link = openLink({ resendBytes: 1000 }), r = Raw.create();
  const stream = link.stream(Raw, { batch: 32, compress: true }), floats = link.stream(Imu, { compress: true });
  let block;
  for (let at = 0; at < ${12 * count}; at += 6000) {
    block = new Int16Array(E.toArrayBuffer(${source}));
    for (var i = 0; i < block.length; NOW += 2.5) {
      ${Imu.fields.map(({ name }) => `r.${name} = block[i++];`).join("")}
      stream.write(r);
    }
  }
  stream.flush();
  stream.writeSamples(new Int16Array(block.buffer, 0, 900), 2.5);
  floats.writeSamples(new Float32Array(new Int16Array(block.buffer, 0, 240)), 2.5);
  link.close();
  done();`;

onEachFirmware("the native packer", () => {
  it("gives the plain writer's bytes and refusals for random types and values", async function () {
    this.timeout(600000);
    const runs = Number(process.env.SEEDS ?? 4);
    const seed = Number(process.env.SEED ?? 14);
    let nativeFrames = 0;
    for (const cases of fc.sample(fc.array(streams, { minLength: 4, maxLength: 4 }), { seed, numRuns: runs })) {
      const types = Object.fromEntries(cases.map(({ fields }, i) => [`T${i}`, w.record(`t${i}`, fields)]));
      const writes = cases.map(({ options, values }, i) => {
        const each = values.map(([source, ms]) => `write(${source}, ${ms});`);
        return `stream = link.stream(T${i}, ${literal(options)}); ${each.join("\n")} stream.flush();`;
      });
      const { natively } = await compare(
        types,
        `const link = openLink();
        let stream, results = "";
        global.HALF = 0.5;
        const bits = (high, low) => new Float64Array(new Uint32Array([low, high]).buffer)[0];
        const onFunction = (fields, f) => ((f = () => {}), Object.keys(fields).forEach((key) => (f[key] = fields[key])), f);
        function write(value, ms) { NOW += ms; results += +stream.write(value); }
        ${writes.join("\n")}
        link.close();
        done([results, SUMS]);`,
      );
      nativeFrames += natively;
    }
    assert.ok(nativeFrames >= runs, `${nativeFrames} frames`);
  });

  it("makes every frame of usual records itself", async () => {
    const { natively, bytes } = await compare(TYPES, app("for (let n = 0; n < 40; n++) writeAll(n);"));
    assert.deepEqual([natively, recordFrames(bytes).length], [2 * 40 + 2 * 10, 2 * 40 + 2 * 10]);
  });

  it("packs each kind of field itself, in records of fixed and of variable size", async () => {
    const fields = {
      big: w.u32(),
      least: w.i32(),
      precise: w.f64({ min: -1 }),
      scaled: w.u8({ scale: 0.5, offset: -40, max: 80 }),
      on: w.bool(),
      word: w.enumeration(["1", "é"]),
      points: w.array(w.record("point", { x: w.i8() }), 2),
      typed: w.array(w.f32(), 2),
    };
    const value = { big: 2 ** 32 - 1, least: -(2 ** 31), precise: 0.5, scaled: 21.5, on: true, word: "é" };
    Object.assign(value, { points: [{ x: -1 }, { x: 2 }], typed: [1, NaN] });
    const { natively, values } = await compare(
      { Fixed: w.record("fixed", fields), Varying: w.record("varying", { ...fields, more: w.optional(w.u8()) }) },
      `const link = openLink(), r = ${literal(value)};
      r.typed = new Float32Array(r.typed);
      link.stream(Fixed).write(r);
      link.stream(Varying).write(r);
      link.close();
      done([SUMS]);`,
    );
    assert.deepEqual(
      [natively, values[0], { more: undefined, ...values[1] }],
      [2, value, { more: undefined, ...value }],
    );
  });

  it("rounds scaled values at and beside each tie", async () => {
    const Scaled = w.record("scaled", { x: w.i32({ scale: 2 }) });
    const { natively, values } = await compare(
      { Scaled },
      `const link = openLink(), stream = link.stream(Scaled), x = new Float64Array(1), words = new Int32Array(x.buffer);
      for (const tie of [1, 3, 5, 65535, 2147483647, 4294967295, 0.5, 1e-300]) {
        for (const sign of [1, -1]) {
          for (const step of [-1, 0, 1]) {
            x[0] = tie * sign;
            if (step < 0 && !words[0]) words[1]--;
            words[0] += step;
            stream.write({ x: x[0] });
          }
        }
      }
      link.close();
      done([SUMS]);`,
    );
    assert.deepEqual(
      values.slice(6, 12).map(({ x }) => x),
      [2, 4, 4, -2, -2, -4],
    );
    assert.ok(natively > 30, `${natively}`);
  });

  it("takes no inherited key for an enumeration's value", async () => {
    const { result } = await compare(
      { Climate },
      `Object.prototype.cooling = 1;
      const link = openLink(), stream = link.stream(Climate), r = Climate.create();
      const taken = ["heating", "cooling", "toString", "idle\\0", 1].map((mode) => ((r.mode = mode), stream.write(r)));
      delete Object.prototype.cooling;
      link.close();
      done([taken, SUMS]);`,
    );
    assert.deepEqual(result[0], [true, false, false, false, false]);
  });

  it("is right when E.defrag moves its arrays, even during a write", async () => {
    const body = `global.JUNK = 0;
      // Old releases move no flat string, and of the other cells only the last.
      const where = () => streams.map(({ row, write }) => [E.getAddressOf(row, 1), E.getAddressOf(write)]).join();
      const before = where();
      for (let n = 0; n < 12; n++) {
        if (n === 5) global.DURING = () => E.defrag();
        writeAll(n);
        JUNK2.pop();
        if (n < 5) E.defrag();
      }
      if (before !== where()) print("moved");`;
    const junk =
      "var DURING=isNaN,JUNK=new Array(1500).fill(0),JUNK2=[];for(var I=0;I<36;I++)(I%3?JUNK:JUNK2).push(new Uint8Array(41+I));";
    const { natively, bytes, records } = await compare(
      TYPES,
      app(body, "{ port: { write(parts) { Serial1.write(parts); DURING(); } } }"),
      { rewrite: (code) => junk + rewrite(code).replace("return NOW", "DURING();return NOW") },
    );
    assert.deepEqual([natively, records.length, bytes.includes("moved\r\n")], [2 * 12 + 2 * 3, 4 * 12, true]);
  });

  for (const [doubt, from, to] of [
    ["has no table of functions", "process.env.EXPTR", "undefined"],
    ["is not a bare ARM", ".stackEndAddress", ".absent"],
    ["lays its cells out in another way", ".blocksize", ".blocksize+1"],
    ["holds the code outside its cells", /atob\([^)]*\)/, `E.memoryArea(${DATA_ADDRESS},2000)`],
    ["packs the known record wrongly", "a:-2", "a:-3"],
    ["has little memory left", /^/, "var FULL=[];while(process.memory(false).free>990)FULL.push(new Uint8Array(200));"],
  ]) {
    it(`leaves the work to the plain writer on a board that ${doubt}`, async () => {
      const { natively, records } = await compare(
        { Climate },
        `const link = openLink(), stream = link.stream(Climate);
        for (let n = 0; n < 5; n++) stream.write(${climate});
        link.close();
        done([SUMS]);`,
        { rewrite: (code) => rewrite(code.replace(from, to)) },
      );
      assert.deepEqual([natively, records.length], [0, 5]);
    });
  }

  it("sends no wrong value as the last cells run out, and goes on when there are some again", async () => {
    const { records, result } = await run(
      "cortex",
      TYPES,
      // Running out ends the callback, and only that.
      app(`const free = () => process.memory(false).free;
        const turn = (n) => {
          setTimeout(() => (global.FULL = undefined), 20);
          if (n > 131) return setTimeout(finish, 40);
          setTimeout(turn, 40, n + 1);
          const record = recordsAt(n)[n & 3], stream = streams[n & 3];
          global.FULL = [];
          if (n > 3 && n < 128) {
            while (free() > 200) FULL.push(new Uint8Array(1000));
            for (let left = free() - (n >> 2); left > 0; left--) FULL.push(0);
          }
          noted[n] = stream.write(record);
        };
        noted = new Uint8Array(132);
        return turn(0);`),
      { rewrite },
    );
    for (const { type, value } of records) assert.deepEqual(value, VALUE_AT[type](value.n ?? value.sensor), type);
    const arrived = records.map(({ value }) => value.n ?? value.sensor);
    const taken = Object.values(result[0]).flatMap((yes, n) => (yes ? [n] : []));
    assert.deepEqual(
      taken.filter((n) => !arrived.includes(n)),
      [],
    );
    assert.deepEqual([taken.slice(-4), new Set(arrived).size], [[128, 129, 130, 131], arrived.length]);
  });

  it("takes no value for absent because there is no cell to read it into", async () => {
    // Giving one of these a float takes one more cell, and no other on the way.
    const keys = Array.from({ length: 30 }, (_, n) => `k${n}`);
    const Lists = w.record("lists", {
      n: w.u8(),
      lists: w.sequence(w.sequence(w.optional(w.u8()), { max: 2 }), { max: 1 }),
    });
    const { values } = await run(
      "cortex",
      { Lists },
      `const link = openLink(), stream = link.stream(Lists, { batch: 40, maxDelayMs: 60000 }), r = { n: 0, lists: [[1, 2]] };
      const free = () => process.memory(false).free, more = { ${keys.map((key) => `${key}: 0`)} };
      setTimeout(() => (global.FULL = undefined), 500);
      setTimeout(() => { r.n = 99; stream.write(r); link.close(); done(); }, 600);
      setTimeout(() => {
        stream.write(r);
        global.FULL = [];
        while (free() > 200) FULL.push(new Uint8Array(1000));
        for (var left = free() - 10; left > 0; left--) FULL.push(0);
        ${keys.map((key, n) => `more.${key} = 0.5; r.n = ${n}; stream.write(r);`).join("")}
      }, 1);`,
    );
    assert.ok(values.length > 5 && values.at(-1).n === 99, `${values.length} records`);
    for (const { lists } of values) assert.deepEqual(lists, [[1, 2]]);
  });

  it("lets an app's own port keep variable-size frames for later", async () => {
    const { natively, values } = await compare(
      { Note },
      `const kept = [], link = openLink({ port: { write(parts) { kept.push(parts); } } }), stream = link.stream(Note);
      for (let n = 0; n < 3; n++) stream.write({ n, message: "abc".substr(n) });
      link.close();
      Serial1.write(kept);
      done([SUMS]);`,
    );
    assert.deepEqual([natively, values.map(({ message }) => message)], [3, ["abc", "bc", "c"]]);
  });

  it("compresses as the simulated board does", async () => {
    const body = compressing(`atob("${RAW.toString("base64", 0, 6000)}")`, 500);
    const [ours, simulated] = await Promise.all(
      ["cortex", "simulated"].map((engine) => run(engine, { Raw, Imu }, body, { rewrite })),
    );
    const frames = recordFrames(ours.bytes);
    assert.deepEqual(frames, recordFrames(simulated.bytes));
    assert.deepEqual(new Set(frames.map(({ kind }) => kind)), new Set([0x23, 0x24]));
  });
});

onFirmware("the native packer (ESPRUINO_FIRMWARE)", ESPRUINO_FIRMWARE, () => {
  it("sends the IMU recording as six i16 in at most 7 bytes a record", async function () {
    if (!recorded) this.skip();
    this.timeout(400000);
    const body = compressing(`E.memoryArea(${DATA_ADDRESS} + at, 6000)`, rawRows.length);
    const { values, bytes } = await run("cortex", { Raw, Imu }, body, { rewrite, data: RAW });
    assert.deepEqual(values.slice(0, rawRows.length).map(Object.values), rawRows);
    const batches = recordFrames(bytes).slice(0, rawRows.length / 32);
    const each = batches.reduce((sum, frame) => sum + frame.bytes.length, 0) / rawRows.length;
    assert.ok(each <= 7, `${each} bytes`);
  });
});
