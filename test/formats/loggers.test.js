import assert from "node:assert/strict";
import fc from "fast-check";
import * as w from "wirebind";
import { parseNumber } from "#protocol/formats/cells";
import { chunksOf, collect, thrown } from "../bind/arbitraries.js";

const read = (input, options, format = "csv") => w.decode(w.any(), input, format, options);
const lines = (count, line) => Array.from({ length: count }, (_, i) => `${line(i)}\n`).join("");
const rowsOf = ([names, ...rows]) => rows.map((row) => Object.fromEntries(names.map((name, i) => [name, row[i]])));
const numbered = (...rows) => rowsOf([rows[0].map((_, i) => `column ${i + 1}`), ...rows]);

/** The rows, whole and in small chunks, and the notes. `expected` is the names and then the rows, or else objects. */
async function check(input, expected, note, options) {
  const notes = [];
  const rows = Array.isArray(expected[0]) ? rowsOf(expected) : expected;
  assert.deepEqual(read(input, { ...options, onNote: (text) => notes.push(text) }), rows);
  assert.deepEqual(await collect(w.decodeItems(w.any(), chunksOf(input, [1, 7]), "csv", options)), rows);
  assert.match(notes.join("\n"), note ?? /^$/);
}

// biome-ignore format: a table of cases
const READ = {
  "a dotted column beside its stem": ["ms,temp,temp.1,rh.max,rh\n0,20.5,30.5,44,40\n", [["ms", "temp", "temp.1", "rh.max", "rh"], [0, 20.5, 30.5, 44, 40]]],
  "three headings, each the stem of the next": ["a.b,a.b.c,a\n1,2,3\n", [["a.b", "a.b.c", "a"], [1, 2, 3]]],
  "a stem that other rows fill": ["a,a.b\n1,\n,2\n", [{ a: 1 }, { a: { b: 2 } }]],
  "decimal points in headings": ["PM1.0,PM2.5 (ug/m3),PM10,0.3um\n3,5,7,9\n", [["PM1.0", "PM2.5 (ug/m3)", "PM10", "0.3um"], [3, 5, 7, 9]]],
  "a list and a record beside a decimal point": ["ch1.0,ch1.1,ch2.5,ch2.gain,PM2.5\n1,2,3,4,5\n", [{ ch1: [1, 2], ch2: { 5: 3, gain: 4 }, "PM2.5": 5 }]],
  "ids and versions among words": ["id,fw\n1E5,1.10\n7FF,1.2.3\n100,1.9\n", [["id", "fw"], ["1E5", "1.10"], ["7FF", "1.2.3"], ["100", "1.9"]], /column id stays text.*"7FF"/],
  "the plotter's labels": ["Boot\ntemp:18.2,rh:40\ntemp:18.3\n", [["temp", "rh"], [18.2, 40], [18.3, null]], /line 1 is above the rows/],
  "unpadded dates and times": ["at,v\n2024/1/5 9:5:3,1\n", [["at", "v"], ["2024-01-05T09:05:03", 1]]],
  "milliseconds after two colons": ["at,v\n2024/03/14 10:00:00::250,1\n", [["at", "v"], ["2024-03-14T10:00:00.250", 1]]],
  "the time before the date": ["at,v\n04:30:00 21/Nov/2025,1\n", [["at", "v"], ["2025-11-21T04:30:00", 1]]],
  "midnight as 24:00": ["at,v\n2024-12-31 24:00:00,1\n", [["at", "v"], ["2025-01-01T00:00:00", 1]]],
  "two-digit years and a zone in the heading": ['"Plot Title: shed"\n"#","Date Time, GMT-03:30"\n1,03/14/24 01:00:00  PM\n', [["#", "Date Time, GMT-03:30"], [1, "2024-03-14T13:00:00-03:30"]], /month, day, year.*1969 to 2068.*its zone, -03:30/s],
  "two-digit years in no certain order": ["date,v\n03/04/05,1\n", [["date", "v"], ["03/04/05", 1]], /stays text.*--date-order ymd/],
  "two-digit years in a given order": ["date,v\n03/04/05,1\n", [["date", "v"], ["2003-04-05", 1]], /1969 to 2068/, { dateOrder: "ymd" }],
  "versions, which are no dates": ["fw,v\n1.10.12,1\n", [["fw", "v"], ["1.10.12", 1]]],
  "a serial monitor's stamps": ["12:00:01.100 -> Booting\n12:00:01.200 -> temp,rh\n12:00:02.100 -> 18.5,40\n", [["time", "temp", "rh"], ["12:00:02.100", 18.5, 40]], /stamp.*is the column time/],
  "stamps beside a column called time": ["[12:00:01] time;v\n[12:00:02] 7;1,5\n", [["monitor time", "time", "v"], ["12:00:02", 7, 1.5]], /column monitor time/],
  "TOA5": ['"TOA5","Mast","CR300","100"\n"TIMESTAMP","RECORD","AirT"\n"TS","RN","Deg C"\n"","","Avg"\n"2024-01-05 10:00:00",0,"NAN"\n', [["TIMESTAMP", "RECORD", "AirT"], ["2024-01-05T10:00:00", 0, Number.NaN]], /line 1 is above.*line 3 holds units.*line 4 is part/s],
  "TOA5 with doubled line ends": ['TOA5,Mast\r\r\nTIMESTAMP,T\r\r\nTS,C\r\r\n,Avg\r\r\n2024-01-05 10:00:00,3.5\r\r\n', [["TIMESTAMP", "T"], ["2024-01-05T10:00:00", 3.5]], /line 5 holds units/],
  "units on the third line": ["at,A,B\nat,ch1,ch2\n,lx,°C\n1,2,3\n", [["at", "A", "B"], [1, 2, 3]], /line 2 is part.*line 3 holds units/s],
  "names over two lines": ["\tHi\tLow\nms\tTemp\tTemp\n0\t2\t1\n", [["ms", "Hi Temp", "Low Temp"], [0, 2, 1]], /first words/],
  "aligned names over two lines and a rule": ["        Hi  Low Soil\n  ms  Temp      Temp\n--------------------\n   0     2         1\n  10     4         3\n", [["ms", "Hi Temp", "Low Soil Temp"], [0, 2, 1], [10, 4, 3]], /first words.*line 3 is part/s],
  "names and units that are both comments": ["#YY WDIR WSPD\n#yr degT knots\n2024 120 5.5\n", [["YY", "WDIR", "WSPD"], [2024, 120, 5.5]], /line 2 holds units/],
  "a comment as wide as the table": ["# shed, north wall\ntime,temp\n1,2\n", [["time", "temp"], [1, 2]], /line 1 is above the header/],
  "quotes around everything, under a title": ['Export\n"Time (s)","T (C)"\n"1","2.5"\n', [["Time (s)", "T (C)"], [1, 2.5]], /line 1 is above/],
  "a blank line under the header": ["a,b\n,\n1,2\n", [["a", "b"], [1, 2]]],
  "the header again": ["ms,t\n1,2\nms,t\n3,4\nms,t\n", [["ms", "t"], [1, 2], [3, 4]], /line 3 repeats/],
  "the header again and again before any row": [`${"Boot\nms,t\n".repeat(30)}1,2\n`, [["ms", "t"], [1, 2]], /line 3 repeats/],
  "the header again with its units": ["at,t\ns,C\n1,2\nat,t\ns,C\n3,4\n", [["at", "t"], [1, 2], [3, 4]], /holds units.*line 4 repeats/s],
  "another banner above the header again": ["ms,t\n1,2\n2,3\nReset by watchdog\nms,t\n3,4\n", [["ms", "t"], [1, 2], [2, 3], [3, 4]], /line 4 is above a repeated header/],
  "spaces": ["ms ax ay\n0 0.01 9.80\n", [["ms", "ax", "ay"], [0, 0.01, 9.8]], /spaces divide/],
  "aligned columns, with a space in the time": ["time                 t\n2024-01-05 10:00:00  1\n2024-01-05 10:00:01 -2\n", [["time", "t"], ["2024-01-05T10:00:00", 1], ["2024-01-05T10:00:01", -2]], /spaces divide/],
  "names with spaces, which are one column": ["name\nAda L\nBob M\n", [["name"], ["Ada L"], ["Bob M"]]],
  "marks among numbers": ["a,b\nM,ovf\n1.5,-nan\n2,3\n", [["a", "b"], [null, null], [1.5, null], [2, 3]], /"M" is read as a missing value.*"ovf".*"-nan"/s],
  "marks among words": ["id,sex\n1,M\n2,F\n", [["id", "sex"], [1, "M"], [2, "F"]]],
  "marks that are named": ["ms,a\n0,-9999.0\n1,ERR\n2,3\n", [["ms", "a"], [0, null], [1, null], [2, 3]], undefined, { missing: ["-9999", "ERR"] }],
  "a banner and no header": ["Card ready\nInit, done\n100,0.11,9.8\n110,0.12,9.9\n", numbered([100, 0.11, 9.8], [110, 0.12, 9.9]), /line 1 is above the rows.*line 2/s, { headerLine: 0 }],
  "a short header, with names given": ["Sec\tT (C)\n3\t16.3\t20.5\t\n", [["Sec", "T (C)", "out"], [3, 16.3, 20.5]], undefined, { extraColumns: ["out"] }],
  "a short header, with none given": ["a,b\n1,2,3\n", [["a", "b", "column 3"], [1, 2, 3]], undefined, { extraColumns: true }],
  "everything as written": ["a.b,n\n1.10,NA\n", [["a.b", "n"], ["1.10", "NA"]], undefined, { verbatim: true }],
};

