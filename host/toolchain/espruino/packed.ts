/**
 * Generates the stream of a fixed-size record for Espruino. The interpreter sets the cost. In instructions of a
 * Cortex-M4, a token costs about 300, a variable 800, an operator 1,500, a call 4,500 and the name of a built-in 4,000.
 * So a write touches a few variables of its own closure and calls natives that were bound when the stream opened.
 *
 * Nothing here may ask for "jit". Before 2v28 that compiler gave wrong values without a word, or refused good code.
 */
import { type Layout, takesSamples } from "../../../protocol/schema/layout.ts";
import type { RecordShape } from "../../../protocol/schema/types.ts";
import {
  AT_BODY,
  FOUND_BLOCK,
  FOUND_PERIOD,
  KIND_BATCH,
  KIND_SAMPLES,
  KIND_SINGLE,
  TIMING_TAG,
} from "../../../protocol/wire/constants.ts";
import { itemHead } from "../../../protocol/wire/item-writer.ts";
import { fingerprintOf } from "../../../protocol/wire/schema-codec.ts";
import type { Usage } from "../compile/target.ts";
import { markedBytes } from "./bytes.ts";
import { type Steps, type Write, writeOf } from "./fields.ts";
import type { Recipe } from "./recipe.ts";

/** A frame of samples holds about this much, which bounds the RAM that a block of any length needs. */
const SAMPLE_FRAME_BYTES = 1024;

const STAMPS = { name: "stamps", array: "Uint16Array", tag: 69, count: 1, bytes: 2 };
/** The link already has these classes under names that the minifier shortens. */
const ALIASES: Readonly<Record<string, string>> = { Uint8: "Bytes", Uint32: "Words" };
/** What `tagged` puts before an array's content. */
const TAGGED_HEAD_BYTES = 5;

const NEXT = "row[1]";
const DROPPED = "row[2]";
const REFUSED = "row[3]";
/** Where the native packer can reach the number of records in the batch. */
const WAITING = "row[8]";

/** What the single and the batched stream do differently. */
interface Framing {
  /** A scope is searched in order, so those that most writes need come first, and the rare ones last. */
  readonly variables: string[];
  readonly rare: string[];
  readonly steps: Steps;
  /** Whether there is a `flush`. */
  readonly waits: boolean;
  /** What the native packer is to know: the frame, the parts that it sends, and the delay. */
  readonly shared: readonly [frame: string, parts: string, delay: string | number];
}

/** With a `recipe`, the stream tries the native packer first. */
export function packedOpen(type: RecordShape, layout: Layout, usage: Usage, recipe?: Recipe): string {
  const open = (framing: Framing): string => streamOf(type, layout, framing, usage, recipe);
  if (!usage.batched) return open(single(type, layout, usage));
  const many = open(batched(type, layout, usage, recipe !== undefined));
  if (!usage.single) return many;
  return `function (port, ${optionsOf(usage)}) {
    return (batch > 1 ? ${many} : ${open(single(type, layout, usage))})(port, ${optionsOf(usage)});
  }`;
}

function optionsOf({ compress }: Usage): string {
  return `batch, maxDelayMs${compress ? ", compress" : ""}`;
}

/** An expression that is `value` if the stream compresses, and else `otherwise`. */
function ifCompressed({ compress, fixed }: Usage, value: string, otherwise: string): string {
  if (!compress) return otherwise;
  return fixed ? value : `(compress ? ${value} : ${otherwise})`;
}

/** The last argument of `port.post`. */
function recordsOf(usage: Usage, records: string): string {
  return usage.compress ? `, ${ifCompressed(usage, records, "0")}` : "";
}

function streamOf(type: RecordShape, layout: Layout, framing: Framing, usage: Usage, recipe?: Recipe): string {
  const { variables, rare, steps, waits, shared } = framing;
  const write = writeOf(type, layout, steps);
  const flush = waits ? "flush();" : "";
  const samples = usage.samples && takesSamples(layout) ? samplesOf(type, layout, flush, usage) : undefined;
  const row = `row = new Words(${steps.sync ? 10 : 8})`;
  let [code, hastened] = [write.code, ""];
  if (recipe) {
    const [frame, parts, delay] = shared;
    const operands = recipe.operands.map((operand) => write.bound.get(operand) ?? operand);
    const context = `[0, row, ${frame}.bytes, bytesOf(${markedBytes(recipe.bytes)}), ${parts}, now, origin, port, ${delay},
      write, ${operands}]`;
    hastened = `var write = ${code}; if (native) write = hasten(native, ${waits ? "due = " : ""}${context});`;
    code = "write";
  }
  // Espruino keeps even an argument that has no parameter. When the options are built in, `now` reuses its memory.
  return `function (port, ${usage.fixed ? "now" : optionsOf(usage)}) {
    var ${["now = clock, origin = port.origin", row, variables, write.variables].flat().join(",\n")},
      ${[...rare, ...(samples?.variables ?? []), ""].join(",\n")}
      refuse = function (r) { ${write.inspect} ${refusal(flush, "1", "part, value, found")} };
    ${hastened}
    return {
      write: ${code},
      ${usage.samples ? `writeSamples: ${samples?.code ?? `function (samples) { ${refusal(flush, "1", `0, samples, ${FOUND_BLOCK}`)} }`},` : ""}
      flush: ${waits ? "flush" : "function () {}"},
      row: row
    };
  }`;
}

