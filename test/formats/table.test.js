import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import * as w from "wirebind";
import { chunksOf, collect, thrown } from "../bind/arbitraries.js";
import { sharedData } from "../support/paths.js";

const untyped = (input, options) => w.decode(w.any(), input, "csv", options);

describe("tables", () => {
  const Nested = w.record("n", {
    at: w.record("at", { x: w.u8(), y: w.u8({ column: "Y" }) }),
    pair: w.array(w.bool(), 2),
    tags: w.sequence(w.text()),
    note: w.optional(w.text()),
  });
  const nested = [
    { at: { x: 1, y: 2 }, pair: [true, false], tags: ["a", "b"] },
    { at: { x: 3, y: 4 }, pair: [false, false], tags: [], note: "" },
  ];

  it("writes nested fields as a.b and a.0 columns", () => {
    const text = 'at.x,at.Y,pair.0,pair.1,tags.0,tags.1,note\n1,2,true,false,a,b,\n3,4,false,false,,,""\n';
    assert.equal(w.encode(w.sequence(Nested), nested, "csv"), text);
    assert.equal(w.encode(w.sequence(Nested), nested, "tsv"), text.replaceAll(",", "\t"));
    assert.deepEqual(untyped(text)[0], { at: { x: 1, Y: 2 }, pair: [true, false], tags: ["a", "b"], note: null });
  });

  it("in a stream, takes the header from the type and puts a sequence into one cell", () => {
    const encoder = w.createEncoder(Nested, "csv");
    assert.equal(encoder.take(), "at.x,at.Y,pair.0,pair.1,tags,note\n");
    encoder.write(nested[0]);
    assert.equal(encoder.close(), '1,2,true,false,"[""a"",""b""]",\n');
  });

  it("field case 22: text that a spreadsheet would run stays text, and reads back as it was", () => {
    const Rows = w.sequence(w.record("r", { "=h": w.text(), n: w.i8() }));
    const rows = ["=1+1", "+1", "-x", "@a", "\t=b", "'=c", "'d"].map((text) => ({ "=h": text, n: -1 }));
    const text = w.encode(Rows, rows, "csv");
    assert.equal(text, `'=h,n\n'=1+1,-1\n'+1,-1\n'-x,-1\n'@a,-1\n"'\t=b",-1\n''=c,-1\n'd,-1\n`);
    assert.deepEqual(w.decode(Rows, text, "csv"), rows);
    assert.deepEqual(untyped(text), rows);
  });

  it("without a type, keeps codes and quoted numbers as text, and columns that share a name", () => {
    assert.deepEqual(untyped('zip,n,n,"2",big\n007,"1",2,x,9007199254740993\n120,3,NA,NA,1\n'), [
      { zip: "007", n: "1", "n (2)": 2, 2: "x", big: 9007199254740993n },
      { zip: "120", n: 3, "n (2)": null, 2: "NA", big: 1 },
    ]);
  });
});

