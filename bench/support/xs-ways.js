// The ways of writing that bench/xs.js compares. Each has `setup` and `each`, which run on XS, and `read`, which turns
// what they sent back into rows. `each` finds the reading in `r`, or the samples in `block`.
import { join } from "node:path";
import { Decoder } from "cbor-x";
import { buildSync } from "esbuild";
import { layoutOf } from "#protocol/schema/layout";
import { root } from "../../test/support/paths.js";
import { receive } from "../../test/support/receive.js";

export const BLOCK = 32;

/** The other ways get a port with endless room, though a real Serial would throw at a line longer than its FIFO. */
const ENDLESS_PORT = `room(1 << 30);
  const serial = { write: native("host_write_view") }, ticks = native("wirebind_board_ticks");`;

const rowsOf = (type, objects) => objects.map((object) => type.fields.map(({ name }) => object[name]));
const linesOf = (bytes) => bytes.toString().trimEnd().split("\n");

/** Wirebind's port feeds a FIFO of 128 bytes, and pays for every `onWritable` that this takes. */
export function wirebind(type, batch, blocks = false, { link = "", compress = false } = {}) {
  return {
    blocks,
    setup: `const link = openLink(${link}), stream = link.stream(T, { batch: ${batch}, compress: ${compress} });
      const serial = openSerial(); advance(0);`,
    each: `${blocks ? "stream.writeSamples(block, 2.5)" : "stream.write(r)"};
      while (room() < 128) serial.onWritable(room(128));`,
    end: "link.close();",
    read: (bytes) =>
      rowsOf(
        type,
        receive(bytes).records.map(({ value }) => value),
      ),
  };
}

/** The bare stores and the write call: no timestamp, checks, framing or checksum. */
export function floor(type, batch, blocks = false) {
  const { groups, leaves, recordBytes } = layoutOf(type);
  const starts = groups.map((_, g) =>
    groups.slice(0, g).reduce((sum, { element, count }) => sum + batch * count * element.bytes, 0),
  );
  const views = groups.map(
    ({ element, count }, g) => `const a${g} = new ${element.name}Array(frame, ${starts[g]}, ${batch * count});`,
  );
  const bases = groups.map(({ count }, g) => `const at${g} = held * ${count};`);
  const stores = leaves.map(
    ({ path, group, index }) => `a${group}[${batch > 1 ? `at${group} + ` : ""}${index}] = r.${path[0]};`,
  );
  const batched = `${bases.join("")} ${stores.join("")} if (++held === ${batch}) { serial.write(frame); held = 0; }`;
  return {
    blocks,
    setup: `${ENDLESS_PORT} const frame = ${blocks ? "block.buffer" : `new ArrayBuffer(${batch * recordBytes})`};
      ${views.join("")} let held = 0;`,
    each: blocks ? "serial.write(frame);" : batch > 1 ? batched : `${stores.join("")} serial.write(frame);`,
    read(bytes) {
      const view = new DataView(bytes.buffer, bytes.byteOffset);
      return Array.from({ length: bytes.length / recordBytes }, (_, n) =>
        leaves.map(({ group, index }) => {
          const { element, count } = groups[group];
          const frame = (n - (n % batch)) * recordBytes;
          return view[`get${element.name}`](
            frame + starts[group] + ((n % batch) * count + index) * element.bytes,
            true,
          );
        }),
      );
    },
  };
}

export function json(type) {
  return {
    setup: `${ENDLESS_PORT} const newline = "\\n"; r.time = 0;`,
    each: "r.time = ticks(); serial.write(ArrayBuffer.fromString(JSON.stringify(r) + newline));",
    read: (bytes) =>
      rowsOf(
        type,
        linesOf(bytes).map((line) => JSON.parse(line)),
      ),
  };
}

export function csv(type) {
  return {
    setup: `${ENDLESS_PORT} const row = [], newline = "\\n";`,
    each: `row[0] = ticks(); ${type.fields.map(({ name }, i) => `row[${i + 1}] = r.${name};`).join("")}
      serial.write(ArrayBuffer.fromString(row.join() + newline));`,
    read: (bytes) => linesOf(bytes).map((line) => line.split(",").slice(1).map(Number)),
  };
}

/** cbor-x with float32s, as plain maps or with its shared structures, which leave the names out. */
export function cborX(type, shared) {
  const structures = [[...type.fields.map(({ name }) => name), "time"]];
  const options = shared ? { structures } : { useRecords: false };
  return {
    setup: `${ENDLESS_PORT} ${cborXSource()}
      const encoder = new CborX.Encoder(${JSON.stringify({ ...options, useFloat32: 1 })}); r.time = 0;`,
    each: "r.time = ticks(); serial.write(encoder.encode(r));",
    read: (bytes) => rowsOf(type, new Decoder(options).decodeMultiple(bytes)),
  };
}

/** This host copies a string literal at each use and an app linked by the SDK does not, so `typeof`'s are made once. */
function cborXSource() {
  const { outputFiles } = buildSync({
    stdin: { contents: 'export { Encoder } from "./encode.js";', resolveDir: join(root, "node_modules/cbor-x") },
    bundle: true,
    write: false,
    globalName: "CborX",
  });
  const names = ["string", "number", "object", "boolean", "bigint", "undefined", "function"];
  const code = outputFiles[0].text.replace(new RegExp(`== "(${names.join("|")})"`, "g"), "== $1Type");
  return `const ${names.map((name) => `${name}Type = "${name}"`)}; ${code}`;
}
