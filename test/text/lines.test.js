import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { f64, record } from "wirebind";
import { readLog } from "wirebind/host";
import { seriesFrom } from "#host/log/series";
import { Recorder } from "#protocol/live/recorder";
import { Board } from "../support/board.js";
import { root, tempDir } from "../support/paths.js";
import { Climate, next } from "../support/receive.js";
import { collect, START, writeLog } from "../support/recording.js";

/** Listens to these chunks with --text, and checks that the log gives the same. */
async function listen(chunks, options) {
  const log = join(tempDir(), "run.wblog");
  const records = await writeLog(
    log,
    chunks.map((chunk, i) => [i, Buffer.from(chunk)]),
    { text: true, ...options },
  );
  const console = [];
  const read = readLog(seriesFrom(log), {
    onNotice: (notice) => notice.kind === "console" && console.push(notice.text),
  });
  assert.deepEqual(await collect(read.records()), records);
  return { log, records, values: records.map(({ value }) => value), console, report: read.report() };
}

const print = (...lines) => listen([`\n${lines.join("\r\n")}\r\n`]);
const row = (...cells) => Object.fromEntries(cells.map((cell, i) => [`column ${i + 1}`, cell]));

const ESP_BOOT = [
  "ets Jul 29 2019 12:21:46",
  "rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)",
  "configsip: 0, SPIWP:0xee",
  "clk_drv:0x00,q_drv:0x00,d_drv:0x00",
  "mode:DIO, clock div:1",
  "load:0x3fff0030,len:1184",
  "ho 0 tail 12 room 4",
  "entry 0x400805e4",
  "ets Jan  8 2013,rst cause:2, boot mode:(3,6)",
  "load 0x4010f000, len 3460, room 16",
  "tail 4",
  "\x1b[0;32mI (29) boot: ESP-IDF v5.1 2nd stage bootloader\x1b[0m",
  "Booting, please wait",
  "Retrying, 3",
  "heap: 23456",
  "Chip revision:3, CPU cores:2",
  "IP: 192.168.1.5",
  "192.168.100.200",
  "12:30:01",
  ">:a Teleplot message",
  "[1,2,3]",
  "{}",
  "-----",
];

