// Readers made from BaseReader, for three formats that others designed: NMEA 0183, logfmt and bencode.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import fc from "fast-check";
import * as w from "wirebind";
import { nmea } from "../../examples/custom-format/nmea.js";
import { chunksOf, collect, runs, thrown } from "../bind/arbitraries.js";
import { retainedBytes } from "../support/memory.js";
import { root } from "../support/paths.js";

const formatOf = (Reader) => ({ name: Reader.name, reader: (options) => new Reader(options) });
const utf8 = new TextDecoder();

const bencode = formatOf(
  class extends w.BaseReader {
    binary = true;

    parse() {
      const { input, output } = this;
      if (/\d/.test(input.peek())) {
        const bytes = input.bytes(Number(input.until(":")));
        return output.wantsKey ? output.key(utf8.decode(bytes)) : output.value(bytes);
      }
      const mark = input.take(1);
      if (mark === "i") output.value(BigInt(input.until("e")));
      else if (mark === "e") output.close();
      else if (mark === "l" || mark === "d") output.open(mark === "l" ? "sequence" : "record");
      else throw new Error(`no value starts with "${mark}"`);
    }

    atom(type) {
      const value = super.atom(type);
      return value instanceof Uint8Array && type?.kind !== "bytes" ? utf8.decode(value) : value;
    }
  },
);

function bencoded(value) {
  if (typeof value === "bigint") return `i${value}e`;
  if (typeof value === "string") return `${Buffer.byteLength(value)}:${value}`;
  return Array.isArray(value)
    ? `l${value.map(bencoded).join("")}e`
    : `d${Object.entries(value).flat().map(bencoded).join("")}e`;
}

