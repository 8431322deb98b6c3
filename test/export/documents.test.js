import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { McapIndexedReader } from "@mcap/core";
import { Decoder } from "cbor-x";
import fc from "fast-check";
import { SaxesParser } from "saxes";
import { array, bytes, decode, optional, record, sequence, u8 } from "wirebind";
import { readingType } from "#host/export/documents";
import { LIVE_FORMATS } from "#host/export/record-writer";
import { recordValue, runs } from "../bind/arbitraries.js";
import { cli } from "../support/cli.js";
import { tempDir } from "../support/paths.js";
import { collect } from "../support/recording.js";
import * as given from "./fixtures.js";

const { climates, Everything, everything, eventsOf, logOf, versions, written } = given;
const mixed = [...climates(2), [Everything, everything({ spare: 1.5 })]];

describe("documents", () => {
  it("writes any record in every format, and JSON that the binding reads back equal", async () => {
    const travels = ({ type }) => !/"kind":"[ui]64"|"cbor":/.test(JSON.stringify(type));
    const property = fc.asyncProperty(recordValue.filter(travels), async ({ type, value }) => {
      const stream = { device: "d", type, fingerprint: 1, run: 1 };
      const events = [{ stream, records: [{ type: "r", device: "d", seq: 0, time: null, uptimeMs: 0, value }] }];
      for (const format of LIVE_FORMATS) assert.ok((await written(format, events)).length > 0);
      const [read] = decode(sequence(readingType(stream)), await written("json", events), "json");
      assert.deepEqual(read.value, value);
    });
    await fc.assert(property, runs(200));
  });

  it("writes CBOR, as an array or a sequence, that cbor-x reads", async () => {
    const cbor = new Decoder({ mapsAsObjects: false });
    const items = cbor.decode(await written("cbor", eventsOf(mixed)));
    assert.deepEqual(cbor.decodeMultiple(await written("cbor-seq", eventsOf(mixed))), items);
    assert.deepEqual(
      items.map((item) => item.get("type")),
      ["climate", "climate", "everything"],
    );
    assert.equal(items[1].get("value").get("temperature"), Math.fround(21.37));
    assert.deepEqual(items[2].get("value").get("at"), everything().at);
  });

  it("writes well-formed XML, whatever the device's names and text", async () => {
    const parser = new SaxesParser();
    const texts = [];
    parser.on("text", (text) => texts.push(text));
    parser.write(String(await written("xml", eventsOf([...mixed, [given.Hostile, given.hostile]])))).close();
    for (const text of ["21.37", everything().note, given.Hostile.name]) assert.ok(texts.includes(text), text);
  });

  it("writes every version of every type, or none, in each format", async () => {
    for (const format of LIVE_FORMATS) {
      const text = String(await written(format, eventsOf([...versions, ...mixed])));
      for (const word of ["state", "volts", "temperature", "accel"])
        assert.ok(text.includes(word), `${format}: ${word}`);
      assert.doesNotMatch(String(await written(format, [])), /greenhouse/);
    }
    assert.deepEqual(JSON.parse(await written("json", [])), []);
  });

  it("field case 22: sends a terminal no control character, and no binary", async () => {
    const events = eventsOf([[given.Hostile, given.hostile]], { name: "\x1b]0;x\x07\u202e" });
    for (const format of LIVE_FORMATS) {
      const output = written(format, events, { terminal: true });
      if (format.startsWith("cbor")) await assert.rejects(output, /not a terminal/);
      else assert.doesNotMatch(String(await output).replace(/[\t\n]/g, ""), /[\p{Cc}\u202e]/u, format);
    }
    for (const format of ["text", "ndjson"]) {
      assert.doesNotMatch(String(await written(format, events)).trimEnd(), /[\p{Cc}\u202e]/u, format);
    }
  });

  it("gives positional binary a file for each version", async () => {
    const dir = tempDir();
    await cli(["decode", "-", "--out", join(dir, "run.bin")], { input: given.captureOf(versions) });
    assert.deepEqual(readdirSync(dir), ["run.probe.bin", "run.probe_2.bin", "run.probe_3.bin"]);
    const type = sequence(readingType(eventsOf(versions)[2].stream));
    assert.deepEqual(decode(type, readFileSync(join(dir, "run.probe_3.bin")), "binary")[0].value, versions[2][1]);
  });
});

