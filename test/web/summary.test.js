import assert from "node:assert/strict";
import fc from "fast-check";
import { BREAK_BEFORE, BREAK_INSIDE } from "#host/dashboard/api";
import { Bins } from "#host/dashboard/data/bins";
import { Model } from "#host/dashboard/data/model";
import { Packer } from "#host/dashboard/data/packer";
import { Track } from "#host/dashboard/data/track";
import { Message, sum, Tank, tank } from "../support/dashboard.js";
import { retainedBytes } from "../support/memory.js";

const START = Date.UTC(2026, 0, 5);
const DAY = 86400e3;

function binsOf(track, range, pixels) {
  const bins = new Bins(range, pixels, 1);
  bins.add(track.cells);
  return bins.result();
}

describe("the dashboard's summary", () => {
  const stretch = fc.record({
    count: fc.integer({ min: 1, max: 1500 }),
    period: fc.constantFrom(0, 0.1, 1, 250, 60e3),
    pause: fc.constantFrom(1, 1000, DAY),
    lost: fc.constantFrom(0, 0, 1, 70000),
  });
  const stretches = fc.array(stretch, { minLength: 1, maxLength: 12 });
  const share = fc.double({ min: 0, max: 1, noNaN: true });

  /** With no budget, so that it merges after a few hundred records. */
  function build(parts, spikeShare) {
    const track = new Track(() => 0);
    const spikeAt = Math.floor(spikeShare * (sum(parts.map(({ count }) => count)) - 1));
    const losses = [];
    let [time, index, spike] = [START, 0, 0];
    for (const { count, period, pause, lost } of parts) {
      const times = Float64Array.from({ length: count }, (_, i) => time + pause + i * period);
      const values = times.map((_, i) => (index + i === spikeAt ? 1000 : i % 7 ? Math.sin(i) : Number.NaN));
      spike = times[spikeAt - index] ?? spike;
      if (lost) losses.push({ from: time, to: times[0] });
      track.append(times, [values], lost > 0, lost);
      [time, index] = [times.at(-1), index + count];
    }
    return { track, spike, losses };
  }

  it("keeps a one-sample spike, where it was, at every zoom", () => {
    const zoom = [fc.integer({ min: 0, max: 32 }), share, fc.integer({ min: 1, max: 2000 })];
    const check = (parts, spikeShare, power, offset, pixels) => {
      const { track, spike } = build(parts, spikeShare);
      const range = { from: spike - offset * 2 ** power, to: spike + (1 - offset) * 2 ** power };
      const { first, last, max } = binsOf(track, range, pixels);
      const hits = [...max[0].keys()].filter((bin) => max[0][bin] === 1000);
      assert.equal(hits.length, 1);
      assert.ok(first[hits[0]] <= spike && spike <= last[hits[0]]);
      assert.ok(first.length <= 1.2 * pixels + 4);
    };
    fc.assert(fc.property(stretches, share, ...zoom, check), { seed: 1, numRuns: 150 });
  });

  it("counts every record and loss, and breaks the line at each loss and nowhere else", () => {
    const check = (parts, pixels) => {
      const { track, losses } = build(parts, 0);
      const bins = binsOf(track, track, pixels);
      assert.equal(sum(bins.count), sum(parts.map(({ count }) => count)));
      assert.equal(sum(bins.lostBefore) + sum(bins.lostInside), sum(parts.map(({ lost }) => lost)));
      const breaks = bins.first.map((first, i) => {
        const inside = losses.some(({ from, to }) => first <= from && to <= bins.last[i]);
        return (losses.some(({ to }) => to === first) ? BREAK_BEFORE : 0) | (inside ? BREAK_INSIDE : 0);
      });
      assert.deepEqual(bins.breaks, breaks);
    };
    fc.assert(fc.property(stretches, fc.integer({ min: 1, max: 2000 }), check), { seed: 2, numRuns: 150 });
  });

  it("stays within its budget when the clock keeps going back", () => {
    const track = new Track(() => 0);
    const times = Float64Array.from({ length: 5000 }, (_, i) => START + (i % 2 ? DAY : 0));
    track.append(times, [times.map((_, i) => i)], false, 0);
    assert.ok(track.cells.capacity <= 512);
    const { count, max } = binsOf(track, track, 10);
    assert.deepEqual([sum(count), Math.max(...max[0])], [5000, 4999]);
  });

  it("holds sixty days of records, text and reboots in flat memory, with the last hour still fine", () => {
    const [model, packer] = [new Model("wall"), new Packer("wall")];
    const device = "greenhouse";
    const [tankValue, messageValue] = [tank(), { text: "pump on" }];
    const day = (number) => {
      for (let run = 0; run < 240; run++) {
        const start = START + number * DAY + run * 360e3;
        const at = new Date(start);
        packer.add({ kind: "run", device, reboot: true, time: at });
        for (let i = 0; i < 4; i++) packer.add({ kind: "console", device, text: `boot ${number} ${run}`, time: at });
        for (const [type, fingerprint, value, length] of [
          [Tank, 1, tankValue, 36],
          [Message, 2, messageValue, 12],
        ]) {
          const records = Array.from({ length }, (_, seq) => {
            return { type: type.name, device, seq, time: new Date(start + seq * 10e3), uptimeMs: seq * 10e3, value };
          });
          packer.add({ kind: "records", stream: { device, type, fingerprint, run }, records, bytes: 400 });
        }
      }
      model.add(packer.take());
    };
    for (let number = 0; number < 25; number++) day(number);
    const before = retainedBytes();
    for (let number = 25; number < 60; number++) day(number);
    assert.ok(retainedBytes() - before < 2e6);

    const [, track] = model.find({ device, type: "tank" }).tracks;
    assert.equal(track.countBetween(track.from, track.to), 60 * 240 * 36);
    const hour = binsOf(track, { from: track.to - 3600e3, to: track.to }, 1000);
    assert.ok(hour.count.length >= 360 && hour.count.every((count) => count === 1));
    assert.equal(model.devices.get(device).rebootCount, 60 * 240);
  });
});
