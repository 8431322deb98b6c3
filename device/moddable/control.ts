/** What settings and commands share: their descriptions, and the ticket by which a call runs at most once. */
import {
  CONTROL_ENVELOPE_BYTES,
  KIND_ASK,
  KIND_CALL,
  KIND_DESCRIPTION,
  KIND_OPEN,
  KIND_REPLY,
  MAX_ERROR_BYTES,
  OFFERS_PER_DESCRIPTION,
  STATUS_FAILED,
  STATUS_REFUSED,
  STATUS_STALE,
  STATUS_TICKET,
} from "../../protocol/wire/constants.ts";
import type { FlatType } from "./flat.ts";
import type { Request } from "./inbox.ts";
import { fromHex } from "./packed.ts";
import { putText, type XsPort } from "./port.ts";

type Bytes = Uint8Array | DataView;

export const sendControl =
  /* @__PURE__ */ native<(port: XsPort, kind: number, id: number, seq: number, payload: Bytes, size: number) => void>(
    "wirebind_send_control",
  );
export const crc32 = /* @__PURE__ */ native<(bytes: Uint8Array) => number>("wirebind_crc32");
/** Calls `action`, and hands what it throws to `onError`. Returns whether it threw nothing. */
export const guard =
  /* @__PURE__ */ native<
    (action: unknown, first: unknown, second: unknown, onError: (error: unknown) => void) => boolean
  >("wirebind_guard");

export const ROLE_SETTINGS = 0;
export const ROLE_COMMAND = 1;

/** A type as the build leaves it. */
export interface ControlType {
  readonly flat?: FlatType;
}

export interface Item {
  readonly role: number;
  readonly type: FlatType;
  readonly description: Uint8Array;
  readonly id: number;
  /** The size of a call's payload. */
  readonly callBytes: number;
  /** What a call that succeeds is answered with. It starts with STATUS_DONE. */
  readonly reply: DataView;
  /** Runs a call. Unless it tells the control of a problem, the answer is `reply`. */
  run(frame: DataView): void;
  // Settings only.
  readonly value?: object;
  /** Takes in what the app has assigned, and returns the revision. */
  refresh?(): number;
  sendState?(seq: number): void;
}

export interface Control {
  readonly port: XsPort;
  readonly items: readonly Item[];
  add(item: Item): void;
  /** Writes each item's id and revision into an offer. */
  list(offer: DataView): void;
  refresh(): void;
  answer(request: Request): void;
  /** The call that is running ends with this status. */
  turnDown(status: number): void;
  fail(error: unknown): void;
}

/** `makeRoom` is told of each new item's largest request, and of its frames' size. It returns false once closed. */
export function openControl(
  port: XsPort,
  items: Item[],
  makeRoom: (payloadBytes: number, frameBytes: number) => boolean,
): Control {
  const notice = new DataView(new ArrayBuffer(5));
  const problem = new Uint8Array(1 + MAX_ERROR_BYTES);
  let token = -1;
  let ticket = -1;
  /** The answer to this ticket's call, once it has run. */
  let kept: Bytes | undefined;
  let keptBytes = 0;
  let offers = 0;

  const describe = (item: Item): void => {
    sendControl(port, KIND_DESCRIPTION, item.id, 0, item.description, item.description.length);
    item.sendState?.(0);
  };

  const call = (item: Item | undefined, request: Request): void => {
    if (!item || request.payloadBytes !== item.callBytes) {
      control.turnDown(STATUS_REFUSED);
      return;
    }
    kept = item.reply;
    keptBytes = item.reply.byteLength;
    control.refresh();
    item.run(request.frame);
    control.refresh();
  };

  const control: Control = {
    port,
    items,
    add(item) {
      if (items.some(({ role, type }) => role === item.role && type.name === item.type.name)) {
        throw new Error(`${item.type.name}: the link already has ${item.role ? "a command" : "settings"} of this name`);
      }
      const replyBytes = Math.max(item.reply.byteLength, items.length ? 0 : problem.length);
      items.push(item);
      if (makeRoom(item.callBytes, 3 * CONTROL_ENVELOPE_BYTES + item.description.length + 2 * replyBytes))
        describe(item);
    },
    list(offer) {
      for (let i = 0; i < items.length; i++) {
        offer.setUint32(4 + 8 * i, items[i].id, true);
        offer.setUint32(8 + 8 * i, items[i].refresh?.() ?? 0, true);
      }
      if (items.length && !(++offers % OFFERS_PER_DESCRIPTION)) {
        describe(items[(offers / OFFERS_PER_DESCRIPTION) % items.length]);
      }
    },
    refresh() {
      for (let i = 0; i < items.length; i++) items[i].refresh?.();
    },
    answer(request) {
      const { kind, fingerprint, seq } = request;
      let item: Item | undefined;
      for (let i = 0; i < items.length; i++) if (items[i].id === fingerprint) item = items[i];
      if (kind === KIND_ASK && item) {
        item.refresh?.();
        if (seq) item.sendState?.(seq);
        else describe(item);
      } else if (kind === KIND_OPEN) {
        if (seq !== token) {
          token = seq;
          ticket = (seq + port.now()) >>> 0;
          kept = undefined;
        }
        notice.setUint8(0, STATUS_TICKET);
        notice.setUint32(1, ticket, true);
        sendControl(port, KIND_REPLY, fingerprint, seq, notice, 5);
      } else if (kind === KIND_CALL && seq !== ticket) {
        notice.setUint8(0, STATUS_STALE);
        sendControl(port, KIND_REPLY, fingerprint, seq, notice, 1);
      } else if (kind === KIND_CALL) {
        if (!kept) call(item, request);
        sendControl(port, KIND_REPLY, fingerprint, seq, kept as Bytes, keptBytes);
      }
    },
    turnDown(status) {
      problem[0] = status;
      kept = problem;
      keptBytes = 1;
    },
    fail(error) {
      control.turnDown(STATUS_FAILED);
      for (const character of messageOf(error)) {
        const bytes = putText(character, problem, keptBytes, 4);
        if (bytes < 0) break;
        keptBytes += bytes;
      }
    },
  };
  return control;
}

export function flatOf(type: ControlType): FlatType {
  if (type?.flat) return type.flat;
  throw new TypeError("settings and commands take record types of a *.records.ts file, with fields of a fixed size");
}

export function descriptionOf(role: number, type: FlatType, reply?: FlatType): Uint8Array {
  return fromHex(reply ? `830${role}${type.item}${reply.item}` : `820${role}${type.item}`);
}

export function messageOf(error: unknown): string {
  try {
    return String((error as Error | undefined)?.message || error);
  } catch {
    return "a value that has no text";
  }
}