describe("SenML", () => {
  /** The resolved form of RFC 8428, section 4.6. */
  function resolve(pack) {
    let [name, time] = ["", 0];
    return pack.map(({ bn = name, bt = time, n = "", t = 0, ...rest }) => {
      [name, time] = [bn, bt];
      return { n: bn + n, t: bt + t, ...rest };
    });
  }

  it("resolves to a named, timed record for each value", async () => {
    const { log, dir } = await logOf([...climates(2), [Everything, everything({ level: Number.NaN })]]);
    const { stderr } = await cli(["decode", log, "--out", join(dir, "run.senml.json")]);
    const records = resolve(JSON.parse(readFileSync(join(dir, "run.senml.json"))));
    const t = Date.UTC(2026, 0, 5, 10, 0, 0, 100) / 1000;
    assert.deepEqual(records.slice(4, 8), [
      { n: "greenhouse/climate/sensor", t, v: 1 },
      { n: "greenhouse/climate/temperature", t, u: "Cel", v: 21.37 },
      { n: "greenhouse/climate/humidity", t, u: "%RH", v: 45.6 },
      { n: "greenhouse/climate/mode", t, vs: "idle" },
    ]);
    const field = (name) => records.find(({ n }) => n === `greenhouse/everything/${name}`);
    assert.deepEqual(
      [field("on").vb, field("raw").vd, field("level"), field("spare")],
      [true, "APv_", undefined, undefined],
    );
    assert.match(stderr, /left out 1 such value/);
  });

  it("gives only legal names, each once", async () => {
    const pack = JSON.parse(await written("senml", eventsOf([[given.Hostile, given.hostile]], { name: "é 1" })));
    const names = resolve(pack).map(({ n }) => n);
    assert.equal(new Set(names).size, 4);
    for (const name of names) assert.match(name, /^[A-Za-z0-9][A-Za-z0-9:./_-]*$/);
  });
});

describe("MCAP, read by @mcap/core", () => {
  const Nested = record("nested", { grid: array(array(u8(), 1), 1), blobs: array(optional(bytes({ max: 2 })), 2) });
  let reader;
  let messages;
  let records;
  before(async () => {
    const source = await logOf([
      ...mixed,
      [Nested, { grid: [[5]], blobs: [undefined, Uint8Array.of(255)] }],
      ...versions,
    ]);
    ({ records } = source);
    await cli(["decode", source.log, "--out", join(source.dir, "run.mcap")]);
    const file = readFileSync(join(source.dir, "run.mcap"));
    const read = async (at, size) => file.subarray(Number(at), Number(at + size));
    reader = await McapIndexedReader.Initialize({ readable: { size: async () => BigInt(file.length), read } });
    messages = (await collect(reader.readMessages({ validateCrcs: true }))).map((message) => {
      const channel = reader.channelsById.get(message.channelId);
      const schema = reader.schemasById.get(channel.schemaId);
      assert.deepEqual([channel.messageEncoding, schema.encoding], ["json", "jsonschema"]);
      const json = (bytes) => JSON.parse(Buffer.from(bytes));
      return { ...message, topic: channel.topic, value: json(message.data), schema: json(schema.data) };
    });
  });

  it("has a topic for each device and version, with each record's time and number", () => {
    const topics = ["climate", "climate", "everything", "nested", "probe", "probe_2", "probe_3"];
    assert.deepEqual(
      messages.map(({ topic, logTime, sequence }) => [topic, logTime, sequence]),
      records.map(({ time, seq }, i) => [`/greenhouse/${topics[i]}`, BigInt(time) * 1_000_000n, seq]),
    );
    assert.deepEqual(messages[1].value, given.climate(1));
    assert.deepEqual(messages[1].schema.properties.temperature, {
      type: "number",
      title: "Air temperature",
      description: "Cel",
    });
    assert.deepEqual(messages[3].value, { grid: [{ value: [5] }], blobs: [{}, { value: "/w==" }] });
  });

  it("has messages that fit their schemas, in the part of JSON Schema that Foxglove reads", () => {
    const check = (schema, value) => {
      if (schema.type === "object") {
        for (const name of schema.required) assert.ok(name in value, name);
        for (const [name, item] of Object.entries(value)) check(schema.properties[name], item);
      } else if (schema.type === "array") {
        assert.ok(schema.items.type !== "array" && !schema.items.contentEncoding);
        for (const item of value) check(schema.items, item);
      } else assert.ok(schema.type === "integer" ? Number.isInteger(value) : schema.type === typeof value);
    };
    for (const { schema, value } of messages) check(schema, value);
    assert.equal(reader.statistics.messageCount, 7n);
  });
});
