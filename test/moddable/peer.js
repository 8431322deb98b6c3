// The host's side of the two-way link, a frame at a time, so that a test can also send what no host would.
import * as wire from "#protocol/wire/constants";
import { encodeRequest, readState } from "#protocol/wire/control";
import { describeCommand, describeSettings } from "#protocol/wire/description";
import { maskOf, packFlat, unpackFlat } from "#protocol/wire/flat";

/** Longer than a board on USB takes to look for input. */
const ANSWER_MS = 20;

export const u32 = (value) => Buffer.from(Uint32Array.of(value).buffer);

export class Peer {
  /** Every frame so far, and the text between them. */
  frames = [];
  text = "";
  run = 0x5eed;
  #unread = Buffer.alloc(0);
  #tokens = 0;

  /** `board.step(ms, bytes)` resolves to the bytes that it sent meanwhile. */
  constructor(board) {
    this.board = board;
  }

  /** Resolves to the frames that this step completed. */
  async step(ms, bytes) {
    const before = this.frames.length;
    let unread = Buffer.concat([this.#unread, await this.board.step(ms, bytes)]);
    while (unread.length) {
      const size = unread[0] !== 0x83 ? 1 : unread.length < 6 ? Number.POSITIVE_INFINITY : unread.readUInt16LE(4);
      if (size > unread.length) break;
      const frame = unread.subarray(0, size);
      unread = unread.subarray(size);
      if (size === 1) this.text += frame;
      else {
        const [fingerprint, seq] = [frame.readUInt32LE(9), frame.readUInt32LE(13)];
        this.frames.push({
          kind: frame[3],
          fingerprint,
          seq,
          payload: frame.subarray(wire.AT_PAYLOAD, -5),
          bytes: frame,
        });
      }
    }
    this.#unread = unread;
    return this.frames.slice(before);
  }

  request(kind, fingerprint, seq, payload) {
    return Buffer.from(encodeRequest({ kind, run: this.run, fingerprint, seq, ticks: 0 }, payload));
  }

  /** The payload of the first frame of this kind after `bytes`, if one comes. */
  async exchange(bytes, kind = wire.KIND_REPLY) {
    return (await this.step(ANSWER_MS, bytes)).find((frame) => frame.kind === kind)?.payload;
  }

  async ticket(token = ++this.#tokens) {
    return (await this.exchange(this.request(wire.KIND_OPEN, 0, token))).readUInt32LE(1);
  }

  /** The request of a call, with a fresh ticket. */
  async prepare(id, payload) {
    return this.request(wire.KIND_CALL, id, await this.ticket(), payload);
  }

  /** Resolves to the reply's values, or to `{ status, message }` if the call did not succeed. */
  async call(type, value, replyType) {
    const payload = value instanceof Uint8Array ? value : packFlat(type, value);
    const reply = await this.exchange(await this.prepare(describeCommand(type, replyType).id, payload));
    return problemOf(reply) ?? (replyType && unpackFlat(replyType, reply.subarray(1)));
  }

  async set(type, changes, values = packFlat(type, changes)) {
    const payload = Buffer.concat([values, maskOf(type, changes)]);
    const reply = await this.exchange(await this.prepare(describeSettings(type).id, payload));
    return problemOf(reply) ?? unpackFlat(type, readState(reply.subarray(1)).values);
  }

  async state(type) {
    const ask = this.request(wire.KIND_ASK, describeSettings(type).id, ++this.#tokens);
    return readState(await this.exchange(ask, wire.KIND_SETTINGS));
  }

  async get(type) {
    return unpackFlat(type, (await this.state(type)).values);
  }
}

function problemOf(reply) {
  return reply[0] === wire.STATUS_DONE ? undefined : { status: reply[0], message: reply.subarray(1).toString() };
}
