/**
 * The link of an app that names settings, commands or resending: the plain one, with those added. The build leaves out
 * the parts that the app does not name. Until one is in use, the link reads nothing and sends nothing more.
 */
import {
  AT_PAYLOAD,
  CONTROL_ENVELOPE_BYTES,
  KIND_OFFER,
  KIND_RESEND,
  KIND_SCHEMA,
} from "../../protocol/wire/constants.ts";
import { type Link, openLink as openPlainLink } from "../link.ts";
import type { LinkedStream, LinkOptions } from "../types.ts";
import { declareCommand } from "./commands.ts";
import { type Control, type Item, openControl, sendControl } from "./control.ts";
import { type Inbox, openInbox, type Request } from "./inbox.ts";
import { DEFAULT_QUEUE_BYTES, heldPorts, MAX_QUEUE_BYTES, type XsPort } from "./port.ts";
import { declareSettings } from "./settings.ts";
import { alarm } from "./timers.ts";

declare const APP_RESENDS: boolean;
declare const APP_HAS_SETTINGS: boolean;
declare const APP_HAS_COMMANDS: boolean;
/** Either of the two. */
declare const APP_HAS_ITEMS: boolean;

const startKeeping = /* @__PURE__ */ native<(port: XsPort, bytes: number) => void>("wirebind_resend_start");
const keepStream = /* @__PURE__ */ native<(port: XsPort, fingerprint: number) => void>("wirebind_resend_add_stream");
const stopKeeping = /* @__PURE__ */ native<(port: XsPort) => void>("wirebind_resend_stop");
const watchQueue = /* @__PURE__ */ native<(port: XsPort) => void>("wirebind_resend_watch");
const askResend = /* @__PURE__ */ native<(port: XsPort, ...request: number[]) => void>("wirebind_resend_ask");

const OFFER_MS = 1000;
/** For the heartbeats, schemas and offers of the two seconds in which a stall goes unnoticed. */
const STALL_BYTES = 512;
const RESEND_PAYLOAD_BYTES = 4;
const RESENT_PAYLOAD_BYTES = 12;

export function openLink(options?: LinkOptions): Link {
  const resendBytes = options?.resendBytes ?? 0;
  if (!Number.isInteger(resendBytes) || resendBytes < 0 || resendBytes > MAX_QUEUE_BYTES) {
    throw new RangeError(`resendBytes must be 0 to ${MAX_QUEUE_BYTES}`);
  }
  // A frame that the queue drops is not kept, so the queue must outlast the same outage.
  const link = openPlainLink({
    ...options,
    queueBytes:
      options?.queueBytes ?? Math.min(Math.max(DEFAULT_QUEUE_BYTES, resendBytes + STALL_BYTES), MAX_QUEUE_BYTES),
  });
  const port = heldPorts().find(({ option }) => option === options?.port) as XsPort;
  const items: Item[] = [];
  let offer = new DataView(new ArrayBuffer(4));
  let inbox: Inbox | undefined;
  let offerLater: ((ms: number) => void) | undefined;
  let control: Control | undefined;
  let resend: ((request: Request) => void) | undefined;
  let open = true;

  const sendOffer = (): void => {
    offerLater?.(OFFER_MS);
    if (APP_RESENDS) watchQueue(port);
    offer.setUint32(0, resendBytes, true);
    if (APP_HAS_ITEMS) control?.list(offer);
    sendControl(port, KIND_OFFER, 0, 0, offer, offer.byteLength);
  };

  /** The first offer waits until the app has declared all that it has, or a host would take part of it for the whole. */
  const listen = (payloadBytes: number, roomBytes: number): void => {
    if (!open) return;
    inbox ??= openInbox(port, (request) => {
      if (APP_RESENDS && request.kind === KIND_RESEND) resend?.(request);
      else if (APP_HAS_ITEMS) control?.answer(request);
    });
    inbox.expect(payloadBytes);
    if (!offerLater) port.reserve?.(CONTROL_ENVELOPE_BYTES + 4, KIND_SCHEMA);
    port.reserve?.(roomBytes, KIND_SCHEMA);
    offerLater ??= alarm(sendOffer);
    offerLater(1);
  };

  const closePlain = link.close;
  port.closeLink = link.close = (): void => {
    if (!open) return;
    open = false;
    if (APP_HAS_SETTINGS) control?.refresh();
    inbox?.close();
    offerLater?.(-1);
    if (APP_RESENDS) stopKeeping(port);
    closePlain();
  };

  if (APP_RESENDS && resendBytes) {
    listen(RESEND_PAYLOAD_BYTES, CONTROL_ENVELOPE_BYTES + RESENT_PAYLOAD_BYTES);
    startKeeping(port, resendBytes);
    resend = resendsOf(link, port);
    if (!APP_HAS_ITEMS) sendOffer();
  }
  if (APP_HAS_ITEMS) {
    const controlOf = (): Control =>
      (control ??= openControl(port, items, (payloadBytes, roomBytes) => {
        offer = new DataView(new ArrayBuffer(4 + 8 * items.length));
        listen(payloadBytes, roomBytes + 8);
        return open;
      }));
    if (APP_HAS_SETTINGS)
      link.settings = ((type: never, given: never) => declareSettings(controlOf(), type, given)) as never;
    if (APP_HAS_COMMANDS) {
      link.command = ((type: never, second: never, third: never) =>
        declareCommand(controlOf(), type, second, third)) as never;
    }
  }
  return link;
}

/** Answers requests for the link's streams. */
function resendsOf(link: Link, port: XsPort): (request: Request) => void {
  const streams: LinkedStream[] = [];
  const row = new Uint32Array(8);
  const openStream = link.stream;
  link.stream = (type, options) => {
    const stream = openStream(type, options) as LinkedStream;
    if (!streams.includes(stream)) {
      keepStream(port, stream.type.id);
      streams.push(stream);
    }
    return stream;
  };
  return (request) => {
    for (let i = 0; i < streams.length && request.payloadBytes === RESEND_PAYLOAD_BYTES; i++) {
      if (streams[i].type.id !== request.fingerprint) continue;
      // Place 1 of a row is the number of the stream's next record.
      streams[i].count(row);
      askResend(port, request.fingerprint, request.seq, request.frame.getUint32(AT_PAYLOAD, true), row[1]);
    }
  };
}
