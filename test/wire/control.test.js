import assert from "node:assert/strict";
import fc from "fast-check";
import { array, bytes, optional, record, text, u8 } from "wirebind";
import {
  ARMOUR_PREFIX,
  CONTROL_ENVELOPE_BYTES,
  CRC_RESIDUE,
  KIND_CALL,
  KIND_DESCRIPTION,
  KIND_OFFER,
  KIND_REPLY,
} from "#protocol/wire/constants";
import { controlFrame, encodeRequest } from "#protocol/wire/control";
import { crc32 } from "#protocol/wire/crc32";
import { describeCommand, describeSettings, readDescription } from "#protocol/wire/description";
import { encodeSchema } from "#protocol/wire/schema-codec";
import { Blink, Echo, Echoed, scale, Tuning } from "../control/rig.js";
import { Climate, next, receive } from "../support/receive.js";

describe("a request in armour", () => {
  it("is a comment between two erasures, with nothing that a REPL or a link acts on", () => {
    const payloads = fc.oneof(fc.uint8Array({ maxLength: 300 }), fc.constant(Buffer.from("+++repl+++repl", "base64")));
    const property = fc.property(payloads, fc.nat(), (payload, seq) => {
      const head = { kind: KIND_CALL, seq };
      const [before, request, after] = Buffer.from(encodeRequest(head, payload)).toString("latin1").split("\x1b");
      const length = ARMOUR_PREFIX + Math.ceil(((CONTROL_ENVELOPE_BYTES + payload.length) * 4) / 3);
      assert.deepEqual([before, after, request.length], ["", "[2H", length]);
      assert.match(request, /^\[2H\/\/[\w/]+$/);
      const frame = Buffer.from(request.slice(5).replaceAll("_", "+"), "base64");
      assert.deepEqual([frame, crc32(frame)], [Buffer.from(controlFrame(head, payload)), CRC_RESIDUE]);
    });
    fc.assert(property, { seed: 1 });
  });
});

describe("a description", () => {
  it("carries names, units, ranges and defaults", () => {
    const { role, type } = readDescription(describeSettings(Tuning).bytes);
    assert.deepEqual([role, encodeSchema(type), type.create()], ["settings", encodeSchema(Tuning), Tuning.create()]);
    assert.deepEqual(type.fields[0].type, { kind: "u16", unit: "ms", min: 10, default: 250 });
    assert.equal(readDescription(describeCommand(Echo, Echoed).bytes).reply.name, "echoed");
    assert.equal(readDescription(describeCommand(Blink).bytes).reply, undefined);
  });

  it("is refused for a type that has no flat form, with the field and the cure", () => {
    for (const [field, message] of [
      [optional(u8()), /^c\.x: .*cannot hold the kind "optional".*a default lets/],
      [bytes({ max: 4 }), /cannot hold the kind "bytes"/],
      [text(), /^c\.x: text .* needs a max of at most 255/],
      [array(u8(), 2 ** 30), /take 1073741824 bytes, and the limit .* is 1024/],
    ]) {
      assert.throws(() => describeCommand(Blink, record("c", { x: field })), { name: "SchemaError", message });
    }
    assert.throws(() => describeSettings(record("s", {})), /need at least one field/);
  });
});

describe("control frames with a good checksum around a wrong payload", () => {
  it("never stop the receiver, nor cost a record", () => {
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
    const property = fc.property(
      fc.integer({ min: KIND_OFFER, max: KIND_REPLY }),
      edits,
      fc.nat(400),
      (kind, changes, length) => {
        const board = scale();
        const [item] = board.items;
        const payload = Buffer.from(kind === KIND_DESCRIPTION ? item.bytes : board.report(item, 0).subarray(24, -5));
        payload[8] += kind === KIND_DESCRIPTION ? 0 : 1;
        for (const [at, byte] of changes) payload[at % payload.length] = byte;
        const cut = payload.subarray(0, length);
        const wrong = board.send(kind, kind === KIND_DESCRIPTION ? crc32(cut) : item.id, 0, cut);
        const { records, events } = receive(board.boot(), board.schema(Climate), wrong, next(board, Climate));
        assert.equal(records.length, 1);
        for (const { value } of events.filter((event) => event.kind === "settings")) {
          assert.equal(Tuning["~standard"].validate(value).issues, undefined);
        }
      },
    );
    fc.assert(property, { seed: 1, numRuns: 80 });
  });
});
