// What a reader must make of the frames that reached a log.
import assert from "node:assert/strict";
import { START } from "../support/recording.js";
import { TYPES } from "./world.js";

const sum = (items, of) => items.reduce((total, item) => total + of(item), 0);

/** Each boot that was heard, with its frames and the number of records that they show it to have written. */
function bootsOf(frames) {
  const boots = [...new Set(frames.map(({ boot }) => boot))].map((boot) => {
    const own = frames.filter((frame) => frame.boot === boot);
    const written = sum(TYPES, ({ name }) => Math.max(0, ...own.map(({ shows }) => shows[name] ?? 0)));
    // To leave out a jump of the clock takes a frame from before it.
    const hasUptime = own.some(({ schema, uptime }) => !schema && uptime < boot.clockSetAt);
    const named = own.some(({ beat }) => beat !== undefined);
    return { boot, own, written, hasUptime, named, fromStart: own[0].beat === 0 };
  });
  const isFirst = ({ boot }) => !boots.some((other) => other.boot.unit === boot.unit && other.boot.at < boot.at);
  return boots.map((each) => ({ ...each, first: isFirst(each) }));
}

/** Takes `some` out of `all`, one for one. Returns what is left, and what was not there. */
export function subtract(all, some) {
  const left = [...all];
  return { left, absent: some.filter((key) => !left.includes(key) || !left.splice(left.indexOf(key), 1)) };
}

/**
 * Returns how far the check could go: "exact", or why the counts cannot be known. `beforeCut` is all the arrivals, if
 * some have been cut out of the log.
 */
export function assertTrueTo(what, arrivals, { records, report }, beforeCut) {
  const must = (holds, fault) => assert.ok(holds, `${what}: ${fault}`);
  const frames = [...new Set(arrivals.map(({ frame }) => frame))];
  const boots = bootsOf(frames);
  const readable = frames.filter(({ type }) => type && frames.some(({ schema }) => schema === type));

  const { left, absent } = subtract(
    records.map(({ key }) => key),
    readable.flatMap(({ keys }) => keys),
  );
  // A frame whose entry has lost its head is left out, and counted, if no port has its run number.
  const unplaced = arrivals.filter(({ headless }) => headless).flatMap(({ frame }) => frame.keys);
  must(subtract(absent, unplaced).left.length === 0, `not delivered: ${absent}`);
  must(left.length === 0 || report.doubtfulRuns > 0, `delivered twice: ${left}`);
  must(new Set(records.map(({ id }) => id)).size === records.length, "records share an id");
  must(report.records === records.length, "the report has another number of records");
  for (const { device, key, value, named } of records) {
    const isRight = named ? device.split("@")[0] === `b${value.board}` : /^(port\d|unknown)$/.test(device);
    must(isRight, `${key} is under ${device}`);
  }

  if (report.doubtfulRuns > 0) return "doubtful";
  // A boot that draws the same number, and whose start is not heard, can pass for more of the one before.
  const mayPass = ({ boot, first, fromStart }) => boot.unit.number !== undefined && !first && !fromStart;
  if (boots.some(mayPass)) return "unseen";

  const counted = sum(report.streams, (row) => row.records + row.lost + row.earlier);
  const least = sum(boots, ({ written }) => written);
  // A checkpoint may tell of frames that were cut out.
  const most = beforeCut ? sum(bootsOf(beforeCut.map(({ frame }) => frame)), ({ written }) => written) : least;
  // A frame that a cut has made the first of another port is delivered under that port's name, as a run of its own.
  const isMisplaced = beforeCut && report.streams.some(({ device }) => device.startsWith("port"));
  must(
    counted >= least && (counted <= most || isMisplaced),
    `${counted} records are delivered or counted, of ${least}`,
  );

  if (report.streams.every(({ device }) => /^b\d$/.test(device)) && boots.every(({ named }) => named)) {
    const mayBeEarlier = sum(boots, ({ first, fromStart, written }) => (first && !fromStart ? written : 0));
    must(sum(report.streams, (row) => row.earlier) <= mayBeEarlier, "lost records count as earlier");
    must(report.reboots >= boots.filter(({ first }) => !first).length, "reboots were missed");
    // Another board that boots on the same port counts too, as may a repeat of heartbeat 0, or a port that a cut hides.
    const repeated = arrivals.filter(({ frame, repeated }) => repeated && frame.beat === 0).length;
    must(report.reboots < Math.max(1, boots.length) + repeated + (beforeCut ? 2 : 0), "reboots were invented");
  }

  for (const { key, time, uptimeMs } of records) {
    const fits = ({ keys, at, uptime, boot }) => {
      if (!keys.includes(key)) return false;
      // A cut may take the arrival by which a jump of the clock is measured.
      if (beforeCut && Number.isFinite(boot.clockSetAt)) return true;
      const { hasUptime } = boots.find((each) => each.boot === boot);
      const isTimely = Math.abs(time - START - at) < (beforeCut ? 1000 : 300);
      return isTimely && (!hasUptime || Math.abs(uptimeMs - uptime) < 300 + uptime / 25);
    };
    must(readable.some(fits), `${key} has the time ${time - START} and the uptime ${uptimeMs}`);
  }
  return "exact";
}