describe("printed lines", () => {
  it("give the records that the docs show", async () => {
    const table = /## Lines that are records\n(.*?)\n\nThese/s.exec(
      readFileSync(join(root, "docs/text.md"), "utf8"),
    )[1];
    const examples = table
      .split("\n")
      .slice(3)
      .map((line) => [...line.matchAll(/`([^`]+)`/g)].map(([, code]) => code));
    assert.equal(examples.length, 10);
    for (const lines of examples)
      assert.deepEqual((await print(...lines.slice(0, -1))).values, [JSON.parse(lines.at(-1))]);
  });

  const BIG = "18446744073709551615";
  for (const [name, lines, values] of [
    [
      "a fraction after whole numbers, and a new field",
      ['{"t":21}', '{"t":21.1}', '{"t":0.1,"rh":4}'],
      [{ t: 21 }, { t: 21.1 }, { t: 0.1, rh: 4 }],
    ],
    [
      "a word in place of a number",
      ["t,rh", "1,2", "ovf,3", "4,5"],
      [
        { t: 1, rh: 2 },
        { t: "ovf", rh: 3 },
        { t: 4, rh: 5 },
      ],
    ],
    ["missing values", ["a,b,c", "1,,NA", '{"a":null,"b":2}'], [{ a: 1 }, { b: 2 }]],
    [
      "nan and inf",
      ['{"a":nan,"b":-inf,"c":"nan"}', "a:nan", "inf,1"],
      [{ a: NaN, b: -Infinity, c: "nan" }, { a: NaN }, row(Infinity, 1)],
    ],
    [
      "digits that a double would lose",
      [`{"id":${BIG},"x":1e999,"y":0.1234567890123456}`, `id:${BIG}`, "code:007"],
      [{ id: BIG, x: "1e999", y: 0.1234567890123456 }, { id: BIG }, { code: "007" }],
    ],
    [
      "the spelling of a column of text",
      ["id,v", "A7,1", "1E5,2", "1.10,3"],
      [
        { id: "A7", v: 1 },
        { id: "1E5", v: 2 },
        { id: "1.10", v: 3 },
      ],
    ],
    ["an ambiguous number", ["1,5;2", "1,234;2"], [row(1.5, 2), row("1,234", 2)]],
    [
      "lists",
      ['{"v":[1,2]}', '{"v":[]}', '{"v":[1,"a"]}', '{"v":[{"a":1},{"b":true}]}'],
      [{ v: [1, 2] }, { v: [] }, { v: '[1,"a"]' }, { v: [{ a: 1 }, { b: true }] }],
    ],
    [
      "a field named __proto__",
      ['{"__proto__":1}', "__proto__:2", ">__proto__:3"],
      [1, 2, 3].map((n) => JSON.parse(`{"__proto__":${n}}`)),
    ],
    [
      "a header again, and another",
      ["t,rh", "1,2", "t,rh", "3,4", "x,y", "5,6"],
      [
        { t: 1, rh: 2 },
        { t: 3, rh: 4 },
        { x: 5, y: 6 },
      ],
    ],
    [
      "a header above a message and a row of units",
      ["# time, temp", "s,°C", "Sensor ready", "1, 2"],
      [{ time: 1, temp: 2 }],
    ],
    [
      "a message between rows",
      ["t,rh", "1,2", "Error, retrying", "3,4"],
      [
        { t: 1, rh: 2 },
        { t: 3, rh: 4 },
      ],
    ],
    [
      "a row that has lost a cell",
      ["a,b,c", "1,2,3", "5,6", "7,8,9"],
      [
        { a: 1, b: 2, c: 3 },
        { a: 7, b: 8, c: 9 },
      ],
    ],
    ["a narrower table", ["a,b,c", "1,2,3", "1,2", "3,4", "5,6"], [{ a: 1, b: 2, c: 3 }, row(5, 6)]],
    [
      "a new column",
      ["a,b", "1,2", "3,4,5"],
      [
        { a: 1, b: 2 },
        { a: 3, b: 4, "column 3": 5 },
      ],
    ],
    ["a stamp in a row with no header", ["2026-01-05 10:00:00\t1\t2\t"], [row("2026-01-05 10:00:00", 1, 2)]],
    ["quoted cells", ["note,v", '"a, ""b""",1'], [{ note: 'a, "b"', v: 1 }]],
    [
      "Teleplot's flags and points",
      [">s:on|t", ">p:1:2|xy", ">a:10:1;20:2|np"],
      [{ s: "on" }, { p: [1, 2] }, { a: 1, timestamp: 10 }, { a: 2, timestamp: 20 }],
    ],
    ["a lone label with a space, once it is known", ["t: 1", "t: 2 rh: 3", "t: 4"], [{ t: 2, rh: 3 }, { t: 4 }]],
    [
      "a lone label, or one of several words, that keeps coming",
      [1, 2, 3].flatMap((n) => [`Distance: ${n}`, `Label 1:${n},Temp (C) :\t${n}`, "-----"]),
      [{ Distance: 3 }, { "Label 1": 3, "Temp (C)": 3 }],
    ],
    [
      "the plotter's header of labels",
      ["a: b:", "1 2", "Label 1:\tLabel 2:", "3\t4"],
      [
        { a: 1, b: 2 },
        { "Label 1": 3, "Label 2": 4 },
      ],
    ],
    ["rows with every cell quoted", ['"512"', '"t","id"', '"2.5","007"'], [{ value: 512 }, { t: 2.5, id: "007" }]],
    [
      "as text what only a spreadsheet means as a number",
      ["(512)", ">a:(5)", ">a:1,234", ">a:1,5", ">a:1 234", "a:5-", "1\t2\t(5)\t5-"],
      [{ a: "(5)" }, { a: "5-" }, row(1, 2, "(5)", "5-")],
    ],
    [
      "Teleplot's other forms",
      [">a:1|", ">a,chart:12.34e+2§km²|g", ">s:7:Turned On|t", ">p:1:2:7;3:4:8|xy,np", ">3D|cube:S:cube:W:1", ">>7:hi"],
      [
        { a: 1 },
        { a: 1234 },
        { s: "Turned On", timestamp: 7 },
        { p: [1, 2], timestamp: 7 },
        { p: [3, 4], timestamp: 8 },
      ],
    ],
    [
      "a REPL's prompt",
      ['>\r\x1b[J{"a":1}', ">\b \b1,2", ">3,4", ">a:1,b:2"],
      [{ a: 1 }, row(1, 2), row(3, 4), { a: 1, b: 2 }],
    ],
  ]) {
    it(`keep ${name}`, async () => assert.deepEqual((await print(...lines)).values, values));
  }

  it("take no boot message for a record, or for a header", async () => {
    for (const [before, after, value] of [
      [[], "1,2", row(1, 2)],
      [["t,rh", "1,2"], "1,2", { t: 1, rh: 2 }],
      [["a,b,c", "1,2,3"], "1,2,3", { a: 1, b: 2, c: 3 }],
      [["t:1"], "t:1", { t: 1 }],
    ]) {
      const { values, console, report } = await print(...before, ...ESP_BOOT, ...ESP_BOOT, ...ESP_BOOT, after);
      assert.deepEqual(values, before.length > 0 ? [value, value] : [value]);
      assert.equal(console.length, 3 * ESP_BOOT.length + Number(before.length === 2));
      assert.ok(report.complete);
    }
  });

  it("take no half line for a record", async () => {
    for (const line of ["21.5,40", "temp:21.5,rh:40", '{"a":{"b":1}}', ">temp:21.5", "1234"]) {
      const [whole] = (await print(line)).values;
      for (let cut = 1; cut < line.length; cut++) {
        const { values, console } = await listen([`${line.slice(cut)}\n${line}\n${line.slice(0, cut)}`]);
        assert.deepEqual(values, [whole], `${line} cut at ${cut}`);
        assert.equal(console[0], line.slice(cut));
      }
    }
    assert.deepEqual((await listen(['{"a":1}\n{"a":2}'])).values, [{ a: 1 }, { a: 2 }]);
    assert.deepEqual((await listen(["t,rh\n1,2\n"])).values, [{ t: 1, rh: 2 }]);
  });

  it("have the time of their arrival, and the unit of their heading", async () => {
    const { log, records } = await listen(["t (Cel),rh\n1,", "2\n", Buffer.from("t (°F),rh\n3,4\n", "latin1")]);
    assert.deepEqual(
      records.map(({ type, device, seq, time }) => [type, device, seq, time - START]),
      [
        ["line", "port0", 0, 1],
        ["line", "port0", 1, 2],
      ],
    );
    await assert.rejects(collect(readLog(log).records(record("line", { t: f64({ unit: "Cel" }) }))), /has it in "°F"/);
  });

  it("are bounded in size and in shapes, and say so", async () => {
    const long = await listen(["\n", ..."1,".repeat(5000).match(/.{1000}/g), "1\n2,3\n"]);
    assert.deepEqual(long.values, [row(2, 3)]);
    assert.match(long.report.problems[0], /longer than 8192 bytes/);
    const varied = await print(...Array.from({ length: 300 }, (_, i) => `k${i}:${i}`), "k0:7");
    assert.deepEqual([varied.values.length, varied.values.at(-1), varied.console.length], [257, { k0: 7 }, 44]);
    assert.match(varied.report.problems[0], /over 256 fields or 256 shapes/);
  });

  it("never stop the listener, whatever they hold", () => {
    const token = fc.constantFrom(
      ...'> a b 1 234 1,234 1e999 . : ; , | § " { } [ ] ( ) - nan NA xy t'.split(" "),
      " ",
      "\t",
    );
    const lines = fc.array(fc.array(token, { maxLength: 8 }).map((tokens) => tokens.join("")));
    fc.assert(
      fc.property(lines, fc.constantFrom("", ">a:", '{"a":'), (some, start) => {
        const recorder = new Recorder(0, undefined, { text: true });
        const events = recorder.push(
          1,
          0,
          Buffer.from(`${some.map((line) => `\n${start}${line}`).join("")}\nlast:1\n`),
        );
        assert.deepEqual(events.at(-1).records.at(-1).value, { last: 1 });
      }),
      { seed: 15, numRuns: 300 },
    );
  });

  it("can lie between frames", async () => {
    const board = new Board();
    const { records, report } = await listen([board.announce(Climate), "\na:1\n", next(board, Climate), "a:2\n"]);
    assert.deepEqual([records.map(({ type }) => type), report.complete], [["line", "climate", "line"], true]);
  });

  it("are the same however they are cut and rotated, from each file alone, and once from files that overlap", async () => {
    const value = fc.oneof(
      fc.double({ noNaN: true, min: -1e15, max: 1e15 }).map((n) => n + 0),
      fc.boolean(),
      fc.string(),
      fc.array(fc.integer()),
    );
    const object = fc.dictionary(fc.constantFrom("a", "b", "c"), value, { minKeys: 1, noNullPrototype: true });
    const pair = fc.tuple(fc.integer(), fc.integer());
    await fc.assert(
      fc.asyncProperty(
        fc.array(fc.oneof(object, pair), { minLength: 20, maxLength: 60 }),
        fc.integer({ min: 3, max: 200 }),
        async (items, size) => {
          const text = `x,y\n${items.map((item) => (Array.isArray(item) ? item.join() : JSON.stringify(item))).join("\n")}\n`;
          const { log, records, values } = await listen(text.match(new RegExp(`.{1,${size}}`, "gs")), {
            rotation: { bytes: 1000 },
          });
          assert.deepEqual(
            values,
            items.map((item) => (Array.isArray(item) ? { x: item[0], y: item[1] } : item)),
          );
          const files = seriesFrom(log);
          const alone = await Promise.all(files.map((file) => collect(readLog(file, { onNotice() {} }).records())));
          assert.deepEqual(alone.flat(), records);
          const twice = readLog(Buffer.concat([...files, ...files].map((file) => readFileSync(file))));
          assert.deepEqual([await collect(twice.records()), twice.report().repeats], [records, records.length]);
        },
      ),
      { seed: 15, numRuns: 15 },
    );
  });

  it("never give a changed value from a damaged log", async () => {
    const { log, values } = await listen(["\n", ...Array.from({ length: 5 }, (_, i) => `v:${1000 + i}\n`)]);
    const bytes = readFileSync(log);
    const hit = Buffer.from(bytes).fill("7", bytes.indexOf("v:1002") + 3, bytes.indexOf("v:1002") + 4);
    const read = readLog(hit, { onNotice() {} });
    assert.deepEqual(
      (await collect(read.records())).map(({ value }) => value),
      values.toSpliced(2, 1),
    );
    assert.equal(read.report().complete, false);
  });
});
