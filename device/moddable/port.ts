/** The Moddable port: a queue in C (c/wirebind_port.c) that feeds an ECMA-419 Serial or the board's native USB. */
import Serial from "embedded:io/serial";
import type { LinkOptions, Port } from "../types.ts";
import { alarm } from "./timers.ts";

declare const APP_RECEIVES: boolean;

export { alarm, every } from "./timers.ts";
export const putText =
  native<(text: unknown, bytes: Uint8Array, at: number, max: number) => number>("wirebind_put_text");
export const attempt =
  native<<A, B>(action: (first: A, second: B) => void, first: A, second: B) => boolean>("wirebind_attempt");
export const isNumber = native<(value: unknown) => value is number>("wirebind_is_number");

export const DEFAULT_QUEUE_BYTES = 4096;
export const MAX_QUEUE_BYTES = 1 << 24;
const DEFAULT_BAUD = 115200;
/** The most that one `Serial.write` is given. */
const CHUNK_BYTES = 256;
/** How long a closed port waits between looks at its queue. It also lets a UART send what its FIFO holds. */
const LINGER_MS = 100;

const createPort = native<() => object>("wirebind_port_create");
const putRefusal = native<(...parts: unknown[]) => void>("wirebind_put_refusal");
const boardUart = native<() => number | string | undefined>("wirebind_board_uart");
const boardReceivePin = /* @__PURE__ */ native<() => number>("wirebind_board_receive_pin");
const expectUsbInput = /* @__PURE__ */ native<() => void>("wirebind_expect_usb_input");

export interface XsPort extends Port {
  start(queueBytes: number): void;
  useSerial(serial: Serial, chunk: ArrayBuffer): void;
  useUsb(retry: (ms: number) => void): void;
  /** Makes the function that feeds the wire, given the room of a Serial. */
  resumer(): (room?: number) => void;
  isEmpty(): boolean;
  /** Sends the two strings as one line of console text. */
  print(first: string, second: string): void;
  /** Blocks until the queue has left, or nobody takes it. */
  drainNow(): void;
  closeLink?: () => void;
  /** The `port` option that it was opened with. */
  option: object | undefined;
  // The C side points at these three, so they must stay referenced.
  serial?: Serial;
  chunk?: ArrayBuffer;
  retry?: (ms: number) => void;
  /** Set from `close` until the queue has drained. */
  linger?: (ms: number) => void;
  // A two-way link sets this.
  onReadable?: (count: number) => void;
}

/** The ports that hold a Serial or USB. This module is preloaded into flash, so what changes is kept outside it. */
export function heldPorts(): XsPort[] {
  const global = globalThis as { wirebindPorts?: XsPort[] };
  global.wirebindPorts ??= [];
  return global.wirebindPorts;
}

const methods = Object.freeze({
  now: native("wirebind_port_now"),
  send: native("wirebind_port_send"),
  reserve: native("wirebind_port_reserve"),
  start: native("wirebind_port_start"),
  useSerial: native("wirebind_port_use_serial"),
  useUsb: native("wirebind_port_use_usb"),
  resumer: native("wirebind_port_resumer"),
  isEmpty: native("wirebind_port_is_empty"),
  print: native("wirebind_port_print"),
  drainNow: native("wirebind_port_drain_now"),
  noteRefusal(row: Uint32Array, part: number, value: unknown, found?: number): void {
    // Place 1 of the row is the next record's number, and the refusal starts at place 4.
    putRefusal(row.buffer, row.byteOffset + 16, row[1] - 1, part, value, found);
  },
  close(this: XsPort): void {
    let drained = false;
    const linger = alarm(() => {
      if (!drained) {
        drained = this.isEmpty();
        linger(LINGER_MS);
        return;
      }
      linger(-1);
      this.retry?.(-1);
      this.serial?.close();
      heldPorts().splice(heldPorts().indexOf(this), 1);
    });
    this.linger = linger;
    linger(LINGER_MS);
  },
});

export function openPort(options: LinkOptions, closeLink?: () => void): Port {
  const queueBytes = options.queueBytes ?? DEFAULT_QUEUE_BYTES;
  if (!Number.isInteger(queueBytes) || queueBytes < 1 || queueBytes > MAX_QUEUE_BYTES) {
    throw new RangeError(`queueBytes must be 1 to ${MAX_QUEUE_BYTES}`);
  }
  const earlier = heldPorts().find((port) => port.option === options.port);
  if (earlier) {
    // Two queues on one wire would cut each other's frames, so a new link takes over from one that is still draining.
    if (!earlier.linger) throw new Error("the port already has a link: add streams to that one, or close it first");
    earlier.start(queueBytes);
    earlier.linger(-1);
    earlier.linger = undefined;
    earlier.closeLink = closeLink;
    return earlier;
  }
  const port: XsPort = Object.setPrototypeOf(createPort(), methods);
  port.option = options.port;
  port.closeLink = closeLink;
  port.start(queueBytes);
  connect(port, options.port ?? defaultSerial());
  heldPorts().push(port);
  return port;
}

/** The options of the UART behind a board's USB bridge, or undefined where the chip itself has USB. */
export function defaultSerial(): object | undefined {
  const uart = boardUart();
  if (uart === undefined) return undefined;
  if (typeof uart === "string") return { device: uart };
  return APP_RECEIVES ? { port: 0, transmit: uart, receive: boardReceivePin() } : { port: 0, transmit: uart };
}

function connect(port: XsPort, serial: object | undefined): void {
  const resume = port.resumer();
  if (serial) {
    port.chunk = new ArrayBuffer(CHUNK_BYTES);
    // A Serial closes itself after an error and must not be written again, so its room goes to 0.
    const callbacks = { onWritable: resume, onError: () => resume(0) };
    if (APP_RECEIVES) {
      // Input that nobody reads would be reported for ever.
      const otherwise = (serial as Pick<XsPort, "onReadable">).onReadable ?? Serial.prototype.read;
      Object.assign(callbacks, {
        onReadable: (count: number) => (port.onReadable ?? otherwise).call(port.serial, count),
      });
    }
    port.serial = new Serial({ baud: DEFAULT_BAUD, ...serial, format: "buffer", ...callbacks });
    port.useSerial(port.serial, port.chunk);
  } else {
    if (APP_RECEIVES) expectUsbInput();
    port.retry = alarm(resume);
    port.useUsb(port.retry);
  }
}
