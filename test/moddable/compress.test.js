import assert from "node:assert/strict";
import { f32, f64, i8, i16, record, u32 } from "wirebind";
import { readLog } from "wirebind/host";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { bundleForXs } from "#host/toolchain/moddable/engine";
import { SimulatedBoard, seeded } from "#host/toolchain/simulate/board";
import { compressFrame } from "#host/toolchain/simulate/compress";
import { AT_BODY, AT_KIND } from "#protocol/wire/constants";
import { fingerprintOf } from "#protocol/wire/schema-codec";
import { countsOf, imuRows, Raw } from "../support/imu.js";
import { collect } from "../support/recording.js";
import { COMPILE_TIMEOUT_MS } from "../support/xs/run.js";
import { appOf, framesOf, stream } from "./support.js";

/** The frames of records in a capture. */
function recordFrames(bytes) {
  const frames = framesOf(bytes).map(({ at, size }) => bytes.subarray(at, at + size));
  return frames.filter((frame) => (frame[AT_KIND] & 15) > 1 && (frame[AT_KIND] & 15) < 6);
}

describe("compress on XS", function () {
  this.timeout(COMPILE_TIMEOUT_MS);

  it("sends the IMU recording as six i16 in at most 7 bytes a record, as `simulate` does", async () => {
    const { recorded, rows } = imuRows();
    const counts = rows.map(countsOf);
    const statements = `const link = openLink(), stream = link.stream(Raw, { batch: 32, compress: true }), r = Raw.create();
      let at = 0;
      const stop = every(5, () => {
        for (const name in r) r[name] = all[at++];
        stream.write(r);
        if (at === all.length) { stop(); link.close(); }
      });`;
    const all = Int16Array.from(counts.flat());
    const { bytes, values } = await stream({ Raw }, `const all = new Int16Array(input()); ${statements}`, all);
    assert.deepEqual(values.map(Object.values), counts);
    if (recorded) assert.ok(bytes.length <= 7 * rows.length, `${bytes.length / rows.length} bytes a record`);

    const source = `import { every, openLink } from "wirebind/device"; import { Raw } from "./app.records";
      const all = [${all.subarray(0, 6 * 640)}]; ${statements}`;
    const sent = [];
    const { code } = await compileEspruino({ source, types: { Raw } });
    new SimulatedBoard(code, { output: (frame) => sent.push(frame), uncaught: assert.ifError }).runUntil(5 * 640);
    // The run is drawn at random, and the checksum covers it.
    const bodies = (capture) => recordFrames(capture).map((frame) => [frame[AT_KIND], frame.subarray(AT_BODY, -4)]);
    assert.deepEqual(bodies(Buffer.concat(sent)), bodies(bytes).slice(0, 20));
  });

  it("gives the compressed form of each plain frame where that is smaller, for batches and samples", async () => {
    const types = {
      Mixed: record("mixed", { a: f64(), b: f32(), c: u32(), d: i16(), e: i8() }),
      Axes: record("axes", { x: i16(), y: i16() }),
      Wide: record("wide", { x: u32() }),
    };
    // Each stretch of 400 has noise of its own size, from none to all 32 bits.
    const draw = seeded(3);
    const noise = Uint32Array.from({ length: 33 * 400 }, (_, i) => draw() * 2 ** Math.floor(i / 400));
    const app = (compress) => `const link = openLink({ queueBytes: 1024 }), all = new Uint32Array(input());
      const compress = JSON.parse("${compress}");
      const mixed = link.stream(Mixed, { batch: 20, compress }), axes = link.stream(Axes, { compress });
      const wide = link.stream(Wide, { batch: 3, compress });
      wire.fifo = 4096; advance(1);
      for (let at = 0; at < all.length; at += 400) {
        for (const n of all.subarray(at, at + 25)) {
          mixed.write({ a: n / 3, b: -n, c: n, d: (n << 16) >> 16, e: (n << 24) >> 24 });
          advance(1 + (n % 3));
        }
        mixed.flush();
        advance(1);
        axes.write({ x: 1, y: 2 });
        axes.writeSamples(Int16Array.from(all.subarray(at, at + 300)), 1);
        advance(1);
        wide.write({ x: at });
        wide.writeSamples(all.subarray(at, at + 1 + (at % 97)), 1);
        advance(1);
      }
      link.close();`;
    const [plain, packed] = await Promise.all([false, true].map((compress) => stream(types, app(compress), noise)));
    assert.ok(plain.report.complete && packed.report.complete);
    assert.deepEqual(packed.values, plain.values);

    const frames = recordFrames(plain.bytes);
    const seqOf = (frame) => frame.readUInt32LE(13);
    const expected = frames.map((frame, i) => {
      const next = frames.slice(i + 1).find((other) => other.readUInt32LE(9) === frame.readUInt32LE(9));
      const { name } = Object.values(types).find((type) => fingerprintOf(type) === frame.readUInt32LE(9));
      const records = (next ? seqOf(next) : plain.counts[name].records) - seqOf(frame);
      return Buffer.from((frame[AT_KIND] !== 0x12 && compressFrame(frame, records)) || frame);
    });
    assert.deepEqual(recordFrames(packed.bytes), expected);
    assert.deepEqual(new Set(expected.map((frame) => frame[AT_KIND])), new Set([0x12, 0x13, 0x14, 0x23, 0x24]));
  });

  it("brings floats to the host's columns bit for bit, with the sign of zero and the payload of NaN", async () => {
    const types = { Singles: record("singles", { x: f32() }), Doubles: record("doubles", { x: f64() }) };
    // As a float, or as the high half of a double: -0, the least number, infinity, and quiet and signalling NaNs.
    const edges = [0x80000000, 0, 1, 0x7f800000, 0x7ff00000, 0x7fc12345, 0xfffabcde, 0x7f800001, 0x7ff00001];
    const words = Uint32Array.from(edges.flatMap((word) => [0, word, ...Array(32).fill(word)]));
    const { bytes } = await stream(
      types,
      `const link = openLink();
      link.stream(Singles, { compress: true }).writeSamples(new Float32Array(input()), 1);
      link.stream(Doubles, { compress: true }).writeSamples(new Float64Array(input()), 1);
      link.close();`,
      words,
    );
    assert.deepEqual(
      recordFrames(bytes).map((frame) => frame[AT_KIND]),
      [0x24, 0x24],
    );
    for (const type of Object.values(types)) {
      const chunks = await collect(readLog(bytes).columns(type));
      const found = chunks.flatMap(({ value }) => [...new Uint32Array(value.x.slice().buffer)]);
      assert.deepEqual(found, [...words], type.name);
    }
  });

  it("keeps to its buffers when the queue is tiny, or grows later", async () => {
    const { values, report } = await stream(
      { Raw, Big: record("big", { x: f64() }) },
      `const link = openLink({ queueBytes: 1 }), raw = link.stream(Raw, { compress: true });
      advance(1);
      raw.writeSamples(new Int16Array(6).fill(1), 1);
      link.stream(Big, { batch: 400 });
      raw.writeSamples(new Int16Array(6 * 50).fill(1), 1);
      link.close();`,
    );
    assert.deepEqual([values.flatMap(Object.values), report.complete], [Array(6 * 51).fill(1), true]);
  });

  it("is linked only into an app that may use it", async () => {
    const names = async (options) => {
      const { code, runtime } = await bundleForXs(appOf({ Raw }, `openLink().stream(Raw, ${options});`));
      return (code + runtime).includes("wirebind_stream_compress");
    };
    assert.deepEqual([await names("{ batch: 8 }"), await names("{ batch: 8, compress: true }")], [false, true]);
  });
});
