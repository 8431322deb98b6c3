import assert from "node:assert/strict";
import { crc32 as zlibCrc32 } from "node:zlib";
import fc from "fast-check";
import { bytes, record } from "wirebind";
import { foldedCrc32, MAX_FOLDED_BYTES } from "#host/log/folded-crc";
import { fastCrc32 } from "#host/log/native-crc";
import { crc32 } from "#protocol/wire/crc32";
import { sizeCheck } from "#protocol/wire/frame";
import { Scanner } from "#protocol/wire/scanner";
import { Board } from "../support/board.js";
import { Climate, chunked, Motion, next, noise } from "../support/receive.js";

function scanner(checksum) {
  const found = { frames: [], all: [] };
  const unframed = (buffer, start, end) => found.all.push(Buffer.from(buffer.subarray(start, end)));
  const frame = (buffer, start, end) => {
    unframed(buffer, start, end);
    found.frames.push(found.all.at(-1));
  };
  return Object.assign(new Scanner({ frame, unframed }, checksum), { found });
}

describe("CRC-32", () => {
  it("equals zlib's, over any range", () => {
    const property = fc.property(fc.uint8Array({ maxLength: 100 }), fc.nat(9), (data, skip) => {
      assert.equal(crc32(data, skip), zlibCrc32(data.subarray(skip)));
    });
    fc.assert(property, { seed: 1 });
  });

  it("is the same by the host's faster ways, whatever they summed before", () => {
    const [data, folded] = [noise(MAX_FOLDED_BYTES + 200), foldedCrc32()];
    const edges = [255, 256, 512, 1535, 1536, MAX_FOLDED_BYTES, MAX_FOLDED_BYTES + 1].map((length) => [length, 3]);
    const property = fc.property(fc.nat(MAX_FOLDED_BYTES + 99), fc.nat(99), (length, skip) => {
      const expected = zlibCrc32(data.subarray(skip, skip + length));
      assert.equal(fastCrc32(data, skip, skip + length), expected);
      if (length >= 512 && length <= MAX_FOLDED_BYTES) assert.equal(folded(data, skip, skip + length), expected);
    });
    fc.assert(property, { seed: 1, numRuns: 1000, examples: edges });
  });
});

describe("the scanner", () => {
  it("delivers a frame when its last byte arrives (field case 2)", () => {
    const frame = next(new Board(), Climate);
    const scan = scanner();
    scan.push(frame.subarray(0, -1));
    assert.deepEqual(scan.found.all, []);
    scan.push(frame.subarray(-1));
    assert.deepEqual(scan.found.frames, [frame]);
  });

  it("passes on every byte once, in order, for any chunking", () => {
    const board = new Board();
    const frames = Array.from({ length: 400 }, () => next(board, Motion, 30));
    const input = Buffer.concat(frames.flatMap((frame, i) => [frame, frame.subarray(0, i % 40), noise(i % 9, i)]));
    const property = fc.property(fc.array(fc.integer({ min: 1, max: 90_000 }), { minLength: 1 }), (sizes) => {
      const scan = scanner();
      for (const chunk of chunked(input, sizes)) scan.push(chunk);
      scan.end();
      assert.ok(Buffer.concat(scan.found.all).equals(input));
      assert.deepEqual(scan.found.frames, frames);
    });
    fc.assert(property, { seed: 2, numRuns: 20 });
  });

  it("checks frames that follow each other together, and still loses only those with a flipped bit", () => {
    const board = new Board();
    const frames = Array.from({ length: 5 }, () => next(board, Climate));
    const input = Buffer.concat(frames);
    let calls = 0;
    scanner((...range) => ++calls && crc32(...range)).push(input);
    assert.equal(calls, 1);
    const { length } = frames[0];
    for (let bit = 0; bit < 8 * (input.length - length); bit++) {
      const damaged = Buffer.from(input);
      const hit = [bit >> 3, (bit >> 3) + length]; // the same bit of two frames, which must not cancel out
      for (const at of hit) damaged[at] ^= 1 << (bit & 7);
      const scan = scanner();
      scan.push(damaged);
      scan.end();
      assert.deepEqual(scan.found.frames, frames.toSpliced(Math.floor(hit[0] / length), 2));
      assert.ok(Buffer.concat(scan.found.all).equals(damaged));
    }
  });

  it("holds back no good frame behind a damaged size", () => {
    const board = new Board();
    const [hit, good] = [next(board, Climate), next(board, Climate)];
    for (const at of [4, 5]) {
      for (let value = 0; value < 256; value++) {
        const scan = scanner();
        scan.push(Buffer.from(hit).fill(value, at, at + 1));
        scan.push(good);
        assert.deepEqual(scan.found.frames.at(-1), good);
      }
    }
  });

  it("holds back no good frame behind a long one that was cut short at any byte", () => {
    const board = new Board();
    const [long, good] = [next(board, Motion, 100), next(board, Motion)];
    for (let length = 1; length < long.length - good.length; length++) {
      const scan = scanner();
      for (const chunk of [long.subarray(0, length), ...chunked(good, [5])]) scan.push(chunk);
      assert.deepEqual(scan.found.frames, [good], `cut at ${length}`);
    }
  });

  it("gives up on a frame that a reboot cut short once the link is idle", () => {
    const hello = new Board({ run: 2 }).heartbeat();
    const scan = scanner();
    scan.push(Buffer.concat([next(new Board(), Motion, 100).subarray(0, 50), hello]));
    scan.idle();
    assert.deepEqual(scan.found.frames, [hello]);
  });

  it("does not take a frame inside a bytes field for one of the stream's", () => {
    const Relay = record("relay", { payload: bytes({ max: 200 }) });
    const board = new Board();
    for (const payload of [next(board, Climate), new Board({ run: 9, uptime: 5 }).heartbeat()]) {
      const outer = board.write(Relay, { payload });
      const scan = scanner();
      for (const chunk of chunked(outer, [1])) scan.push(chunk);
      assert.deepEqual(scan.found.frames, [outer]);
    }
  });

  it("does linear work on input that is nothing but sync marks or frame heads", () => {
    const checked = (unit, length) => {
      let total = 0;
      const scan = scanner((buffer, start, end) => {
        total += end - start;
        return crc32(buffer, start, end);
      });
      for (const chunk of chunked(Buffer.alloc(length, unit), [4096])) scan.push(chunk);
      assert.ok(scan.pending <= 8192);
      assert.deepEqual(scan.found.frames, []);
      return total;
    };
    assert.equal(checked(Buffer.of(0x83, 0x53, 0xfb), 1 << 20), 0);
    // The worst case: each head is valid, and puts the head of the checksum where its size says.
    const head = Buffer.of(0x83, 0x53, 0xfb, 0x44, 0x00, 0x04, sizeCheck(0x400), 0);
    const [small, large] = [checked(head, 1 << 15), checked(head, 1 << 17)];
    assert.ok(small > 0 && large / small < 4.2, `${small} then ${large}`);
  });
});
