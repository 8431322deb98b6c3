import assert from "node:assert/strict";
import fc from "fast-check";
import { record, u8 } from "wirebind";
import { Receiver } from "#protocol/receiver/receiver";
import { buildFrame } from "#protocol/wire/frame";
import { Board } from "../support/board.js";
import { retainedBytes } from "../support/memory.js";
import { Climate, chunked, Motion, Note, next, noise, receive, valueFor } from "../support/receive.js";

const TYPES = [Climate, Motion, Note];
const keyOf = ({ type, seq }) => `${type} ${seq}`;

/** A session as a list of frames, each with the records in it. The first and last announce the streams. */
function session() {
  const board = new Board();
  const parts = [];
  const announce = () => {
    parts.push({ bytes: board.heartbeat(), keys: [] });
    for (const type of TYPES) parts.push({ bytes: board.schema(type), keys: [] });
  };
  announce();
  for (let i = 0; i < 45; i++) {
    board.uptime += 20;
    const type = TYPES[i % 3];
    const first = board.stream(type).next;
    const count = type === Climate ? 1 : 1 + (i % 7);
    const keys = Array.from({ length: count }, (_, n) => keyOf({ type: type.name, seq: first + n }));
    parts.push({ bytes: next(board, type, count), keys });
    if (i === 20) announce();
  }
  announce();
  return parts;
}

const PARTS = session();
const CLEAN = Buffer.concat(PARTS.map((part) => part.bytes));
const WRITTEN = PARTS.flatMap((part) => part.keys).length;
const chunkSizes = fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 1, maxLength: 8 });

function assertRight(records) {
  for (const { type, seq, value, device } of records) {
    assert.deepEqual(value, valueFor[type](seq));
    assert.equal(device, "greenhouse");
  }
}

/** Applies one fault to a frame. Inserting before its first byte leaves it whole. */
function harm(bytes, { how, at, data }) {
  const index = at % bytes.length;
  if (how === "flip") return Buffer.from(bytes).fill(bytes[index] ^ (data[0] || 1), index, index + 1);
  const middle = how === "drop" ? [] : how === "text" ? Buffer.from("\r\nUncaught Error\r\n>") : data;
  return Buffer.concat([
    bytes.subarray(0, index),
    Buffer.from(middle),
    bytes.subarray(index + (how === "drop" ? data.length : 0)),
  ]);
}

