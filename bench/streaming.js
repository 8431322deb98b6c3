// One huge JSON document, generated into a pipe, through `wirebind convert` and through the typed iterators.
// Memory must stay flat and time linear. `node bench/streaming.js --full` goes up to 2 GB, and takes some minutes.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { json } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { fileURLToPath } from "node:url";
import { bool, decodeEntries, decodeItems, f64, record, sequence, text, u32 } from "wirebind";
import { bin } from "../test/support/cli.js";
import { printTable } from "./support/report.js";
import { PROBE } from "./support/usage.js";

const MEMORY_LIMIT_MB = 200;
const self = fileURLToPath(import.meta.url);

const Reading = record("reading", {
  id: u32(),
  station: text(),
  ok: bool(),
  place: record("place", { latitude: f64(), longitude: f64() }),
  samples: sequence(f64()),
  note: text(),
});

const REST = Array.from({ length: 97 }, (_, i) =>
  JSON.stringify({
    station: `Værstasjon ${i}`,
    ok: i % 7 > 0,
    place: { latitude: (61000 + i) / 1000, longitude: (10000 + 7 * i) / 1000 },
    samples: [i / 4, -i / 8, 1013.25, i],
    note: 'Wind from the north-west, "gusty" at times, and light snow in the evening.',
  }).slice(1),
);

/** One array, or one object, of about this many bytes. `expected` is filled in as it goes. */
function* documentOf(bytes, keyed, expected) {
  yield keyed ? "{" : "[";
  while (expected.bytes < bytes) {
    let chunk = "";
    for (let i = 0; i < 300; i++) {
      const id = expected.count++;
      chunk += `${id > 0 ? "," : ""}${keyed ? `"r${id}":` : ""}{"id":${id},${REST[id % REST.length]}`;
      expected.sum += id + (id % REST.length);
    }
    const buffer = Buffer.from(chunk);
    expected.bytes += buffer.length;
    yield buffer;
  }
  yield keyed ? "}" : "]";
}

async function tally(items) {
  const found = { count: 0, sum: 0 };
  for await (const item of items) {
    const { id, samples } = Array.isArray(item) ? item[1] : item;
    found.count++;
    found.sum += id + samples[3];
  }
  return found;
}

async function measure({ args, keyed, check }, bytes) {
  const probe = `--import=data:text/javascript,${encodeURIComponent(PROBE)}`;
  const child = spawn(process.execPath, [probe, ...args], { stdio: ["pipe", "pipe", "inherit", "pipe"] });
  const expected = { bytes: 0, count: 0, sum: 0 };
  const [found, usage, [status]] = await Promise.all([
    check(child.stdout),
    json(child.stdio[3]),
    once(child, "exit"),
    pipeline(documentOf(bytes, keyed, expected), child.stdin),
  ]);
  assert.equal(status, 0);
  assert.deepEqual(found, { count: expected.count, sum: expected.sum });
  return { seconds: (usage.userCPUTime + usage.systemCPUTime) / 1e6, peakMb: (usage.maxRSS * 1024) / 1e6 };
}

const convertTo = (format) => ({
  name: `\`convert --from json --to ${format}\``,
  args: [bin, "convert", "-", "--from", "json", "--to", format],
  check: (output) => tally(decodeItems(Reading, output, format)),
});

const CASES = [
  convertTo("cbor"),
  convertTo("ndjson"),
  { name: "`decodeItems` of one array", args: [self, "--items"], check: json },
  { name: "`decodeEntries` of one object", args: [self, "--entries"], check: json, keyed: true },
];

const mode = process.argv[2];
if (mode === "--items") console.log(JSON.stringify(await tally(decodeItems(Reading, process.stdin, "json"))));
else if (mode === "--entries") {
  console.log(JSON.stringify(await tally(decodeEntries(text(), Reading, process.stdin, "json"))));
} else {
  const rows = [];
  for (const subject of CASES) {
    for (const megabytes of mode === "--full" ? [200, 2000] : [25, 100]) {
      const { seconds, peakMb } = await measure(subject, megabytes * 1e6);
      const memory = `${peakMb.toFixed(0)}${peakMb < MEMORY_LIMIT_MB ? "" : ` (MISSES ${MEMORY_LIMIT_MB})`}`;
      rows.push([subject.name, megabytes, seconds.toFixed(1), (megabytes / seconds).toFixed(0), memory]);
    }
  }
  printTable("One JSON document as a stream", ["Work", "MB", "Processor time, s", "MB/s", "Peak memory, MB"], rows);
}
