/** The board's side of the two-way link: it hears requests and answers them. See "Control" in docs/wire-format.md. */
import {
  ARMOUR_PREFIX,
  AT_FINGERPRINT,
  AT_KIND,
  AT_PAYLOAD,
  AT_RUN,
  CONTROL_ENVELOPE_BYTES,
  CRC_RESIDUE,
  KIND_ASK,
  KIND_CALL,
  KIND_DESCRIPTION,
  KIND_OFFER,
  KIND_OPEN,
  KIND_REPLY,
  KIND_RESEND,
  KIND_SETTINGS,
  MAX_ERROR_BYTES,
  OFFERS_PER_DESCRIPTION,
  PAYLOAD_HEAD,
  STATUS_DONE,
  STATUS_FAILED,
  STATUS_REFUSED,
  STATUS_STALE,
  STATUS_TICKET,
  STATUS_UNFIT,
} from "../../protocol/wire/constants.ts";
import { CHECK, type FlatType, pack, RENEW, transfer } from "./flat.ts";
import { Bytes, bytesOf, crc32, Words, wordsAsBytes } from "./frames.ts";
import type { EspruinoPort, Serial, Utilities } from "./globals.ts";
import { clock } from "./port.ts";

declare const E: Utilities;
declare function atob(text: string): string;
/** Set by the build. */
declare const APP_HAS_SETTINGS: boolean;
declare const APP_HAS_COMMANDS: boolean;
declare const APP_RESENDS: boolean;

/** Settings or a command. */
export interface Item {
  id?: number;
  /** No two items of a link have the same. */
  readonly file: string;
  /** Of a call's payload. */
  readonly size: number;
  schema(): unknown;
  /** Runs the call whose frame this is, and gives the payload of its reply. */
  serve(frame: Uint8Array): unknown;
  /** These are for settings only. `sync` takes up what the app has assigned to `live`. */
  readonly live?: object;
  revision?: number;
  sync?(): unknown;
  state?(): unknown;
}

export interface ControlPort extends EspruinoPort {
  /** Sends a control frame. `payload` is any nesting of bytes. */
  tell(kind: number, id: number, seq: number, payload: unknown): void;
  /** Returns the item, or the same settings as they were first declared. */
  declare(item: Item): Item;
  hear(text: string): void;
  /** Runs once a second. */
  offer(): void;
  /** Set when the link closes. */
  deaf?: boolean;
  /** These are there if the link keeps frames. */
  room?: number;
  resend(id: number, first: number, count: number): void;
}

