import fs from "node:fs";
import { buildFrame } from "#protocol/wire/frame";
import { Board } from "../test/support/board.js";
import { random } from "../test/support/receive.js";
import { writeLog } from "../test/support/recording.js";
import { nineFields } from "./support/datasets.js";
import { longRun } from "./support/long-run.js";

const type = nineFields.type,
  values = nineFields.rows(1024).map((r) => Object.fromEntries(type.fields.map((f, i) => [f.name, r[i]])));
const board = new Board(),
  st = board.stream(type),
  draw = random(1);
const ar = (m, s, d) => Math.round((m + (draw() - 0.5) * s) * 10 ** d) / 10 ** d;
const P = [
  [21, 8, 2],
  [55, 30, 1],
  [1012, 20, 2],
  [5, 9, 1],
  [180, 359, 1],
  [2, 4, 2],
  [5000, 9000, 1],
  [3.8, 0.6, 2],
];
const fd = fs.openSync("/tmp/col/m.ndjson", "w");
const names = type.fields.map((f) => f.name);
function* a() {
  for (const [t, b] of longRun({ type, values, periodMs: 2.5 }, 16, board)) {
    const f = Buffer.from(b);
    if (f.length > 600) {
      const body = f.subarray(21, -5);
      const at = body.indexOf(Buffer.of(0xd8, 85, 0x59)) + 5;
      let s = "";
      for (let i = 0; i < 16; i++) {
        s += `{"t":${Math.floor(t - 40 + i * 2.5)},"station":7`;
        for (let k = 0; k < 8; k++) {
          const v = ar(...P[k]);
          body.writeFloatLE(v, at + 4 * (8 * i + k));
          s += `,"${names[k + 1]}":${v}`;
        }
        s += "}\n";
      }
      fs.writeSync(fd, s);
      yield [
        t,
        buildFrame(
          { kind: f[3], run: board.run, fingerprint: st.fingerprint, seq: st.next - 16, ticks: Math.floor(t) },
          body,
        ),
      ];
    } else yield [t, b];
    if (st.next >= 1e6) return;
  }
}
await writeLog("/tmp/col/m.wblog", a(), { keep: false });
