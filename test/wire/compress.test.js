import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { decode } from "cbor-x";
import { compressFrame } from "#host/toolchain/simulate/compress";
import { ELEMENTS } from "#protocol/schema/layout";
import {
  AT_BODY,
  AT_KIND,
  KIND_BATCH,
  KIND_SAMPLES,
  STAMPS_TAG,
  TIMING_TAG,
  TRAILER_BYTES,
} from "#protocol/wire/constants";
import { plainBody } from "#protocol/wire/expand";
import { buildFrame } from "#protocol/wire/frame";
import { ItemReader } from "#protocol/wire/item-reader";
import { itemHead } from "#protocol/wire/item-writer";
import { root, tempDir } from "../support/paths.js";
import { random } from "../support/receive.js";

const CASES = Number(process.env.SEEDS ?? 400);

/** Bit patterns: the ends of each integer's range, and as floats both zeros, infinity, and NaNs with payloads. */
const EDGES = [
  0, -1, 0x7f, 0x80, 0x7fff, 0x8000, 0x7fffffff, 0x80000000, 0x7f800000, 0x7f800001, 0x7ff00000, 0xffc12345,
];

/** A frame's typed arrays, with columns that stand still, climb, wander by steps of any size, or jump. */
function randomCase(seed) {
  const draw = random(seed);
  const below = (limit) => Math.floor(draw() * limit);
  const wild = below(4) === 0;
  const array = (tag, bytes, columns, rows) => {
    const size = Math.min(bytes, 4);
    const content = Buffer.alloc(rows * columns * bytes);
    for (let column = 0; column < columns * bytes; column += size) {
      const [slope, spread, jumps] = [below(2) * below(2000), 2 ** (wild ? 32 : below(8 * size)), below(3) ** 3 / 10];
      for (let row = 0, value = below(2 ** 32); row < rows; row++) {
        value = draw() < jumps ? EDGES[below(EDGES.length)] : value + slope + below(spread) - Math.floor(spread / 2);
        content.writeUIntLE((value >>> 0) % 256 ** size, row * columns * bytes + column, size);
      }
    }
    return { tag, content };
  };
  if (below(3) === 0) {
    const [{ tag, bytes }, columns] = [ELEMENTS[below(8)], 1 + below(3)];
    const records = below(8) ? 1 + below(40) : Math.floor(8149 / columns / bytes);
    return { kind: KIND_SAMPLES, records, arrays: [array(TIMING_TAG, 4, 2, 1), array(tag, bytes, columns, records)] };
  }
  const [records, share, sure] = [1 + below(below(2) ? 4 : 70), draw() ** 2, below(8)];
  const elements = ELEMENTS.filter((_, i) => i === sure || draw() < share);
  const arrays = elements.map(({ tag, bytes }) => array(tag, bytes, 1 + below(4), records));
  return { kind: KIND_BATCH, records, arrays: [array(STAMPS_TAG, 2, 1, records), ...arrays] };
}

function plainFrame({ kind, arrays }, head = itemHead) {
  const parts = arrays.flatMap(({ tag, content }) => [head(6, tag), head(2, content.length), content]);
  const body = Buffer.concat([head(4, arrays.length), ...parts].map((part) => Buffer.from(part)));
  return buildFrame({ kind, run: 0x1234, fingerprint: 0x89abcdef, seq: 0xfedcba98, ticks: 0x76543210 }, body);
}

function compressInC(inputs, flags) {
  const program = join(tempDir(), "compress");
  const source = join(root, "test/support/compress.c");
  execFileSync(process.env.CC ?? "cc", ["-O1", "-Wall", "-Wextra", "-Werror", ...flags, "-o", program, source]);
  const parts = inputs.flatMap(([plain, records]) => [
    Buffer.from(Uint16Array.of(records, plain.length).buffer),
    plain,
  ]);
  const output = execFileSync(program, { input: Buffer.concat(parts), maxBuffer: 2 ** 30 });
  let at = 0;
  return inputs.map(() => {
    const [size, start] = [output.readUInt16LE(at), at + 2];
    at = start + Math.max(0, size - 4);
    return output.toString("hex", start, at);
  });
}

describe("compressed frames", () => {
  let cases;
  before(() => {
    cases = Array.from({ length: CASES }, (_, seed) => {
      const made = randomCase(seed);
      const plain = plainFrame(made);
      return { ...made, seed, plain, compressed: compressFrame(plain, made.records) };
    });
    const share = cases.filter(({ compressed }) => compressed).length / CASES;
    assert.ok(share > 0.3 && share < 0.9, `the cases must have both outcomes, and ${share} were compressed`);
  });

  it("are smaller than their plain frames, are one CBOR item, and expand to the same bits", () => {
    for (const { seed, arrays, plain, compressed } of cases.filter((each) => each.compressed)) {
      assert.ok(compressed.length < plain.length, `seed ${seed}`);
      assert.deepEqual(
        decode(compressed).map(({ length }) => length),
        [19, compressed.length - 29, 4],
      );
      const body = plainBody(new ItemReader(compressed.subarray(AT_BODY, -TRAILER_BYTES)), compressed[AT_KIND]);
      const found = [];
      body.each(4, () => found.push({ tag: body.head(6), content: Buffer.from(body.string(2)) }));
      assert.deepEqual([found, body.at], [arrays, body.end], `seed ${seed}`);
    }
  });

  it("are the same from the boards' C as from the simulator, whatever the widths of the plain frame's heads", () => {
    const draw = random(1);
    const anyHead = (major, value) => {
      const log = Math.max(Math.floor(draw() * 4), value > 255 ? 1 : 0);
      return [(major << 5) | (24 + log), ...[0, 0, 0, 0, 0, 0, value >> 8, value & 255].slice(-(2 ** log))];
    };
    const inputs = cases.flatMap((each) =>
      [each.plain, each.plain.length < 8000 ? plainFrame(each, anyHead) : each.plain].map((plain) => [
        plain,
        each.records,
      ]),
    );
    const hex = (frame) => Buffer.from(frame?.subarray(0, -4) ?? []).toString("hex");
    const [byBytes, byWords] = [[], ["-DWIREBIND_COMPRESS_BY_WORDS"]].map((flags) => compressInC(inputs, flags));
    for (const [i, input] of inputs.entries()) {
      const { seed, compressed } = cases[i >> 1];
      const found = [byBytes[i], byWords[i], hex(compressFrame(...input))];
      assert.deepEqual(found, Array(3).fill(hex(compressed)), `seed ${seed}`);
    }
  });
});