describe("tables as people save them", () => {
  const Rows = w.sequence(
    w.record("row", {
      place: w.text(),
      day: w.datetime(),
      airPressure: w.f64(),
      depth: w.optional(w.i16()),
      ok: w.bool(),
    }),
  );
  const clean =
    "place,day,airPressure,depth,ok\nTromsø – øst,2024-01-02,1013.25,-4,true\nBodø,2024-11-24,998.5,,false\n";
  const semicolons = clean.replaceAll(",", ";").replaceAll(".", ",");
  const dates = (first, second) => clean.replace("2024-01-02", first).replace("2024-11-24", second);
  const utf16 = Buffer.from(`\ufeff${clean.replaceAll(",", "\t")}`, "utf16le");

  const SAME = {
    "a byte-order mark": `\ufeff${clean}`,
    "UTF-16 with tabs": utf16,
    "big-endian UTF-16": Buffer.from(utf16).swap16(),
    "Windows-1252": Buffer.from(clean.replace("–", "\x96"), "latin1"),
    CRLF: clean.replaceAll("\n", "\r\n"),
    "CR, and no last line end": clean.trim().replaceAll("\n", "\r"),
    "semicolons and decimal commas": semicolons,
    "thousands points": semicolons.replace("1013", "1.013"),
    "thousands spaces, and a typographic minus": semicolons.replace("1013", "1\u00a0013").replace(";-4", ";−4"),
    "thousands commas": clean.replace("1013.25", '"1,013.25"'),
    "a sep= line": `sep=|\n${clean.replaceAll(",", "|")}`,
    "quotes around everything": clean.replace(/[^,\n]+|(?<=,)(?=,)/g, '"$&"'),
    "spaces and a trailing delimiter": clean.replaceAll(",", " , ").replaceAll("\n", ",\n"),
    "dates with dots": dates("02.01.2024", "24.11.2024"),
    "the day first": dates("02/01/2024", "24/11/2024"),
    "the month first": dates("1/2/2024", "11/24/2024"),
    "names of months": dates("2 Jan 2024", '"November 24, 2024"'),
    "a mark for a missing value": clean.replace(",,", ",-,").replace("true", "TRUE"),
    "blank rows": `\n${clean.replace("\nB", "\n\n,,,,\n  \nB")}\n,,,,\n`,
    "a title and a footer": `Daily weather,,,,\nExported,2024-12-01\n\n${clean}\nSource: a barometer\n`,
    "a # before the header, and a padded footer": `# a comment\n#${clean}"Valid as of today, says the office",,,,\n`,
    "a row of units and a total": `${clean.replace("\n", "\n,,hPa,cm,\n")}Total,,2011.75,-4,\n`,
    "a row of groups": `,,Measured,,\n${clean}`,
  };

  for (const [name, input] of Object.entries(SAME)) {
    it(name, async () => {
      assert.deepEqual(untyped(input), untyped(clean));
      assert.deepEqual(
        await collect(w.decodeItems(Rows.item, chunksOf(input, [1, 5]), "csv")),
        w.decode(Rows, clean, "csv"),
      );
    });
  }

  it("the clean file itself, and headings in another case, with spaces and units, in any order", () => {
    const row = { place: "Bodø", day: new Date("2024-11-24T00:00Z"), airPressure: 998.5, ok: false };
    assert.deepEqual(w.decode(Rows, clean, "csv")[1], row);
    assert.deepEqual(w.decode(Rows, "OK, Air Pressure (hPa) ,Remark,DAY,Place\nno,998.5,x,2024-11-24,Bodø", "csv"), [
      row,
    ]);
  });

  it("tells of every line that it leaves out, and of a guessed code page", () => {
    const notes = [];
    untyped(Buffer.from(SAME["a title and a footer"].replace("–", "-"), "latin1"), {
      onNote: (note) => notes.push(note),
    });
    assert.deepEqual(
      notes.map((note) => /Windows-1252|line \d/.exec(note)[0]),
      ["Windows-1252", "line 1", "line 2", "line 8"],
    );
  });

  for (const [input, message, options, expected] of [
    [
      "a,b\n1,01/02/2024\n",
      /\[0\].b: "01\/02\/2024".*--date-order.*line 2, column 3/,
      { dateOrder: "mdy" },
      "2024-01-02",
    ],
    ["a;b\n1;1,234\n", /"1,234".*--decimal/, { decimal: "," }, 1.234],
    ["a;b\n1;1.234\n", /"1.234".*--decimal/, { decimal: "," }, 1234],
    [
      Buffer.from("a,b\n1,\xcf\xf0\xe8\xe2\xe5\xf2\n", "latin1"),
      /--encoding.*line 2/,
      { encoding: "windows-1251" },
      "Привет",
    ],
    ["1,2.5\n3,4\n", /looks like data.*--header-line/, { headerLine: 0 }, 2.5],
  ]) {
    it(`names the flag that settles ${JSON.stringify(String(input))}`, () => {
      assert.match(thrown(() => untyped(input)).message, message);
      assert.equal(Object.values(untyped(input, options)[0])[1], expected);
    });
  }

  it("takes no address for a number, and does not guess in a column that has both marks", () => {
    assert.deepEqual(untyped("ip;n\n192.168.100.200;1.5\n10.100.100.100;2,5\n").flatMap(Object.values), [
      "192.168.100.200",
      1.5,
      "10.100.100.100",
      2.5,
    ]);
    assert.equal(thrown(() => untyped("a;n\n1;1.5\n1;2,5\n1;3,5\n1;1.234\n")).code, "ambiguous");
  });

  it("looks far ahead to settle the order of day and month", () => {
    assert.equal(untyped(`day,n\n${"01/02/2024,1\n".repeat(3000)}13/02/2024,1\n`)[0].day, "2024-02-01");
  });

  it("refuses rows that would lose or shift a value", () => {
    for (const [input, code, line] of [
      ["a,b\n1,2\n3,4\n5,6,7\n", "bad-syntax", 4],
      ['a,b\n1,2\n3,"4\n5,6\n', "unterminated-string", 3],
      ["a,b,c\n1,2,3\n4,5", "truncated", 3],
      [Buffer.concat([Buffer.from("a,b\né,1\n"), Buffer.of(0xe9, 0x2c, 0x32)]), "bad-utf8", 3],
    ]) {
      const error = thrown(() => untyped(input));
      assert.deepEqual([error.code, error.position.line], [code, line]);
    }
    const blank = thrown(() => w.decode(Rows, clean.replace("998.5", ""), "csv"));
    assert.deepEqual(
      [blank.code, blank.path, blank.position.line, blank.position.column],
      ["missing-field", "[1].airPressure", 3, 17],
    );
  });

  const weather = sharedData("sensors", "weather-venabu-daily.csv");
  (weather ? it : it.skip)("weather-venabu-daily.csv reads as it is", () => {
    const bytes = readFileSync(weather);
    const lines = bytes.toString().trim().split(/\r?\n/).slice(1, -1);
    const expected = lines.map((line) => {
      const [name, station, day, ...numbers] = line.split(";");
      return [
        name,
        station,
        day.split(".").reverse().join("-"),
        ...numbers.map((n) => (n === "-" || n === "" ? null : Number(n.replace(",", ".")))),
      ];
    });
    assert.equal(expected.length, 15707);
    assert.deepEqual(untyped(bytes).map(Object.values), expected);
    const Day = w.record("day", { navn: w.text(), tid: w.datetime(), snow: w.optional(w.u16({ column: "Snødybde" })) });
    assert.deepEqual(w.decode(w.sequence(Day), bytes, "csv")[0], {
      navn: "Venabu",
      tid: new Date("1980-08-01"),
      snow: 0,
    });
  });
});