describe("tables as loggers write them", () => {
  for (const [name, testCase] of Object.entries(READ)) it(name, () => check(...testCase));

  it("takes no row that looks like the rest for the header, and reads all with headerLine 0", () => {
    for (const row of [
      (i) => `"08:10:0${i}","18.2${i}","1002.5"`,
      (i) => `20240105_08100${i},18.25,1002.5,M`,
      (i) => `node1,on,18.${i}`,
      (i) => `T=21.${i},H=40`,
      (i) => `21.${i}C,40%`,
      (i) => `A1B${i},${i}F,OK`,
      (i) => `${i === 0},on,red`,
      (i) => `12:00:0${i}.100 -> 18.5,40`,
    ]) {
      assert.match(thrown(() => read(lines(3, row))).message, /--header-line 0/, row(0));
      assert.equal(read(lines(3, row), { headerLine: 0 }).length, 3, row(0));
    }
  });

  it("keeps a column that clashes with another, or a header that comes again, after the first thousand rows", () => {
    const rows = read(`ms,t,t.1\n${lines(1200, (i) => `${i},,2`)}ms,t,t.1\n0,5,2\n`);
    assert.deepEqual([rows.length, rows[1200]], [1201, { ms: 0, t: 5, "t.1": 2 }]);
  });

  it("fills the fields of a type from dotted, indexed and marked columns", () => {
    const Row = w.record("r", { pm25: w.u8(), pm10: w.u8(), gyro: w.array(w.i8(), 2), temp: w.optional(w.f32()) });
    const input = 'PM1.0,PM2.5,PM10,gyro[0],gyro[1],"Temp, °C (LGR S/N: 1)"\n1,2,3,4,5,ovf\n';
    assert.deepEqual(w.decode(Row, input, "csv"), { pm25: 2, pm10: 3, gyro: [4, 5] });
  });

  it("stops at a line that is no row, or reports it and goes on", () => {
    for (const [line, message] of [
      ["SD error", /"SD error" is no row/],
      ["Error: 5", /"Error: 5" is no row/],
      ["20,1,230,1,2", /5 cells.*--extra-columns/],
      ["20,1.ms,a,b", /cut short, and the header follows/],
      ["2ms,a,b", /cut short, and the header follows/],
      ['20,"1', /never closed/],
    ]) {
      const input = `ms,a,b\n0,1,2\n10,1,2\n${line}\n40,1,2\n`;
      assert.match(thrown(() => read(input)).message, message);
      const bad = [];
      const rows = read(input, { onBadLine: ({ position }) => bad.push(position.line) });
      assert.deepEqual([rows.map(({ ms }) => ms), bad], [[0, 10, 40], [4]], line);
    }
  });

  it("never puts rows under another table's names, or under too few", () => {
    const other = thrown(() => read("ms,a,b\n1,2,3\n2,2,3\nms,b,a\n1,3,2\n", { onBadLine() {} }));
    assert.match(other.message, /header of another table.*line 4/);
    assert.match(thrown(() => read("Sec\tT (C)\n3\t16.3\t20.5\t\n4\t16.4\t20.6\t\n")).message, /--extra-columns/);
  });

  it("reads 11,000 columns, whose header is over 64 KiB", async () => {
    const names = Array.from({ length: 11_000 }, (_, i) => `channel_${i}`);
    const values = names.map((_, i) => i);
    const input = `${names.join(";")}\n${values.join(";")}\n`;
    assert.deepEqual(await collect(w.decodeItems(w.any(), chunksOf(input, [16_384]), "csv")), rowsOf([names, values]));
  });

  it("refuses to repeat a long key in the name of each item", () => {
    const document = { ["k".repeat(100_000)]: new Array(10_000).fill(1) };
    for (const to of ["csv", "ini"]) assert.equal(thrown(() => w.encode(w.any(), document, to)).code, "too-large");
  });

  it("reads plain digits as Number does, with either mark", () => {
    const property = fc.property(fc.stringMatching(/^-?\d{1,9}(\.\d{1,9})?$/), (text) => {
      fc.pre(text.includes(".") || text.length < 16);
      assert.equal(parseNumber(text), Number(text));
      assert.equal(parseNumber(text.replace(".", ","), { decimal: "," }), Number(text));
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});

describe("settings as PlatformIO and Klipper write them", () => {
  const ini = (input, options) => read(input, options, "ini");

  it("holds the indented lines under a key in its value", () => {
    const input =
      "[env:probe]\nflags =\n    -DRATE=10 ; fast\n    ; -DOLD\n    -DPIN=4\ndeps = acme/Probe@1.2\n\thttps://example.org/a.git\n\tWire\n" +
      "[gcode_macro HOME]\ngcode:\n  {% set x = 1 %}\n\n  SET_PIN PIN=fan\n  [x]\nspeed: 5\n";
    assert.deepEqual(ini(input), {
      "env:probe": { flags: "-DRATE=10\n-DPIN=4", deps: "acme/Probe@1.2\nhttps://example.org/a.git\nWire" },
      "gcode_macro HOME": { gcode: "{% set x = 1 %}\n\nSET_PIN PIN=fan\n[x]", speed: 5 },
    });
    const Env = w.record("env", { deps: w.sequence(w.text()) });
    assert.deepEqual(w.decode(Env, "deps =\n  a\n  b\n", "ini"), { deps: ["a", "b"] });
  });

  it("keeps keys that are merely indented", () => {
    assert.deepEqual(ini("[a]\n  x = 1\n    y = 2\n  [b]\n  z = 3\n"), { a: { x: 1, y: 2 }, b: { z: 3 } });
  });

  it("tells a comment with no space after its mark from a colour or a number", () => {
    const comments = { "16MB ;flash": "16MB", "PF0 #ar54": "PF0", "250 #300": 250, "pid #set by the last run": "pid" };
    const whole = ["Probe #2", "#ff0000", "1px #ff0000", "join #general", "a;b"].map((text) => [text, text]);
    for (const [text, value] of [...Object.entries(comments), ...whole]) assert.equal(ini(`key: ${text}`).key, value);
  });

  it("offers verbatim where a name or a number changes, which keeps both", () => {
    const input = "[board]\nfirmware = 1.10\n[env:v1.0]\npin = 4\n[env:v1.1]\npin = 5\n";
    const notes = [];
    ini(input, { onNote: (note) => notes.push(note) });
    assert.match(notes.join("\n"), /"env:v1.0".*--verbatim.*\n"1.10".*--verbatim/);
    assert.deepEqual(ini(input, { verbatim: true }), {
      board: { firmware: "1.10" },
      "env:v1.0": { pin: "4" },
      "env:v1.1": { pin: "5" },
    });
  });
});
