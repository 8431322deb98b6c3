import assert from "node:assert/strict";
import { LineParser } from "#protocol/receiver/text/parser";

function recordsOf(text) {
  const parser = new LineParser();
  return text.split("\n").flatMap((line) => parser.parse(line)?.records ?? []);
}

// biome-ignore format: a table of cases
const PRINTED = {
  "dotted names": ["temp,temp.1,PM2.5\n1,2,3", [{ temp: 1, "temp.1": 2, "PM2.5": 3 }]],
  "a first row in quotes": ['"08:10:01","18.25"', [{ "column 1": "08:10:01", "column 2": 18.25 }]],
  "a monitor's stamps": ["12:00:01.100 -> temp,rh\n12:00:02.100 -> 18.5,40", [{ time: "12:00:02.100", temp: 18.5, rh: 40 }]],
  "names between spaces": ["Card ready\nms ax\n0 0.01\n20 0.11", [{ ms: 0, ax: 0.01 }, { ms: 20, ax: 0.11 }]],
  "a banner, which names nothing": ["Card ready\n0 0.01", [{ "column 1": 0, "column 2": 0.01 }]],
  "the header again": ["ms,t\n1,2\nms,t\n3,4", [{ ms: 1, t: 2 }, { ms: 3, t: 4 }]],
  "marks among numbers": ["ms,t\n1,2\n2,M\n3,-nan\n4,5", [{ ms: 1, t: 2 }, { ms: 2 }, { ms: 3 }, { ms: 4, t: 5 }]],
  "an index, which is no unit": ["time (us), gyro[0], gyro[1]\n1, 4, 5", [{ time: 1, "gyro[0]": 4, "gyro[1]": 5 }]],
};

describe("printed lines as loggers write them", () => {
  for (const [name, [text, records]] of Object.entries(PRINTED))
    it(name, () => assert.deepEqual(recordsOf(text), records));
});
