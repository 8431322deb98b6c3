/** What `listen` shows: records on stdout, and on stderr messages and a status that stays at the foot of a terminal. */
import { fstatSync } from "node:fs";
import { printable } from "../../../protocol/receiver/printable.ts";
import { describeRefusal } from "../../../protocol/receiver/refusals.ts";
import { grouped } from "../../io/quantities.ts";
import type { StreamRate } from "../../listen/rates.ts";
import { WriteQueue } from "./write-queue.ts";

/** Without a terminal the status is printed as plain lines, less and less often. */
const FIRST_STATUS_MS = 2000;
const SLOWEST_STATUS_MS = 600_000;

export class Screen {
  readonly data: WriteQueue;
  readonly messages = new WriteQueue(process.stderr);
  private footer = "";
  private footerLines = 0;
  private statusEvery = FIRST_STATUS_MS;
  private statusDue = performance.now() + FIRST_STATUS_MS;

  constructor(onDataError: (error: Error) => void) {
    // On one terminal, one queue keeps records, messages and the status in order.
    const shared = process.stdout.isTTY && process.stderr.isTTY && fstatSync(1).rdev === fstatSync(2).rdev;
    this.data = shared ? this.messages : new WriteQueue(process.stdout, onDataError);
  }

  writeData(chunk: string | Uint8Array): void {
    if (this.data !== this.messages) this.data.write(chunk);
    else if (chunk.length > 0) this.above(typeof chunk === "string" ? chunk : Buffer.from(chunk).toString());
  }

  say(line: string): void {
    if (!this.messages.full) this.above(`${line}\n`);
  }

  status(streams: readonly StreamRate[]): void {
    const lines = streams.map(statusLine);
    if (process.stderr.isTTY) {
      if (!this.messages.full) this.setFooter(lines.slice(0, Math.max(1, (process.stderr.rows || 24) >> 1)));
    } else if (performance.now() >= this.statusDue) {
      for (const line of lines) this.say(line);
      this.statusEvery = Math.min(2 * this.statusEvery, SLOWEST_STATUS_MS);
      this.statusDue = performance.now() + this.statusEvery;
    }
  }

  /** Replaces the status with the closing text, which is written even when the queue is full. */
  finish(text: string): void {
    this.setFooter([]);
    this.messages.write(text);
  }

  private above(text: string): void {
    this.messages.write(this.erase() + text + this.footer);
  }

  private setFooter(lines: string[]): void {
    const erase = this.erase();
    // With wrapping off, each line takes one row however narrow the terminal is.
    this.footer = lines.length > 0 ? `\x1b[?7l\x1b[7m${lines.join("\x1b[27m\n\x1b[7m")}\x1b[27m\x1b[?7h\n` : "";
    this.footerLines = lines.length;
    this.messages.write(erase + this.footer);
  }

  private erase(): string {
    return this.footerLines > 0 ? `\r\x1b[${this.footerLines}A\x1b[J` : "";
  }
}

function statusLine(stream: StreamRate): string {
  const { recordsPerSecond: rate, linkUse } = stream;
  const name = printable(`${stream.device}/${stream.type}`);
  // Until its schema arrives, a stream is named by its fingerprint. A rate of zero would wrongly suggest silence.
  if (stream.records + stream.lost === 0 && /^[0-9a-f]{8}$/.test(stream.type)) return `${name}: waiting for its schema`;
  return [
    `${name}: ${rate < 100 ? rate.toFixed(1) : grouped(Math.round(rate))} records/s`,
    `link ${(100 * linkUse).toFixed(1)}%`,
    stream.fromText
      ? "losses unknown"
      : `${grouped(stream.dropped)} dropped on device, ${grouped(stream.lostOnWire + stream.unreadable)} lost on wire`,
    ...(stream.refused > 0 ? [`${grouped(stream.refused)} ${describeRefusal(stream.refusal)}`] : []),
  ].join(", ");
}