export function addControl(port: ControlPort): void {
  if (!E.CRC32) throw new Error("this firmware is too small for settings, commands and resending");
  const run = port.prepare(0, 0, 0).bytes;
  const items: Item[] = [];
  /** The host's token, and the ticket that it was given for one call. */
  const pass = new Words(2);
  let reply: unknown;
  let heard = "";
  let largest = 4;
  let offers = 0;

  const describe = (item: Item, seq: number): void => {
    if (!seq) port.tell(KIND_DESCRIPTION, item.id as number, 0, item.schema());
    if (APP_HAS_SETTINGS && item.state) port.tell(KIND_SETTINGS, item.id as number, seq, item.state());
  };

  const sync = (): void => {
    for (const item of items) if (item.sync) item.sync();
  };

  const offer = (): void => {
    const rows = items.map((item) => wordsAsBytes([item.id as number, item.revision || 0]));
    if (port.room || rows.length) port.tell(KIND_OFFER, 0, 0, [wordsAsBytes([port.room || 0]), rows]);
  };

  const answer = (frame: Uint8Array): void => {
    const kind = frame[AT_KIND];
    const head = new Words(frame.buffer, AT_FINGERPRINT, 2);
    const id = head[0];
    const seq = head[1];
    const size = frame.length - CONTROL_ENVELOPE_BYTES;
    if (APP_RESENDS && kind === KIND_RESEND && size === 4 && port.room) {
      port.resend(id, seq, new Words(frame.buffer, AT_PAYLOAD, 1)[0]);
    }
    if (APP_HAS_SETTINGS || APP_HAS_COMMANDS) {
      const item = items.find((each) => each.id === id);
      if (kind === KIND_ASK && item) {
        if (APP_HAS_SETTINGS) sync();
        describe(item, seq);
      } else if (kind === KIND_OPEN && seq) {
        if (seq !== pass[0]) {
          pass.set([seq, seq + clock() - port.origin]);
          reply = 0;
        }
        port.tell(KIND_REPLY, id, seq, [STATUS_TICKET, wordsAsBytes([pass[1]])]);
      } else if (kind === KIND_CALL) {
        const valid = pass[0] && seq === pass[1];
        if (valid && !reply) {
          try {
            reply = item && item.size === size ? item.serve(frame) : [STATUS_REFUSED];
          } catch (error) {
            const message = bytesOf(STATUS_FAILED, String((error && (error as Error).message) || error));
            reply = new Bytes(message.buffer, 0, Math.min(message.length, 1 + MAX_ERROR_BYTES));
          }
          if (APP_HAS_SETTINGS) sync();
        }
        port.tell(KIND_REPLY, id, seq, valid ? reply : STATUS_STALE);
      }
    }
  };

  port.tell = (kind, id, seq, payload) => {
    const bytes = bytesOf(payload);
    port.post(
      port.prepare(kind, id, [PAYLOAD_HEAD, bytes.length >> 8, bytes.length, bytes]),
      seq,
      clock() - port.origin,
    );
  };

  port.hear = (text) => {
    const longest = ARMOUR_PREFIX + 1 + ((CONTROL_ENVELOPE_BYTES + largest) * 4) / 3;
    text.split("\x1b").forEach((piece, index) => {
      // Each ESC ends a request.
      if (index) {
        const base64 = heard.length < longest && heard.substr(ARMOUR_PREFIX).split("_").join("+");
        heard = "";
        const bytes =
          base64 && base64.length > CONTROL_ENVELOPE_BYTES && atob(base64 + "==".substr(0, -base64.length & 3));
        if (bytes && crc32(bytes) === CRC_RESIDUE && !port.deaf) {
          const frame = bytesOf(bytes);
          if (frame[AT_RUN] === run[AT_RUN] && frame[AT_RUN + 1] === run[AT_RUN + 1]) answer(frame);
        }
      }
      if (heard.length < longest) heard += piece;
    });
  };

  port.offer = () => {
    if (APP_HAS_SETTINGS) sync();
    offer();
    if ((APP_HAS_SETTINGS || APP_HAS_COMMANDS) && items.length && !(++offers % OFFERS_PER_DESCRIPTION)) {
      describe(items[(offers / OFFERS_PER_DESCRIPTION) % items.length], 0);
    }
  };

  if (APP_HAS_SETTINGS || APP_HAS_COMMANDS) {
    port.declare = (item) => {
      item.id = crc32(bytesOf(item.schema()));
      const earlier = items.find((each) => each.file === item.file);
      if (earlier && !(earlier.live && earlier.id === item.id)) throw new Error("the link already offers this name");
      if (!earlier && !port.deaf) {
        items.push(item);
        largest = Math.max(largest, item.size);
        describe(item, 0);
        offer();
      }
      return earlier || item;
    };
  }
}

/** Gives a port's input to the link that is on it now. The port keeps one listener, however many links it has had. */
export function listen(out: Serial & { listener?: ControlPort }, port: ControlPort): void {
  if (!out.listener) out.on("data", (text) => (out.listener as ControlPort).hear(text));
  out.listener = port;
}

type Handler = (request: object, reply: object) => void;

export function addCommand(port: ControlPort, type: FlatType, replyType: FlatType | undefined, handler: Handler): void {
  const request = {};
  const reply = {};
  port.declare({
    file: `!${type.file}`,
    size: type.size,
    schema: () => (replyType ? [0x83, 1, type.schema(), replyType.schema()] : [0x82, 1, type.schema()]),
    serve(frame) {
      if (!transfer(CHECK, type, {}, frame, AT_PAYLOAD)) return [STATUS_REFUSED];
      transfer(RENEW, type, request, frame, AT_PAYLOAD);
      if (replyType) transfer(RENEW, replyType, reply, bytesOf(replyType.first()), 0);
      handler(request, reply);
      const values = replyType ? pack(replyType, reply) : [];
      return values ? [STATUS_DONE, values] : [STATUS_UNFIT];
    },
  });
}