describe("a damaged stream", () => {
  it("gives the same records, lines and counts for every chunking (field case 1)", () => {
    const input = Buffer.concat(
      PARTS.flatMap(({ bytes }, i) => [bytes.subarray(i % 9 ? 0 : 2), Buffer.from(i % 4 ? "" : "ok\r\n>")]),
    );
    const whole = receive(input);
    assert.ok(whole.records.length > 50 && whole.report.lost > 0 && whole.lines.length > 0);
    const property = fc.property(chunkSizes, (sizes) => {
      const { records, lines, report } = receive(chunked(input, sizes));
      assert.deepEqual(
        { records, lines, report },
        { records: whole.records, lines: whole.lines, report: whole.report },
      );
    });
    fc.assert(property, { seed: 3, numRuns: 40, examples: [[[1]]] });
  });

  it("loses only the frames that were hit, and counts their records exactly (field case 4)", () => {
    const fault = fc.record({
      frame: fc.nat(PARTS.length - 5), // the last announcement is spared: without it nothing tells of the last records
      how: fc.constantFrom("flip", "drop", "insert", "text"),
      at: fc.nat(),
      data: fc.uint8Array({ minLength: 1, maxLength: 30 }),
    });
    const property = fc.property(fc.array(fault, { minLength: 1, maxLength: 12 }), chunkSizes, (faults, sizes) => {
      const sent = PARTS.map(({ bytes }, i) =>
        faults
          .filter(({ frame }) => frame === i)
          .slice(0, 1)
          .reduce(harm, bytes),
      );
      const input = Buffer.concat(sent);
      const { records, report } = receive(chunked(input, sizes));
      const spared = PARTS.filter(({ bytes }) => input.includes(bytes)).flatMap((part) => part.keys);
      assertRight(records);
      assert.deepEqual(records.map(keyOf).sort(), spared.sort());
      assert.equal(report.records + report.lost, WRITTEN);
      if (spared.length < WRITTEN) assert.equal(report.complete, false);
    });
    fc.assert(property, { seed: 4, numRuns: 300 });
  });

  it("loses no whole frame when joined at any byte", () => {
    for (let from = 1; from <= CLEAN.indexOf(PARTS.at(-4).bytes); from += 13) {
      const { records, report } = receive(CLEAN.subarray(from));
      const whole = PARTS.filter(({ bytes }) => CLEAN.includes(bytes, from)).flatMap((part) => part.keys);
      assertRight(records);
      assert.deepEqual(records.map(keyOf).sort(), whole.sort());
      assert.equal(
        report.streams.reduce((sum, row) => sum + row.records + row.lost + row.earlier, 0),
        WRITTEN,
      );
    }
  });

  it("keeps a long console line of any script as text", () => {
    for (const line of ["温度".repeat(400), `x${"🌡".repeat(600)}`]) {
      const { lines, report } = receive(chunked(Buffer.from(`${line}\n`), [7]));
      assert.deepEqual([lines.join(""), report.complete], [line, true]);
    }
  });

  it("shows text between frames as harmless console lines (field case 3)", () => {
    const texts = [
      "boot v2\r\n",
      ">",
      "\x1b[2Jcleared the screen\x07\n",
      "21°C ✓\n",
      Buffer.from("now 21\xb0C\n", "latin1"),
      "\u202eevil\n",
    ];
    const { lines, records, report } = receive(PARTS.flatMap(({ bytes }, i) => [Buffer.from(texts[i] ?? ""), bytes]));
    assert.deepEqual(lines, ["boot v2", ">", "\\x1b[2Jcleared the screen\\x07", "21°C ✓", "now 21°C", "\\u202eevil"]);
    assert.equal(records.length, WRITTEN);
    assert.equal(report.complete, true);
  });

  it("names a link that turns LF into CRLF, or swallows XON and XOFF (field case 5)", () => {
    const through = (change) => receive(Buffer.from(change(CLEAN.toString("latin1")), "latin1"));
    const crlf = through((text) => text.replaceAll("\n", "\r\n"));
    assertRight(crlf.records);
    assert.match(crlf.report.problems.join(), /LF into CRLF/);
    const swallowed = through((text) => text.replaceAll("\x11", "").replaceAll("\x13", ""));
    assert.match(swallowed.report.problems.join(), /XON and XOFF/);
    assert.doesNotMatch(receive(harm(CLEAN, { how: "flip", at: 900, data: [1] })).report.problems.join(), /CRLF|XON/);
  });

  it("skips frames of kinds that it does not know, and asks for an upgrade for later versions", () => {
    const frame = (kind) => buildFrame({ kind }, Uint8Array.of(0xf6));
    assert.equal(receive(frame(0x1b), CLEAN, frame(0x1c)).report.complete, true);
    assert.match(receive(CLEAN, frame(0x22)).report.problems[0], /version 2 .* upgrade/);
  });
});

describe("the receiver's memory", () => {
  /** How much more it holds after `rounds` further inputs than after the first `rounds`. */
  function growth(rounds, input) {
    const receiver = new Receiver();
    const sizes = [0, 1].map(() => {
      for (let i = 0; i < rounds; i++) {
        receiver.push(input());
        receiver.take();
      }
      return retainedBytes();
    });
    receiver.end();
    return { bytes: sizes[1] - sizes[0], report: receiver.report() };
  }

  it("stays flat on endless noise", () => {
    const chunk = noise(1 << 16);
    assert.ok(growth(64, () => chunk).bytes < 1 << 20);
  });

  it("stays bounded on records whose schema never comes, and counts them all", () => {
    const board = new Board();
    const Blob = record("blob", { n: u8() });
    const body = board.batch(Blob, Array(2000).fill({ n: 1 })).subarray(21, -5);
    let seq = 0;
    const { bytes, report } = growth(4000, () => buildFrame({ kind: 0x13, fingerprint: 7, seq: 2000 * seq++ }, body));
    assert.ok(bytes < 6 << 20, `grew by ${bytes} bytes on 24 MB of input`);
    assert.equal(report.streams[0].unreadable, 16_000_000);
    assert.match(report.problems[0], /no readable schema/);
  });

  it("stays bounded when every frame claims another type", () => {
    let fingerprint = 0;
    const { bytes, report } = growth(10_000, () =>
      buildFrame({ kind: 0x12, fingerprint: fingerprint++ }, Uint8Array.of(0x80)),
    );
    assert.ok(bytes < 1 << 20, `grew by ${bytes} bytes`);
    assert.equal(report.lost, 20_000);
  });
});
