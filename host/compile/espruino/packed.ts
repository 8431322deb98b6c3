/**
 * Generates the stream of a fixed-size record for Espruino. The interpreter is the floor here: a variable costs a walk
 * along its scopes and a built-in method a search by name, so a write touches only a few variables of its own closure,
 * the hottest first, and calls natives that were bound when the stream opened.
 *
 * `write` is compiled where the board has "jit"; elsewhere the directive is a string that does nothing. Compiled code
 * must not call `E.CRC32(x)` or `Math.round(x)` by name: in 2v29 that shortcut loses or refuses the argument.
 */
import { type Layout, takesSamples } from "../../../protocol/schema/layout.ts";
import type { RecordShape } from "../../../protocol/schema/types.ts";
import {
  AT_BODY,
  AT_SEQ,
  KIND_BATCH,
  KIND_SAMPLES,
  KIND_SINGLE,
  MAX_STAMP_AGE_MS,
  TRAILER_BYTES,
} from "../../../protocol/wire/constants.ts";
import { itemHead } from "../../../protocol/wire/item-writer.ts";
import { fingerprintOf } from "../../../protocol/wire/schema-codec.ts";
import type { Usage } from "../target.ts";
import { putOf } from "./fields.ts";

/** A frame of samples holds about this much, which bounds the RAM that a block of any length needs. */
const SAMPLE_FRAME_BYTES = 1024;

const STAMPS_TAG = 69;
const TIMING_TAG = 85;

/** What the single and the batched stream do differently. */
interface Framing {
  readonly variables: string[];
  readonly write: string;
  readonly flush: string;
}

export function packedOpen(type: RecordShape, layout: Layout, usage: Usage): string {
  const open = (framing: Framing): string => streamOf(type, layout, framing, usage);
  if (!usage.batched) return open(single(type, layout));
  if (!usage.single) return open(batched(type, layout));
  return `function (port, batch, maxDelayMs) {
    return (batch > 1 ? ${open(batched(type, layout))} : ${open(single(type, layout))})(port, batch, maxDelayMs);
  }`;
}

/** Zeros for `E.toUint8Array`. */
function zeros(count: number): string {
  return `new Uint8Array(${count})`;
}

function streamOf(type: RecordShape, layout: Layout, framing: Framing, usage: Usage): string {
  const samples = takesSamples(layout) ? writeSamples(type, layout) : "function () { return refuse(1); }";
  return `function (port, batch, maxDelayMs) {
    var ${framing.variables.join(",\n")},
      now = clock, origin = port.origin, next = 0, dropped = 0, refused = 0,
      flush = ${framing.flush},
      refuse = function (records) { flush(); next += records; refused += records; return false; }
      ${usage.samples ? ", block = []" : ""};
    return {
      write: ${framing.write},
      ${usage.samples ? `writeSamples: ${samples},` : ""}
      flush: flush,
      count: function (row) { row.set([next, dropped, refused], 1); },
      // With nothing to store a record, every later write is refused; no heartbeat is left to count it.
      end: function () { flush(); put = ${usage.samples ? "block = " : ""}Boolean.bind(0, 0); }
    };
  }`;
}

/** The frame is a template with typed arrays over its holes, so a write is stores, a checksum and one call. */
function single(type: RecordShape, layout: Layout): Framing {
  const pieces = [zeros(AT_BODY), 0x80 + layout.groups.length];
  const views: string[] = [];
  let at = AT_BODY + 1;
  for (const [index, { element, count }] of layout.groups.entries()) {
    const bytes = count * element.bytes;
    const head = [0xd8, element.tag, ...itemHead(2, bytes)];
    pieces.push(...head, zeros(bytes));
    views.push(`group${index} = new ${element.name}Array(buffer, ${at + head.length}, ${count})`);
    at += head.length + bytes;
  }
  const size = at + TRAILER_BYTES;
  const put = putOf(type, layout);
  return {
    variables: [
      `frame = E.toUint8Array(${pieces.join(", ")}, ${zeros(TRAILER_BYTES)})`,
      "buffer = frame.buffer",
      ...views,
      ...put.variables,
      `put = ${put.source}`,
      `head = new Uint32Array(buffer, ${AT_SEQ}, 2)`,
      `sum = new Uint32Array(buffer, ${size - 4}, 1)`,
      `checksum = crc32.bind(0, new Uint8Array(buffer, 0, ${size - 4}))`,
      "send = port.out.write.bind(port.out, frame)",
    ],
    // The first frame goes by way of the port, which fills in the parts of the envelope that never change.
    write: `function (r) {
      "jit";
      if (!put(r)) return refuse(1);
      head[1] = now() - origin;
      if (!frame[0]) return port.send(frame, ${size}, ${KIND_SINGLE}, ${fingerprintOf(type)}, next++, head[1]) || !++dropped;
      head[0] = next++;
      sum[0] = checksum();
      return send() !== false || !++dropped;
    }`,
    flush: "function () {}",
  };
}

