/** What a board says of one of its settings or commands. See "Descriptions" in docs/wire-format.md. */
import { SchemaError } from "../schema/error.ts";
import type { RecordType } from "../schema/types.ts";
import { CONTROL_ENVELOPE_BYTES, MAX_FRAME_BYTES } from "./constants.ts";
import { crc32 } from "./crc32.ts";
import { checkForControl } from "./flat.ts";
import { ItemReader, MalformedFrame } from "./item-reader.ts";
import { encodeItem } from "./item-writer.ts";
import { decodeSchema, itemWithDefaults } from "./schema-codec.ts";

const ROLES = ["settings", "command"] as const;
export type Role = (typeof ROLES)[number];

export interface Description {
  readonly role: Role;
  /** The CRC-32 of `bytes`, by which frames name the item. */
  readonly id: number;
  readonly bytes: Uint8Array;
  /** Of the settings, or of the command's request. Its name is the item's. */
  readonly type: RecordType;
  readonly reply?: RecordType;
}

export function describeSettings(type: RecordType): Description {
  if (type.fields.length === 0) throw new SchemaError(type.name, "settings need at least one field.");
  return describe("settings", type);
}

export function describeCommand(type: RecordType, reply?: RecordType): Description {
  return describe("command", type, reply);
}

function describe(role: Role, type: RecordType, reply?: RecordType): Description {
  const types = reply ? [type, reply] : [type];
  types.forEach(checkForControl);
  const bytes = encodeItem([ROLES.indexOf(role), ...types.map(itemWithDefaults)]);
  if (bytes.length + CONTROL_ENVELOPE_BYTES > MAX_FRAME_BYTES) {
    const size = `its description takes ${bytes.length} bytes, which is too large for a frame`;
    throw new SchemaError(type.name, `${size}. Shorten names and labels, or split the record.`);
  }
  return { role, id: crc32(bytes), bytes, type, reply };
}

/** Reads an untrusted description, and keeps `bytes`. Throws a MalformedFrame or a SchemaError. */
export function readDescription(bytes: Uint8Array): Description {
  const reader = new ItemReader(bytes);
  const length = reader.head(4);
  const role = ROLES.at(reader.head(0));
  if (!role || length < 2) throw new MalformedFrame("it is of neither settings nor a command");
  const type = decodeSchema(reader, true);
  const reply = role === "command" && length > 2 ? decodeSchema(reader, true) : undefined;
  checkForControl(type);
  if (reply) checkForControl(reply);
  return { role, id: crc32(bytes), bytes, type, reply };
}
