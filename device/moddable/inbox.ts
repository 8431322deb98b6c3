/** Requests from the host, from a Serial or from native USB. c/wirebind_control.c checks each, and drops the rest. */
import { CONTROL_ENVELOPE_BYTES } from "../../protocol/wire/constants.ts";
import { defaultSerial, type XsPort } from "./port.ts";
import { every } from "./timers.ts";

const createReader = native<(port: XsPort) => object>("wirebind_reader_create");
const readRequests = native<(...parts: unknown[]) => void>("wirebind_reader_read");

/** Native USB has no callback for input. */
const POLL_MS = 10;

/** Where a request's frame holds these. */
const AT_KIND = 3;
const AT_FINGERPRINT = 9;
const AT_SEQ = 13;

export interface Request {
  kind: number;
  fingerprint: number;
  seq: number;
  payloadBytes: number;
  /** The payload starts at AT_PAYLOAD. */
  frame: DataView;
}

export interface Inbox {
  /** Makes room for a payload of this size. A request that is larger than any of these is ignored. */
  expect(payloadBytes: number): void;
  close(): void;
}

/** The request is one object, which holds only until `onRequest` returns. */
export function openInbox(port: XsPort, onRequest: (request: Request) => void): Inbox {
  const serial: { device?: string; receive?: unknown } | undefined = port.option ?? defaultSerial();
  if (serial && !serial.device && serial.receive === undefined) {
    throw new Error("settings, commands and resending need input: add a receive pin to the port option");
  }
  const reader = createReader(port);
  let frame = new DataView(new ArrayBuffer(CONTROL_ENVELOPE_BYTES));
  const request: Request = { kind: 0, fingerprint: 0, seq: 0, payloadBytes: 0, frame };

  const deliver = (size: number): ArrayBuffer => {
    request.kind = frame.getUint8(AT_KIND);
    request.fingerprint = frame.getUint32(AT_FINGERPRINT, true);
    request.seq = frame.getUint32(AT_SEQ, true);
    request.payloadBytes = size - CONTROL_ENVELOPE_BYTES;
    request.frame = frame;
    // A handler may have closed the link.
    if (port.onReadable === read) onRequest(request);
    return frame.buffer;
  };
  const read = (count?: number): void => readRequests(reader, frame.buffer, deliver, count, serial?.device);
  port.onReadable = read;
  const stopPolling = serial ? undefined : every(POLL_MS, read);

  return {
    expect(payloadBytes) {
      const size = CONTROL_ENVELOPE_BYTES + payloadBytes;
      if (size > frame.byteLength) frame = new DataView(new ArrayBuffer(size));
    },
    close() {
      stopPolling?.();
      port.onReadable = undefined;
    },
  };
}