const logfmt = formatOf(
  class extends w.BaseReader {
    list = true;

    parse() {
      const { input, output } = this;
      output.open("record");
      for (const [, key, quoted, bare] of input.line().matchAll(/([^\s=]+)(?:=(?:("(?:[^"\\]|\\.)*")|(\S*)))?/g)) {
        output.key(key);
        if (bare === undefined) output.value(quoted ? JSON.parse(quoted) : true);
        else output.text(bare);
      }
      output.close();
    }
  },
);

const GGA = "$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\r\n";
const OTHER = "$GPVTG,054.7,T,034.4,M,005.5,N,010.2,K*48\r\n";
const Satellites = w.record("fix", { count: w.u8({ meta: { cell: 7 } }) });

describe("a user's reader", () => {
  it("runs in the example, which reports damaged sentences and goes on", () => {
    const input = `9,M,,*47\r\n${GGA}${OTHER}${GGA.replace("545", "645")}$GPGGA,,,,,,0,00,99.99,,,,,,*48\r\n`;
    const run = spawnSync(process.execPath, [join(root, "examples/custom-format/gps.js")], { input, encoding: "utf8" });
    assert.deepEqual(run.stdout.trim().split("\n").map(JSON.parse), [
      { time: "123519", latitude: 48 + 7.038 / 60, longitude: 11 + 31 / 60, satellites: 8, altitude: 545.4 },
      { satellites: 0 },
    ]);
    assert.match(
      run.stderr,
      /^the line is no whole sentence \(at line 1,.*\nthe checksum is wrong \(at line 4, column 1, byte 120\)\n$/,
    );
  });

  it("reads any value from chunks of any size", () => {
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { depthSize: "medium" },
        fc.bigInt(),
        fc.string({ unit: fc.constantFrom(..."ei1:é😀") }),
        fc.array(tie("value"), { maxLength: 4 }),
        fc.dictionary(fc.string(), tie("value"), { noNullPrototype: true, maxKeys: 4 }),
      ),
    }));
    const property = async (items, sizes) => {
      const bytes = Buffer.from(bencoded(items));
      assert.deepEqual(w.decode(w.any(), bytes, bencode), items);
      assert.deepEqual(await collect(w.decodeItems(w.any(), chunksOf(bytes, sizes), bencode)), items);
      const json = await collect(w.convert(chunksOf(bytes, sizes), bencode, "json"));
      assert.equal(json.join(""), w.encode(w.any(), items, "json"));
    };
    const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
    return fc.assert(fc.asyncProperty(fc.array(value, { maxLength: 4 }), sizes, property), runs(30));
  });

  it("serves a class that asks for its fields in another order, under a path", async () => {
    class File {
      bind(v) {
        return v
          .record()
          .field("path", this, w.sequence(w.text()))
          .field("sum", this, w.bytes())
          .field("length", this, w.u32())
          .out();
      }
    }
    const torrent = Buffer.from("d8:announce1:x4:infod5:filesld6:lengthi7e4:pathl1:ae3:sum2:\xff\x00eeee", "latin1");
    const files = await collect(w.decodeItems(File, chunksOf(torrent, [1]), bencode, { path: ["info", "files"] }));
    assert.deepEqual(files, [Object.assign(new File(), { path: ["a"], sum: Uint8Array.of(255, 0), length: 7 })]);
  });

  it("gives text the meaning that the type asks for, in any encoding and with any line ends", async () => {
    const lines = ['at=2024-01-31T12:00:00Z code=007 msg="é 5" ms=1.5 slow', "at=2024-02-01 code=12 msg=up ms="];
    const Line = w.record("line", { at: w.datetime(), code: w.text(), msg: w.text(), ms: w.optional(w.f64()) });
    const expected = [
      { at: new Date("2024-01-31T12:00Z"), code: "007", msg: "é 5", ms: 1.5 },
      { at: new Date("2024-02-01"), code: "12", msg: "up" },
    ];
    for (const end of ["\n", "\r\n", "\r"]) {
      for (const encoding of ["utf8", "utf16le"]) {
        const bytes = Buffer.from(`\ufeff${lines.join(end)}`, encoding);
        assert.deepEqual(await collect(w.decodeItems(Line, chunksOf(bytes, [1]), logfmt)), expected);
      }
    }
    assert.deepEqual(w.decode(Line, lines[1], logfmt), expected[1]);
    assert.deepEqual(w.decode(w.any(), 'a=007 b=1.5 c="2" d', logfmt), [{ a: "007", b: 1.5, c: "2", d: true }]);
    assert.equal(thrown(() => w.decode(Line, lines.join("\n"), logfmt)).code, "garbage-at-end");
    await assert.rejects(collect(w.decodeItems(Line, chunksOf(`${lines.join("\n")}x\n`, [9]), logfmt)), {
      message: '[1].ms: expected a number, found "x" (at line 2, column 1, byte 56)',
    });
  });

  it("gives each item as soon as its line is whole", async () => {
    const order = [];
    function* port() {
      for (const line of [GGA, GGA]) yield order.push("line") && line;
    }
    for await (const { count } of w.decodeItems(Satellites, port(), nmea("GGA"))) order.push(count);
    assert.deepEqual(order, ["line", 8, "line", 8]);
  });

  it("forgets what it has read, and what it passed over", async () => {
    const held = [];
    function* source() {
      yield Buffer.from("l");
      for (let count = 0; count < 300; count++) {
        if (count === 20 || count === 299) held.push(retainedBytes());
        yield Buffer.from(`l${"i1e".repeat(100)}5000:${"x".repeat(5000)}e`);
      }
      yield Buffer.from("e");
    }
    for await (const _ of w.convert(source(), bencode, "ndjson"));
    assert.ok(held[1] - held[0] < 1e6, `grew by ${held[1] - held[0]} bytes`);
    const rare = w.decodeItems(Satellites, [...Array(50).fill(OTHER), GGA], nmea("GGA"), { maxItemBytes: 200 });
    assert.deepEqual(await collect(rare), [{ count: 8 }]);
  });

  it("names what is wrong with an input, and where", async () => {
    for (const [text, code, offset] of [
      ["", "truncated", 0],
      ["li1e", "truncated", 4],
      ["li1", "truncated", 1],
      ["l99999999999:ae", "truncated", 1],
      ["li1xee", "bad-syntax", 1],
      ["l?e", "bad-syntax", 1],
      ["di1ei2ee", "bad-syntax", 1],
      ["d1:ae", "bad-syntax", 4],
      ["e", "bad-syntax", 0],
      ["i1ei2e", "garbage-at-end", 3],
      ["l".repeat(2000), "too-deep", 1001],
    ]) {
      const error = thrown(() => w.decode(w.any(), Buffer.from(text), bencode));
      assert.deepEqual([error.code, error.position.offset], [code, offset], text);
    }
    await assert.rejects(collect(w.convert(Buffer.from("99999999999:a"), bencode, "json")), { code: "too-large" });
    const heard = [];
    const onProblem = ({ code }) => heard.push(code) && "stop";
    assert.throws(() => w.decode(w.sequence(Satellites), "noise", nmea("GGA"), { onProblem }), /no whole sentence/);
    assert.deepEqual(heard, ["invalid-value"]);
  });

  it("is not misled by a parser that catches everything, nor held by one that takes nothing", async () => {
    class Careful extends w.BaseReader {
      list = true;
      parse() {
        try {
          this.output.value(JSON.parse(this.input.line()));
        } catch {
          this.input.reject("not JSON");
        }
      }
    }
    assert.deepEqual(await collect(w.decodeItems(w.any(), ['{"a": [1', "]}\n2"], formatOf(Careful))), [{ a: [1] }, 2]);
    class Idle extends w.BaseReader {
      parse() {}
    }
    assert.throws(() => w.decode(w.any(), "a", formatOf(Idle)), /Idle.parse\(\) must take some input/);
  });
});
