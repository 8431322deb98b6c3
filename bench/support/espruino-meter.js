// Counts the instructions that a piece of an app takes on Espruino's firmware under QEMU.
import assert from "node:assert/strict";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { DATA_ADDRESS, outputUntil, startCortex } from "../../test/support/espruino.js";

const DEFAULT_ROWS = 512;
export const BLOCK = 32;

/** QEMU's TIM5 counts nanoseconds, and with `-icount shift=0` each instruction takes one. */
const TIMER = { control: 0x40000c00, count: 0x40000c24, prescaler: 0x40000c28, reload: 0x40000c2c };

/** Thumb for `subs r0, #1; bne .-2; bx lr`: two instructions a turn, which shows that the timer counts them. */
const SPIN = Buffer.from("0138fdd17047", "hex").toString("base64");
const SPIN_TURNS = 5e6;

/** How a column lies in the table of doubles, and the code that reads it from there. */
function columnOf(declared, rows, column) {
  const type = declared.item ?? declared;
  const values = rows.map((row) => row[column]);
  if (type.kind === "bool") return { numbers: values.map(Number), read: (cell) => `!!${cell}` };
  if (typeof values[0] === "string") {
    const words = [...new Set(values)];
    return { numbers: values.map((word) => words.indexOf(word)), read: (cell) => `${JSON.stringify(words)}[${cell}]` };
  }
  // Espruino keeps integers apart from doubles, and prints them sooner.
  return { numbers: values, read: (cell) => (type.kind === "f32" || type.scale ? cell : `${cell} | 0`) };
}

/**
 * Runs `way.each` for every row (or block of rows), and resolves to its instructions a record, less those of the same
 * loop without it. `way.check` checks all that it sent and returns the number of rows.
 */
export async function measure(dataset, way) {
  const names = dataset.type.fields.map((field) => field.name);
  const rows = way.rows ?? DEFAULT_ROWS;
  const element = dataset.type.fields[0].type.kind === "i16" ? "Int16" : "Float32";
  const step = way.blocks ? BLOCK : 1;
  const columns = dataset.type.fields.map(({ type }, column) => columnOf(type, dataset.rows(rows), column));
  const load = way.blocks
    ? `block.set(table.subarray(i * ${names.length}, (i + ${BLOCK}) * ${names.length}));`
    : names.map((name, at) => `r.${name} = ${columns[at].read(`table[i * ${names.length} + ${at}]`)};`).join("");
  const loop = (body) => `lap(); for (i = 0; i < ${rows}; i += ${step}) { ${load} ${body} } lap();`;
  const source = `
    import { openLink } from "wirebind/device";
    import { Type } from "./app.records";
    poke32(${TIMER.prescaler}, 0); poke32(${TIMER.reload}, 0xffffffff); poke32(${TIMER.control}, 1);
    var laps = [];
    function lap() { laps.push(peek32(${TIMER.count})); }
    function run() {
      var i, r = Type.create(), block = new ${element}Array(${BLOCK * names.length}), blockBytes = new Uint8Array(block.buffer);
      var table = new Float64Array(E.toArrayBuffer(E.memoryArea(${DATA_ADDRESS}, ${rows * names.length * 8})));
      var spin = E.nativeCall(1, "void(int)", E.toFlatString(atob("${SPIN}")));
      lap(); spin(${SPIN_TURNS}); lap();
      ${way.setup ?? ""}
      ${loop("")}
      Serial1.print("<<<<");
      ${way.opening ?? ""}
      ${loop(way.each)}
      ${way.closing ?? ""}
      Serial1.print(">>>>" + JSON.stringify(laps) + "END OF RUN");
    }
    run();`;
  const { code } = await compileEspruino({ source, types: { Type: dataset.type } }, { native: way.native });
  const cells = Array.from({ length: rows }, (_, row) => columns.map(({ numbers }) => numbers[row]));
  const table = Buffer.from(Float64Array.from(cells.flat()).buffer);
  const output = await outputUntil(await startCortex(way.rewrite?.(code) ?? code, table), "END OF RUN");

  const end = output.lastIndexOf(">>>>");
  assert.equal(way.check(dataset, output.subarray(output.indexOf("<<<<") + 4, end)), rows);
  const laps = JSON.parse(output.subarray(end + 4, output.indexOf("END OF RUN")).toString());
  const [spin, empty, full] = [0, 2, 4].map((at) => (laps[at + 1] - laps[at]) >>> 0);
  assert.ok(Math.abs(spin / (2 * SPIN_TURNS) - 1) < 0.01, `the timer does not count instructions: ${spin}`);
  return (full - empty) / rows;
}
