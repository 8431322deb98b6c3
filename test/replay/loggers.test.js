import assert from "node:assert/strict";
import { cli, ndjson } from "../support/cli.js";
import { planOf } from "./plan.js";

const HOUR = 3_600_000;
const HOBO =
  '"Plot Title: shed"\n"#","Date Time, GMT+01:00","Temp, °C (LGR S/N: 1, SEN S/N: 1)"\n1,03/14/24 01:00:00 PM,18.5\n2,03/14/24 02:00:00 PM,18.6\n';
const TOA5 =
  '"TOA5","Mast","CR300"\n"TIMESTAMP","RECORD","AirT"\n"TS","RN","Deg C"\n"","","Avg"\n"2024-01-05 10:00:00",0,3.5\n"2024-01-05 10:01:00",1,3.6\n';

// biome-ignore format: a table of cases
const PACES = {
  "unpadded times": ["clock,t\n20:13:58,1\n20:13:59,2\n20:14:0,3\n20:14:9,5\n20:14:10,6\n", [0, 1000, 2000, 11000, 12000]],
  "midnight": ["time,v\n23:59:59,1\n0:0:0,2\n", [0, 1000]],
  "hundredths of a second": ["clock,t\n09:15:20.00,1\n09:15:20.10,2\n09:15:20.20,3\n", [0, 100, 200]],
  "a date and a time": ["Date,Time,T\n2024-01-01,10:00:00,1\n2024-01-01,10:00:01,2\n2024-01-04,10:00:02,3\n", [0, 1000, 259_202_000]],
  "a time and a short date": ["Time,Date\n11:30p,1/13/24\n12:30a,1/15/24\n", [0, 25 * HOUR]],
  "a column for each part": ["year,month,day,hour,v\n2024,1,31,23,1\n2024,2,1,1,1\n", [0, 2 * HOUR]],
  "two-digit years": [HOBO, [0, HOUR]],
  "TOA5": [TOA5, [0, 60_000]],
  "a monitor's stamps": ["12:00:01.100 -> temp,rh\n12:00:02.100 -> 18.5,40\n12:00:03.150 -> 18.6,41\n", [0, 1050]],
  "milliseconds after two colons": ["RX Date/Time,T\n2024/03/14 10:00:00::250,1\n2024/03/14 10:00:01::250,2\n", [0, 1000]],
  "a reboot": ["millis,t\n5000,1\n6000,2\nmillis,t\n1000,3\n2000,4\n", [0, 1000, 1000, 2000], /line 4 repeats.*backwards/s],
  "a given unit": ["100,1\n110,2\n", [0, 10], /in ms/, { headerLine: 0, timeColumn: "column 1", timeUnit: "ms" }],
  "a time that is damaged": ["time,v\n10:00:00,1\n10:0x:01,2\n10:00:02,3\n", [0, 0, 2000], /cannot be read at 1 row, first at line 3, which has "10:0x:01"/],
  "a date that is damaged": ["date,time\n2024-01-01,10:00:00\n2024-13-01,10:00:01\n2024-01-01,10:00:02\n", [0, 0, 2000], /cannot be read.*line 3/],
  "a clock that was never set": ["at,v\n45:85:85,1\n45:85:85,2\n", [0, 100], /column at has "45:85:85", which is not read as a time/],
};

describe("replaying loggers' files", () => {
  for (const [name, [csv, times, note = /paced by/, options]] of Object.entries(PACES)) {
    it(`paces by ${name}`, async () => {
      const { rows, notes } = await planOf(csv, options);
      assert.deepEqual(
        rows.map(({ atMs }) => atMs),
        times,
      );
      assert.match(notes, note);
    });
  }

  it("asks for the order of a short date that sets the pace", async () => {
    await assert.rejects(planOf("time,v\n03/04/24 10:00,1\n03/05/24 10:00,2\n"), /--date-order mdy/);
  });

  it("takes units from where loggers put them, and no index or serial number for one", async () => {
    const fields = async (csv) =>
      (await planOf(csv)).plan.type.fields.map(({ name, type }) => [name, type.kind, type.unit].join(" ").trim());
    assert.deepEqual(await fields(TOA5), ["TIMESTAMP datetime", "RECORD u8", "AirT f32 Deg C"]);
    assert.deepEqual(await fields(HOBO), ["# u8", "Date Time datetime", "Temp f32 °C"]);
    assert.deepEqual(await fields("time (us), gyro[0], gyro[1]\n1, 4, 5\n"), [
      "time u8 us",
      "gyro[0] u8",
      "gyro[1] u8",
    ]);
    assert.deepEqual((await planOf(HOBO)).rows[0].value["Date Time"], new Date("2024-03-14T12:00Z"));
  });

  it("makes a column of numbers optional for a mark, and says so", async () => {
    const { kinds, rows, notes } = await planOf('ms,a,c,d\n0,"1",1.5,1.5\n10,"",M,ovf\n20,"3",1.7,-nan\n');
    assert.deepEqual(kinds, ["u8", "u8?", "f32?", "f32?"]);
    assert.deepEqual(rows[1].value, { ms: 10, a: undefined, c: undefined, d: undefined });
    for (const mark of ['""', '"M"', '"ovf"', '"-nan"']) assert.match(notes, new RegExp(`${mark}.*missing value`));
  });

  it("with --keep-going sends the rows that are whole, and exits with 3", async () => {
    const input = "ms,a,b\n0,1.5,2.5\n10,ERR,2.6\n20,1.";
    const replayed = await cli(["replay", "-", "--out", "-", "--keep-going", "--missing", "ERR"], { input });
    assert.equal(replayed.status, 3);
    assert.match(replayed.stderr, /line 4.*left out 1 line/s);
    const decoded = await cli(["decode", "-", "--format", "ndjson"], { input: replayed.bytes });
    assert.deepEqual(
      ndjson(decoded.stdout).map(({ uptimeMs, value }) => [uptimeMs, value.a ?? null]),
      [
        [0, 1.5],
        [10, null],
      ],
    );
  });
});
