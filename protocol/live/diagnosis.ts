/** Says why a port that is open gives no records. */

import type { Seen } from "../receiver/source.ts";
import { LineParser } from "../receiver/text/parser.ts";
import { ON_HOST } from "../schema/on-host.ts";

/** Longer than a board needs to boot and send a heartbeat. */
const PATIENCE_MS = 2500;

/** What the boot ROM of an ESP32 or an ESP8266 prints when its boot pin was low at reset. */
const BOOTLOADER_BANNER = /^waiting for download|boot:0x\w+ \(DOWNLOAD|boot mode:\(1,\d\)/;

export class Diagnosis {
  private since = 0;
  private before: Seen = { bytes: 0, frames: 0, lines: 0, textBytes: 0, damagedBytes: 0 };
  private said: string | undefined;
  private inBootloader = false;
  private parser: LineParser | undefined;
  private printsRecords = false;

  /** `baud` is undefined if the speed is set at the far end. */
  constructor(
    private readonly baud: number | undefined,
    private readonly readsText = false,
  ) {}

  reset(time: number, seen: Seen): void {
    this.since = time;
    this.before = seen;
    this.said = undefined;
    this.inBootloader = false;
  }

  /** Takes each line of the board's console. */
  hear(text: string): void {
    this.inBootloader ||= BOOTLOADER_BANNER.test(text);
    if (!ON_HOST || this.before.frames > 0) return;
    this.parser ??= new LineParser();
    // Console text has its control characters spelled out, as after a REPL's prompt.
    this.printsRecords ||= this.parser.parse(text.replace(/^.*\\x(?:1b\[J|08|0d)/, "")) !== undefined;
  }

  /** Returns each finding once: when no frame has come for a while, or at the `final` check if none ever came. */
  check(time: number, path: string, seen: Seen, final = false): string | undefined {
    if (seen.frames + seen.lines > this.before.frames + this.before.lines) this.reset(time, seen);
    // A board that prints may do so as seldom as it likes.
    if (seen.lines > 0) return undefined;
    // A board that has sent frames before gets the time of several heartbeats.
    const due = final ? seen.frames === 0 : time - this.since >= PATIENCE_MS * (seen.frames > 0 ? 4 : 1);
    const diagnosis = due ? this.diagnose(path, seen) : this.said;
    if (diagnosis === this.said) return undefined;
    this.said = diagnosis;
    return diagnosis;
  }

  private diagnose(path: string, seen: Seen): string {
    if (this.inBootloader) {
      return (
        `the board on ${path} is in its bootloader, where opening the port can put it. ` +
        "Behind a USB-to-UART bridge, listen with --dtr off --rts off. Then press its reset button."
      );
    }
    const bytes = seen.bytes - this.before.bytes;
    if (bytes === 0) {
      return `no data from ${path}. Is a Wirebind program running on the board (\`wirebind flash\`), and is this its port?`;
    }
    if (2 * (seen.textBytes - this.before.textBytes) >= bytes) {
      if (this.readsText) {
        return `no line from ${path} reads as a record. Those are JSON objects, rows of numbers, and label:value pairs.`;
      }
      if (ON_HOST && this.printsRecords)
        return `${path} sends only text and no frames. Its lines hold readings: add --text to make records of them.`;
      return `${path} sends only text and no frames. Flash a program that calls openLink, or read its console for an error.`;
    }
    const cure = this.baud ? `it is ${this.baud} here; set --baud` : "set it where the board's serial port is opened";
    return `${path} sends bytes but no valid frames. The baud rate is probably wrong: ${cure}.`;
  }
}