/** Records gather in one typed array for each element type, and a flush joins what is filled by native copy. */
function batched(type: RecordShape, layout: Layout): Framing {
  const put = putOf(type, layout, "waiting");
  const arrays = layout.groups.map(
    ({ element, count }, i) => `part(group${i}, ${element.tag}, ${count * element.bytes})`,
  );
  return {
    variables: [
      "waiting = 0",
      ...layout.groups.map(({ element, count }, i) => `group${i} = new ${element.name}Array(batch * ${count})`),
      ...put.variables,
      `put = ${put.source}`,
      "time, since, timer, stamps = new Uint16Array(batch)",
      `part = function (array, tag, bytes) {
        return [0xd8, tag, 0x59, (bytes *= waiting) >> 8, bytes, new Uint8Array(array.buffer, 0, bytes)];
      }`,
    ],
    // The write looks at the delay too, because a busy app keeps the timer from firing.
    write: `function (r) {
      "jit";
      if ((time = now() - origin) - since >= maxDelayMs) flush();
      if (!put(r)) return refuse(1);
      stamps[waiting] = time;
      if (!waiting++) { since = time; timer = setTimeout(flush, maxDelayMs); }
      return waiting < batch || flush();
    }`,
    flush: `function () {
      if (waiting) {
        var frame = E.toUint8Array(${zeros(AT_BODY)}, ${0x81 + arrays.length}, part(stamps, ${STAMPS_TAG}, 2),
            ${arrays.join(", ")}, ${zeros(TRAILER_BYTES)}),
          sent = port.send(frame, frame.length, ${KIND_BATCH}, ${fingerprintOf(type)}, next,
            Math.min(now() - origin, since + ${MAX_STAMP_AGE_MS}));
        if (!sent) dropped += waiting;
        next += waiting;
        waiting = 0;
        clearTimeout(timer);
        return sent;
      }
    }`,
  };
}

/** `block` is the frame: it grows to the largest one needed, and is then reused. */
function writeSamples(type: RecordShape, layout: Layout): string {
  const [{ element, count }] = layout.groups;
  const array = `${element.name}Array`;
  const atData = AT_BODY + 17;
  return `function (samples, periodMs) {
    var left = samples ? samples.length / ${count} : 1, ticks = now() - origin, all = true, records, bytes, size;
    if (!(samples instanceof ${array} && left % 1 === 0 && typeof periodMs === "number" && periodMs > 1e-9 &&
        periodMs < 1e12 && block !== put)) return refuse(Math.ceil(left) || 1);
    flush();
    for (var from = samples.byteOffset; left; from += bytes) {
      left -= records = Math.min(left, ${Math.ceil(SAMPLE_FRAME_BYTES / layout.recordBytes)});
      size = (bytes = records * ${layout.recordBytes}) + ${atData + TRAILER_BYTES};
      if (block.length < size) block = new Uint8Array(size);
      block.set([0x82, 0xd8, ${TIMING_TAG}, 0x48, 0, 0, 0, 0, 0, 0, 0, 0, 0xd8, ${element.tag}, 0x59, bytes >> 8, bytes], ${AT_BODY});
      new Float32Array(block.buffer, ${AT_BODY + 4}, 2).set([periodMs, left]);
      new ${array}(block.buffer, ${atData}, records * ${count}).set(new ${array}(samples.buffer, from, records * ${count}));
      if (!port.send(block, size, ${KIND_SAMPLES}, ${fingerprintOf(type)}, next, ticks)) { dropped += records; all = false; }
      next += records;
    }
    return all;
  }`;
}
