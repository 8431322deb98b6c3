import assert from "node:assert/strict";
import { array, record, text, u8, u32 } from "wirebind";
import { compileHost } from "../support/xs/engine.js";
import { COMPILE_TIMEOUT_MS } from "../support/xs/run.js";
import { framesOf, stream } from "./support.js";

const Count = record("count", { n: u32() });
const Note = record("note", { n: u32(), message: text({ max: 20 }) });
const Block = record("block", { bytes: array(u8(), 8000) });

describe("the Moddable port", function () {
  this.timeout(COMPILE_TIMEOUT_MS);
  before(() => compileHost());

  for (const count of [1, 3, 40]) {
    it(`keeps ${count} schemas and the heartbeats under 2% of 115200 baud, and repeats the first soon`, async () => {
      const fields = Object.fromEntries([..."abcdefghi"].map((name) => [name, u8({ unit: "V" })]));
      const names = Array.from({ length: count }, (_, i) => `T${i}`);
      const types = Object.fromEntries(names.map((name) => [name, record(name, count > 3 ? { a: u8() } : fields)]));
      const opening = names.map((name) => `link.stream(${name});`).join("");
      const { bytes } = await stream(types, `const link = openLink(); ${opening} advance(61000); link.close();`);
      const minute = framesOf(bytes).filter(({ ticks }) => ticks <= 60000);
      assert.ok(minute.reduce((sum, { size }) => sum + size, 0) / 60 < 230.4);
      const repeats = minute.filter(({ kind, ticks }) => kind === 0x11 && ticks > 0 && ticks <= 5000);
      if (count <= 3) assert.ok(repeats.length >= count);
    });
  }

  for (const [name, board] of [
    ["a Serial", ""],
    ["native USB", "useUsb();"],
  ]) {
    describe(`on ${name}`, () => {
      for (const fifo of [1, 128, 768]) {
        it(`sends the largest frames whole through a FIFO of ${fifo} bytes`, async () => {
          const { values, report } = await stream(
            { Block },
            `${board} wire.fifo = ${fifo}; wire.bytesPerMs = 11.52;
            const link = openLink(), stream = link.stream(Block);
            for (let n = 0; n < 3; n++) {
              stream.write({ bytes: Uint8Array.from({ length: 8000 }, (_, i) => i + n) });
              advance(9000);
            }
            link.close();`,
          );
          assert.deepEqual(
            values,
            [0, 1, 2].map((n) => ({ bytes: Array.from({ length: 8000 }, (_, i) => (i + n) % 256) })),
          );
          assert.ok(report.complete);
        });
      }

      it("drops whole records on a slow link, counts each one, and still describes them", async () => {
        const { records, counts, reports, report, bytes } = await stream(
          { Count, Note },
          `${board} wire.bytesPerMs = 1;
          const link = openLink({ queueBytes: 300 }), counts = link.stream(Count, { batch: 7 }), notes = link.stream(Note);
          let unsent = 0;
          for (let n = 0; n < 30000; n++) {
            counts.write({ n });
            if (!notes.write({ n, message: "é" })) unsent++;
            advance(1);
          }
          report(unsent);
          link.close();`,
        );
        for (const { seq, value } of records) assert.equal(value.n, seq);
        for (const { records, dropped, lostOnWire } of [counts.count, counts.note]) {
          assert.deepEqual([records + dropped, lostOnWire], [30000, 0]);
          assert.ok(records > 0 && dropped > 0);
        }
        assert.deepEqual([counts.note.dropped, report.damagedBytes], [reports[0], 0]);
        const late = framesOf(bytes).filter(({ ticks }) => ticks > 10000);
        assert.ok(late.filter(({ kind }) => kind === 0x10).length >= 20, "every heartbeat gets through");
        assert.ok(late.filter(({ kind }) => kind === 0x11).length >= 8, "schemas get through");
      });

      it("field case 11: keeps running while nobody reads, and has the count ready for whoever comes", async () => {
        const { counts, report } = await stream(
          { Count },
          `${board} wire.bytesPerMs = 0;
          const link = openLink(), stream = link.stream(Count);
          for (let n = 0; n < 70000; n++) { stream.write({ n }); advance(2); }
          link.close();
          advance(5000);
          wire.bytesPerMs = 100;`,
        );
        assert.deepEqual([counts.count.records + counts.count.dropped, counts.count.lostOnWire], [70000, 0]);
        assert.ok(counts.count.dropped > 65536);
        assert.equal(report.damagedBytes, 0);
      });

      it("lets a new link follow one that is still draining, and refuses two at once", async () => {
        const { records, reports, report } = await stream(
          { Count },
          `${board} wire.bytesPerMs = 1;
          for (const [name, pause] of [["first", 0], ["second", 9000], ["third", 0]]) {
            const link = openLink({ name });
            for (let n = 0; n < 10; n++) link.stream(Count).write({ n });
            try { openLink(); } catch (error) { report(error.message); }
            link.close();
            advance(pause);
          }`,
        );
        assert.deepEqual(
          records.map(({ device }) => device),
          ["first", "second", "third"].flatMap((name) => Array(10).fill(name)),
        );
        assert.ok(report.complete);
        assert.equal(reports.filter((message) => /already has a link/.test(message)).length, 3);
      });
    });
  }

  it("opens the Serial that it is given, and closes it after the last byte", async () => {
    const { reports, values } = await stream(
      { Count },
      `wire.bytesPerMs = 0.1;
      const link = openLink({ port: { port: 2, transmit: 17, baud: 9600 } });
      report(openSerial().options);
      for (let n = 0; n < 20; n++) link.stream(Count).write({ n });
      link.close();
      advance(60000);
      report(openSerial() === undefined);`,
    );
    assert.deepEqual(reports, [{ port: 2, transmit: 17, baud: 9600, format: "buffer" }, true]);
    assert.equal(values.length, 20);
  });

  it("names a bad queue size or period", async () => {
    const { reports } = await stream(
      { Count },
      `for (const fails of [() => openLink({ queueBytes: 0 }), () => openLink({ queueBytes: "big" }), () => every(NaN, () => {})]) {
        try { fails(); } catch (error) { report(error.message.split(" ")[0]); }
      }`,
    );
    assert.deepEqual(reports, ["queueBytes", "queueBytes", "every:"]);
  });

  describe("time", () => {
    const writeEach = (ms) => `for (let n = 0; n < 40; n++) { stream.write({ n }); advance(${ms}); } link.close();`;

    for (const edge of [2 ** 31, 2 ** 32]) {
      it(`field case 12: goes on evenly when the board's counter passes ${edge}`, async () => {
        const { records, report } = await stream(
          { Count },
          `wire.startTicks = ${edge - 2050}; stall(0);
          const link = openLink(), stream = link.stream(Count, { batch: 3 });
          let n = 0;
          const stop = every(100.5, () => { stream.write({ n }); if (++n === 40) { stop(); link.close(); } });`,
        );
        assert.deepEqual(
          records.map(({ uptimeMs }) => uptimeMs),
          Array.from({ length: 40 }, (_, n) => Math.ceil((n + 1) * 100.5)),
        );
        assert.deepEqual([report.complete, report.reboots], [true, 0]);
      });

      it(`field case 12: goes on evenly when the link's own uptime passes ${edge}`, async () => {
        const { records, report } = await stream(
          { Count, Note },
          `const link = openLink(), stream = link.stream(Count, { batch: 3 }), notes = link.stream(Note, { batch: 3 });
          for (let day = 0; day < 64; day++) { stall(${(edge - 2048) / 64} - 1); advance(1); }
          for (let n = 0; n < 40; n++) { stream.write({ n }); notes.write({ n, message: "" }); advance(100); }
          link.close();`,
        );
        assert.equal(records.length, 80);
        for (const { uptimeMs, value } of records) assert.equal(uptimeMs, edge - 2048 + value.n * 100);
        assert.deepEqual([report.complete, report.reboots], [true, 0]);
      });
    }

    it("sends a partial batch maxDelayMs after its first record", async () => {
      const { bytes, records } = await stream(
        { Count },
        `const link = openLink(), stream = link.stream(Count, { batch: 16, maxDelayMs: 250 }); ${writeEach(100)}`,
      );
      const batches = framesOf(bytes).filter(({ kind }) => kind === 0x13);
      assert.deepEqual(
        batches.slice(0, 3).map(({ ticks }) => ticks),
        [250, 550, 850],
      );
      assert.deepEqual(
        records.map(({ uptimeMs }) => uptimeMs),
        Array.from({ length: 40 }, (_, n) => n * 100),
      );
    });

    it("keeps each record's time when the program stalls for longer than a stamp can span", async () => {
      const { records } = await stream(
        { Count },
        `const link = openLink(), stream = link.stream(Count, { batch: 16 });
        for (const pause of [10, 70000, 5, 200000]) { stream.write({ n: 0 }); stall(pause); }
        link.close();`,
      );
      assert.deepEqual(
        records.map(({ uptimeMs }) => uptimeMs),
        [0, 10, 70010, 70015],
      );
    });
  });
});
