/** A bare host for the board's side of the two-way link. It sends the frames it is told to, right or wrong. */
import { setTimeout as sleep } from "node:timers/promises";
import { crc32 } from "node:zlib";
import * as wire from "#protocol/wire/constants";
import { encodeRequest } from "#protocol/wire/control";
import { statedSize } from "#protocol/wire/frame";
import { boot } from "../device/support.js";
import { until } from "../support/cli.js";
import { startCortex, startLinux } from "../support/espruino.js";

const RETRY_MS = 6000;

export const u32 = (value) => Buffer.from(Uint32Array.of(value).buffer);

/** Every whole frame, repeats included. */
export function framesOf(bytes) {
  const mark = Buffer.of(wire.MARK_0, wire.MARK_1, wire.MARK_2);
  const frames = [];
  for (let at = bytes.indexOf(mark); at >= 0; at = bytes.indexOf(mark, at + 1)) {
    const frame = bytes.subarray(at, at + (at + wire.AT_BODY < bytes.length ? statedSize(bytes, at) : 0));
    if (crc32(frame) !== wire.CRC_RESIDUE) continue;
    frames.push({
      bytes: frame,
      kind: frame[wire.AT_KIND],
      run: frame.readUInt16LE(wire.AT_RUN),
      fingerprint: frame.readUInt32LE(wire.AT_FINGERPRINT),
      seq: frame.readUInt32LE(wire.AT_SEQ),
      payload: frame.subarray(wire.AT_PAYLOAD, -wire.TRAILER_BYTES),
    });
  }
  return frames;
}

/** `flash` is what outlasts a power cycle: a Map for the simulated board, and a folder for the Linux build. */
async function powerUp(engine, code, flash) {
  if (engine === "simulated") {
    const { board, bytes } = boot(code, { storage: flash });
    return { bytes, send: (data) => board.receive(data), pass: () => board.runUntil(board.now + 250), stop() {} };
  }
  const board = engine === "linux" ? startLinux(code, flash) : await startCortex(code, undefined, { realTime: true });
  return {
    bytes: () => board.bytes,
    // A board's input buffer holds only a few hundred bytes.
    async send(data) {
      if (engine === "cortex") return board.type(Buffer.from(data).toString("latin1"), 1);
      for (let at = 0; at < data.length; at += 100, await sleep(5))
        board.child.stdin.write(data.subarray(at, at + 100));
    },
    pass() {},
    stop: board.stop,
  };
}

export async function openHost(engine, code, flash) {
  return hostOf(await powerUp(engine, code, flash), engine === "cortex");
}

/** Resolves once the board has offered something. */
export async function hostOf(board, lossy = false) {
  let token = 0;
  const host = {
    ...board,
    frames: (kind) => framesOf(board.bytes()).filter((frame) => kind === undefined || frame.kind === kind),
    async until(find) {
      await until(() => find() || board.pass()).catch(() => {
        throw new Error(`never came: ${find}\n${board.bytes().toString("latin1").slice(-300)}`);
      });
      return find();
    },
    encode: (kind, fingerprint, seq, payload, run = host.run) =>
      encodeRequest({ kind, run, fingerprint, seq }, payload),
    /** Resolves to all the frames from the request up to the first of the kind `last`. */
    async exchange(request, last, seq) {
      const from = board.bytes().length;
      const since = () => framesOf(board.bytes().subarray(from));
      const end = () =>
        since().findIndex((frame) => frame.kind === last && (seq === undefined || frame.seq === seq)) + 1;
      await board.send(request);
      // The emulated UART loses a byte now and then, and a host sends again.
      const again = lossy && setInterval(board.send, RETRY_MS, request);
      await host.until(end).finally(() => clearInterval(again));
      return since().slice(0, end());
    },
    async reply(request, seq) {
      const { payload } = (await host.exchange(request, wire.KIND_REPLY, seq)).at(-1);
      return { status: payload[0], data: payload.subarray(1) };
    },
    async ticket() {
      return (await host.reply(host.encode(wire.KIND_OPEN, 0, ++token), token)).data.readUInt32LE(0);
    },
    async call(id, payload) {
      const ticket = await host.ticket();
      return host.reply(host.encode(wire.KIND_CALL, id, ticket, payload), ticket);
    },
    async state(id) {
      return (await host.exchange(host.encode(wire.KIND_ASK, id, ++token), wire.KIND_SETTINGS, token)).at(-1).payload;
    },
  };
  host.run = (await host.until(() => host.frames(wire.KIND_OFFER)[0])).run;
  return host;
}