/** Statements that end a write by counting its records as refused. `why` is the rest of `noteRefusal`'s arguments. */
function refusal(flush: string, records: string, why: string): string {
  return `${flush} ${NEXT} += ${records}; ${REFUSED} += ${records}; noteRefusal(row, ${why}); return false;`;
}

function arraysOf(layout: Layout): (typeof STAMPS)[] {
  return layout.groups.map(({ element, count }, index) => {
    return {
      name: `group${index}`,
      array: ALIASES[element.name] ?? `${element.name}Array`,
      tag: element.tag,
      count,
      bytes: count * element.bytes,
    };
  });
}

/** The frame is a template with typed arrays over its holes, so a write is stores, a checksum and one call. */
function single(type: RecordShape, layout: Layout, { resends }: Usage): Framing {
  const body: (number | string)[] = [0x80 + layout.groups.length];
  let at = AT_BODY + 1;
  const views = arraysOf(layout).map(({ name, array, tag, count, bytes }) => {
    const head = [0xd8, tag, ...itemHead(2, bytes)];
    body.push(...head, `new Bytes(${bytes})`);
    at += head.length + bytes;
    return `${name} = new ${array}(frame.bytes.buffer, ${at - bytes}, ${count})`;
  });
  // `at` is now the place of the checksum's head, the last byte that the ring keeps. It counts in u16.
  const length = (at + 1) >> 1;
  const kept = `!keep((port.cursor -= ${length}) < 0 ? port.wrap(${length}) : port.cursor)`;
  return {
    variables: [
      `frame = port.prepare(${KIND_SINGLE}, ${fingerprintOf(type)}, [${body.join(", ")}])`,
      ...(resends ? ["keep = frame.keep || function () {}"] : []),
      ...views,
      "head = frame.head, sum = frame.sum, parts = frame.parts, checksum = crc32.bind(0, frame.bytes)",
    ],
    rare: [],
    steps: {
      after: `(head[2] = now() - origin, head[1] = ${NEXT}++, sum[0] = checksum(),
        port.send(parts) !== false ${resends ? `? ${kept} :` : "||"} (${DROPPED}++, false))`,
    },
    waits: false,
    shared: ["frame", "parts", 0],
  };
}

/**
 * Records are stored straight into the frame of a full batch; a partial one is copied out of it.
 *
 * A timer for each batch would cost a thirtieth of every write, so one is started only when none is running, and moves
 * itself on if it finds a later batch than it was set for. `due` is 0 when there is no timer. The write looks at it
 * too, because a busy app keeps timers from firing. By then it has stored its record, which `wake` moves from `slot` to
 * the start of the next batch.
 *
 * If the batch is `shared` with the native packer, `due` is the first item of its context, and `waiting` a copy.
 */
