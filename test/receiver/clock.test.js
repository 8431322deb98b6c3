import assert from "node:assert/strict";
import { Clock } from "#protocol/receiver/clock";
import { random } from "../support/receive.js";
import { timedRun, worstError } from "../support/timing.js";

function assertOrdered(records) {
  assert.ok(records.length > 20);
  assert.ok(records.every((record, i) => i === 0 || record.time >= records[i - 1].time));
}

describe("wall-clock time (field case 12)", () => {
  const loads = [{ periodMs: 100 }, { periodMs: 10, batch: 16 }, { periodMs: 500, batch: 8 }, { periodMs: 5000 }];
  for (const drift of [50e-6, -50e-6, 0.01, 0.1, -0.1]) {
    it(`is within 5 ms after a minute at a drift of ${drift}, for any batching and 0 to 20 ms of jitter`, () => {
      for (const [seed, load] of loads.entries()) {
        for (const jitterMs of [0, 20]) {
          const records = timedRun({ seed, drift, jitterMs, ...load });
          assertOrdered(records);
          assert.ok(worstError(records) < 5, `${worstError(records)} ms with ${JSON.stringify(load)}`);
        }
      }
    });
  }

  for (const edge of [2 ** 31, 2 ** 32]) {
    it(`stays so while the ticks pass ${edge}`, () => {
      assert.ok(worstError(timedRun({ drift: 0.1, periodMs: 100, batch: 4, uptime: edge - 90_000 })) < 5);
    });
  }

  it("is not pulled late by a host that stalls for half a minute", () => {
    const delay = (at) => (at > 70_000 && at < 100_000 ? 100_000 - at : 0);
    assert.ok(worstError(timedRun({ drift: 0.01, periodMs: 100, delay })) < 5);
  });

  it("is close at once when the port opens on a backlog", () => {
    const records = timedRun({
      drift: 0,
      jitterMs: 2,
      periodMs: 50,
      seconds: 10,
      delay: (at) => Math.max(0, 600 - at),
    });
    assert.ok(worstError(records, 600) < 5, `${worstError(records, 600)} ms`);
  });

  for (const by of [3_600_000, -20_000]) {
    it(`stays in order and meets the host's clock again after that is set by ${by} ms`, () => {
      const during = (at, link) => {
        if (at < 70_000 || link.hostOffset) return;
        link.hostOffset = by;
        link.receiver.step(by);
      };
      const records = timedRun({ drift: 0.1, periodMs: 100, during });
      assert.ok(records.slice(600).every((record, i) => record.time > records[599 + i].time));
      assert.ok(
        worstError(
          records.map(({ at, error }) => ({ at, error: error - by })),
          115_000,
        ) < 5,
      );
    });
  }

  it("recovers when the board's clock stops for a while", () => {
    const records = timedRun({ drift: 0, periodMs: 100, delay: (at) => (at > 70_000 ? 30_000 : 0) });
    assertOrdered(records);
    assert.ok(
      worstError(
        records.map(({ at, error }) => ({ at, error: error - 30_000 })),
        90_000,
      ) < 5,
    );
  });

  it("is in order across streams, however late a batch asks", () => {
    const draw = random(7);
    const clock = new Clock();
    const given = [];
    for (let device = 5000; device < 40_000; device += 50) {
      clock.observe(device, device * 0.9 + draw() * 20);
      for (const asked of [device, device - draw() * 4000]) given.push([asked, clock.timeOf(asked)]);
    }
    assertOrdered(given.sort((a, b) => a[0] - b[0]).map(([, time]) => ({ time })));
  });
});
