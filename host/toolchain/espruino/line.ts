/** A two-way conversation on a serial port, or through the listener that holds it. It outlasts an unplugging. */

import { setTimeout as sleep } from "node:timers/promises";
import type { SerialPort } from "serialport";
import { BITS_PER_BYTE } from "../../../protocol/live/serial-options.ts";
import { borrowing } from "../../listen/share/borrow.ts";
import type { Held, Remote, Say } from "../../listen/share/remote.ts";
import { closePort, openPort, PortError } from "../../transport/serial/open.ts";

const POLL_MS = 5;
/** A modem manager holds a new port for about ten seconds. */
const BUSY_MS = 12_000;
/** No answer is longer than this. Anything before it is the output of a running app. */
const KEPT_CHARACTERS = 4096;

export class Line {
  /** Hears everything that arrives. */
  tap?: (bytes: Buffer) => void;
  private port?: SerialPort;
  private lender?: Remote;
  private text = "";
  /** When a UART will have sent all that it was given. */
  private sentBy = 0;
  private heardAt = Date.now();

  private constructor(
    readonly path: string,
    private readonly baud: number,
  ) {}

  /** If the listener stops meanwhile, the line opens the port by itself. */
  static async borrow(path: string, baud: number, held: Held, say: Say): Promise<Line> {
    const line = new Line(path, baud);
    line.lender = held.remote;
    held.remote.onData = (bytes) => line.hear(Buffer.from(bytes));
    await held.remote.ask({ kind: "borrow", path: held.path });
    say(borrowing(path, held));
    return line;
  }

  /** Throws a PortError. */
  static async open(path: string, baud: number, say: (text: string) => void): Promise<Line> {
    const line = new Line(path, baud);
    const deadline = Date.now() + BUSY_MS;
    for (let first = true; ; first = false) {
      try {
        await line.connect();
        return line;
      } catch (error) {
        if (!(error instanceof PortError && error.fault === "busy") || Date.now() > deadline) throw error;
        if (first) say(`${path} is busy; waiting for it`);
        await sleep(250);
      }
    }
  }

  get silentMs(): number {
    return Date.now() - this.heardAt;
  }

  get isBorrowed(): boolean {
    return this.lender?.isOpen ?? false;
  }

  /** Has the listener log console text again, which from here on is the app's. */
  announceStart(): void {
    this.lender?.tell({ kind: "started" });
  }

  /** Opens the port again if the board has left and come back. */
  async mend(): Promise<void> {
    if (!this.isBorrowed && !this.port?.isOpen) await this.connect().catch(() => {}); // the caller notices the silence
  }

  /** Does not wait for the bytes to leave, which would hang on a port that nobody reads. */
  async send(text: string): Promise<void> {
    await this.mend();
    this.sentBy = Math.max(Date.now(), this.sentBy) + (text.length * BITS_PER_BYTE * 1000) / this.baud;
    const bytes = Buffer.from(text, "latin1");
    if (this.isBorrowed) this.lender?.tell({ kind: "write", bytes });
    else if (this.port?.isOpen) this.port.write(bytes);
  }

  /** Sends, and waits for an answer until `failure` comes, or for `timeoutMs` after the last byte can have left. */
  async ask(text: string, answer: RegExp, timeoutMs: number, failure: RegExp): Promise<RegExpExecArray | undefined> {
    this.text = "";
    await this.send(text);
    const deadline = Math.max(Date.now(), this.sentBy) + timeoutMs;
    for (;;) {
      const late = Date.now() > deadline;
      await sleep(POLL_MS);
      const match = answer.exec(this.text);
      if (match || late || failure.test(this.text)) return match ?? undefined;
    }
  }

  async close(): Promise<void> {
    if (this.port) await closePort(this.port);
  }

  private async connect(): Promise<void> {
    const port = await openPort(this.path, { baud: this.baud });
    port.on("error", () => void closePort(port));
    port.on("data", (bytes: Buffer) => this.hear(bytes));
    this.port = port;
  }

  private hear(bytes: Buffer): void {
    this.heardAt = Date.now();
    // A UART's flow control may land anywhere in a line.
    const text = bytes.toString("latin1").replaceAll("\x11", "").replaceAll("\x13", "");
    this.text = (this.text + text).slice(-KEPT_CHARACTERS);
    this.tap?.(bytes);
  }
}
