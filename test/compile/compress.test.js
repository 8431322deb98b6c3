import assert from "node:assert/strict";
import { i16, optional, record } from "wirebind";
import { findUses, marker } from "#host/toolchain/compile/usage";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { SimulatedBoard } from "#host/toolchain/simulate/board";
import { openRecordBoard } from "#host/toolchain/simulate/record-board";
import { AT_KIND } from "#protocol/wire/constants";
import { countsOf, imuRows, Raw } from "../support/imu.js";
import { receive } from "../support/receive.js";

describe("the option compress", () => {
  it("is built in only for a type that may use it", () => {
    const cases = [
      ["link.stream(T, { batch: 8 }); const compress = 1;", false, false],
      ["link.stream(T, { batch: 8, compress: false })", false, false],
      ["link.stream(T, { compress: true })", false, false],
      ["link.stream(T, { batch: 8, compress: true })", true, true],
      ["link.stream(T, { compress: true }).writeSamples(block, 1)", true, true],
      ["link.stream(T, { batch: 8, compress: slow })", true, undefined],
      ["link.stream(T, { batch: 8, compress: true }); other.stream(T, { batch: 8 })", true, undefined],
      ["const options = { batch: 8, compress: true }; link.stream(T, options)", true, undefined],
      ["const options = { batch: 8 }; link.stream(T, options)", false, undefined],
    ];
    for (const [code, may, fixed] of cases) {
      const uses = findUses(`var T = "${marker(0)}"; ${code}`).get(0);
      assert.deepEqual([uses.compress, uses.fixed?.compress], [may, fixed], code);
    }
  });

  it("on the simulated board compresses the batches and samples of the streams that first asked for it", async () => {
    const names = ["Batched", "Computed", "Late", "Single", "Sampled"];
    const types = Object.fromEntries(names.map((name) => [name, record(name, { x: i16() })]));
    types.Variable = record("Variable", { x: optional(i16()) });
    const source = `import { openLink } from "wirebind/device";
      import { ${Object.keys(types)} } from "./app.records";
      const link = openLink();
      link.stream(Late, { batch: 32 });
      const streams = [
        link.stream(Batched, { batch: 32, compress: true }),
        link.stream(Computed, { batch: 32, compress: Math.random() < 2 }),
        link.stream(Late, { batch: 32, compress: true }),
        link.stream(Single, { compress: true }),
        link.stream(Variable, { batch: 32, compress: true }),
      ];
      for (const stream of streams) for (let x = 0; x < 32; x++) stream.write({ x });
      const block = new Int16Array(32);
      for (let x = 0; x < 32; x++) block[x] = x;
      link.stream(Sampled, { compress: true }).writeSamples(block, 1);`;
    const frames = [];
    const { code } = await compileEspruino({ source, types });
    new SimulatedBoard(code, { output: (bytes) => frames.push(bytes), uncaught: assert.ifError }).stop();
    const kinds = frames.map((frame) => frame[AT_KIND]).filter((kind) => kind > 0x11);
    assert.deepEqual(kinds, [0x23, 0x23, 0x13, ...Array(32).fill(0x12), 0x15, 0x24]);
    const { records, report } = receive(frames);
    assert.deepEqual([records.length, report.complete], [6 * 32, true]);
    assert.ok(records.every(({ seq, value }) => value.x === seq));
  });

  it("sends the IMU recording as six i16 in at most 7 bytes a record, all that the board sends included", async function () {
    const { recorded, rows } = imuRows();
    if (!recorded) this.skip();
    const frames = [];
    const output = (bytes) => frames.push(bytes);
    const board = await openRecordBoard(Raw, { name: "imu", batch: 32, compress: true, output });
    const values = rows.map((row) => {
      const entries = countsOf(row).map((count, axis) => [Raw.fields[axis].name, count]);
      board.write(Object.fromEntries(entries), row[0] * 1000);
      return Object.fromEntries(entries);
    });
    board.close();
    assert.deepEqual(
      receive(frames).records.map(({ value }) => value),
      values,
    );
    const each = Buffer.concat(frames).length / rows.length;
    assert.ok(each <= 7, `${each} bytes`);
  });
});