function batched(type: RecordShape, layout: Layout, usage: Usage, shared: boolean): Framing {
  const { fixed } = usage;
  const [due, sync, save] = shared ? ["due[0]", `(waiting = ${WAITING})`, `${WAITING} = `] : ["due", undefined, ""];
  const [batch, delay] = fixed ? [fixed.batch, fixed.maxDelayMs] : ["batch", "maxDelayMs"];
  const perBatch = (each: number, plus = 0): string =>
    fixed ? String(fixed.batch * each + plus) : `batch * ${each} + ${plus}`;
  let before = 0;
  const arrays = [STAMPS, ...arraysOf(layout)].map((array, index) => {
    before += array.bytes;
    return { ...array, at: perBatch(before - array.bytes, AT_BODY + 1 + (index + 1) * TAGGED_HEAD_BYTES) };
  });
  const parts = arrays.map(({ tag, at, bytes }) => `tagged(${tag}, buffer, ${at}, waiting * ${bytes})`);
  const moves = arrays
    .slice(1)
    .map(({ name, array, at, count, bytes }) =>
      count > 1 ? `${name}.set(new ${array}(buffer, ${at} + slot * ${bytes}, ${count}))` : `${name}[0] = ${name}[slot]`,
    );
  return {
    variables: [
      `waiting = ${batch}, time, due${shared ? " = []" : ""}`,
      `send = function (frame) {
        frame = port.post(frame || full, ${NEXT}, time${recordsOf(usage, "waiting")}) || (${DROPPED} += waiting, false);
        ${NEXT} += waiting;
        ${save}waiting = 0;
        return frame;
      }`,
      `wake = function (wait, slot) {
        if (${shared ? WAITING : "waiting"} && (time = now() - origin) < ${due}) wait = ${due} - time;
        else flush();
        if (slot) ${moves};
        time = now() - origin;
        return wait && (timer = spared(setTimeout(wake, wait)));
      }`,
      `build = function () {
        return port.prepare(${KIND_BATCH}, ${fingerprintOf(type)}, [${0x80 + parts.length}, ${parts.join(", ")}]);
      }`,
      `buffer, full = build(), buffer = full.bytes.buffer, waiting = ${due} = 0`,
      ...arrays.map(({ name, array, at, count }) => `${name} = new ${array}(buffer, ${at}, ${perBatch(count)})`),
    ],
    rare: [
      "timer",
      // Capping the time at `due` keeps it close enough to the 16-bit stamps for the host to unwrap them.
      `flush = function () {
        if (${sync ?? "waiting"}) { time = Math.min(now() - origin, ${due}); send(build()); }
        timer = timer && clearTimeout(timer);
        ${due} = 0;
      }`,
    ],
    steps: {
      slot: "waiting",
      sync,
      after: `((time = now() - origin) < ${due} || wake(${delay}, waiting)) &&
        (stamps[waiting] = time, waiting || (${due} = time + ${delay}), (${save}++waiting) < ${batch} || send())`,
    },
    waits: true,
    shared: ["full", ifCompressed(usage, "[new Bytes(full.bytes.length + 4), full.parts[1]]", "full.parts"), delay],
  };
}

/** `block` is the last frame that was sent. It is reused as long as the blocks of samples keep their length. */
function samplesOf(type: RecordShape, layout: Layout, flush: string, usage: Usage): Write {
  const [{ element, count }] = layout.groups;
  const array = `${element.name}Array`;
  // Copying a float would take it through a double, so words are copied wherever they fit.
  const [unit, units] = layout.recordBytes % 4 ? [array, count] : ["Words", layout.recordBytes / 4];
  const most = Math.ceil(SAMPLE_FRAME_BYTES / layout.recordBytes);
  const atTiming = AT_BODY + 4;
  const hold = `hold = function (records) {
    block = port.prepare(${KIND_SAMPLES}, ${fingerprintOf(type)},
      [0x82, 0xd8, ${TIMING_TAG}, 0x48, new Bytes(8), tagged(${element.tag}, 0, 0, records * ${layout.recordBytes})]);
    timing = new Float32Array(block.bytes.buffer, ${atTiming}, 2);
    var data = new ${unit}(block.bytes.buffer, ${atTiming + 8 + TAGGED_HEAD_BYTES}, records * ${units});
    copy = data.set.bind(data);
    held = records;
  }`;
  const code = `function (samples, periodMs) {
    var left = samples ? samples.length / ${count} : 1, ticks = now() - origin, all = true, from, records;
    ${flush}
    var whole = samples instanceof ${array} && left % 1 === 0;
    if (!(whole && typeof periodMs === "number" && periodMs > 0 && periodMs < ${2 ** 31 - 1})) {
      left = Math.ceil(left) || 1;
      ${refusal("", "left", `0, samples, whole ? ${FOUND_PERIOD} : ${FOUND_BLOCK}`)}
    }
    for (from = samples.byteOffset; records = left < ${most} ? left | 0 : ${most}; from += ${most * layout.recordBytes}) {
      if (records !== held) hold(records);
      timing[0] = periodMs;
      timing[1] = left -= records;
      copy(new ${unit}(samples.buffer, from, records * ${units}));
      port.post(block, ${NEXT}, ticks${recordsOf(usage, "records")}) || (${DROPPED} += records, all = false);
      ${NEXT} += records;
    }
    return all;
  }`;
  return { variables: ["block, timing, copy, held", hold], code };
}
