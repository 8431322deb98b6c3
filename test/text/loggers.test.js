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
  "ids and versions": ["ms,id,fw\n0,1E5,1.9\n10,2A0,1.2.3\n20,100,2", [{ ms: 0, id: "1E5", fw: 1.9 }, { ms: 10, id: "2A0", fw: "1.2.3" }, { ms: 20, id: "100", fw: 2 }]],
  "TOA5": ['"TIMESTAMP","A","B"\n"TS","V","Deg C"\n"","Smp","Avg"\n"2024-01-05 10:00:00",0,3.5', [{ TIMESTAMP: "2024-01-05 10:00:00", A: 0, B: 3.5 }]],
  "HOBO's headings": ['"#","Date Time, GMT+01:00","Temp, °C (LGR S/N: 1)"\n1,03/14/24 01:00:00 PM,18.5', [{ "#": 1, "Date Time": "03/14/24 01:00:00 PM", Temp: 18.5 }]],
  "the header again": ["ms,t\n1,2\nms,t\n3,4", [{ ms: 1, t: 2 }, { ms: 3, t: 4 }]],
  "marks among numbers": ["ms,t\n1,2\n2,M\n3,-nan\n4,5", [{ ms: 1, t: 2 }, { ms: 2 }, { ms: 3 }, { ms: 4, t: 5 }]],
  "an index, which is no unit": ["time (us), gyro[0], gyro[1]\n1, 4, 5", [{ time: 1, "gyro[0]": 4, "gyro[1]": 5 }]],
};

describe("printed lines as loggers write them", () => {
  for (const [name, [text, records]] of Object.entries(PRINTED))
    it(name, () => assert.deepEqual(recordsOf(text), records));
});
