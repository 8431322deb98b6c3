// What the real host must find when scale.js runs behind a port.
import assert from "node:assert/strict";
import { connect } from "wirebind/host";
import { KIND_RESEND, KIND_RESENT, KIND_SINGLE } from "#protocol/wire/constants";
import { fingerprintOf } from "#protocol/wire/schema-codec";
import { until } from "../../support/cli.js";
import { Peer, u32 } from "../peer.js";
import { Say, Tare, Tared, Tuning, Weight } from "./scale.records.js";

/** A busy machine runs an emulator many times slower than a board. */
export const PATIENT = { timeoutMs: 200000 };
export const tuningOf = (gain) => ({ gain, table: Array.from({ length: 60 }, (_, i) => 100 * i + gain) });

export async function withConnection(path, use) {
  const board = connect(path, { onNotice() {} });
  try {
    return await use(board);
  } finally {
    await board.close();
  }
}

export async function checkControl(board) {
  assert.deepEqual(await board.get(Tuning, PATIENT), Tuning.create());
  assert.deepEqual(await board.set(Tuning, tuningOf(2), PATIENT), tuningOf(2));
  assert.deepEqual(await board.call(Tare, { samples: 8 }, Tared, PATIENT), { offset: 16, calls: 1 });
  await assert.rejects(board.call(Tare, { samples: 0 }, Tared, PATIENT), { code: "failed", message: /no samples/ });
  assert.deepEqual(await board.call(Say, { words: "+++repl é😀\0" }, Say, PATIENT), { words: "+++repl é😀\0!" });
  assert.deepEqual(await board.call(Tare, { samples: 1 }, Tared, PATIENT), { offset: 2, calls: 2 });
}

/** `heard()` is all that the board has sent, and `send` writes to it. */
export async function checkResend(heard, send) {
  const framesSoFar = () => new Peer({ step: heard }).step();
  const records = async () => (await framesSoFar()).filter(({ kind }) => kind === KIND_SINGLE);
  await until(async () => (await records()).length >= 4, PATIENT.timeoutMs);
  const wanted = (await records()).slice(-4, -1);
  const peer = Object.assign(new Peer(), { run: wanted[0].bytes.readUInt16LE(7) });
  const before = (await records()).length;
  send(peer.request(KIND_RESEND, fingerprintOf(Weight), wanted[0].seq, u32(3)));
  await until(async () => (await framesSoFar()).some(({ kind }) => kind === KIND_RESENT), PATIENT.timeoutMs);
  assert.deepEqual(
    (await records()).slice(before).filter(({ seq }) => seq <= wanted[2].seq),
    wanted,
  );
}
