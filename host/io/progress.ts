import { byteSize } from "./quantities.ts";

const REDRAW_MS = 200;
const BAR_WIDTH = 30;

/** A progress bar on stderr, if that is a terminal and the work takes long enough to need one. */
export class Progress {
  private drawnAt = performance.now();
  private visible = false;

  /** `total` is undefined for an input of unknown size. */
  constructor(private readonly total: number | undefined) {}

  update(bytes: number): void {
    if (performance.now() - this.drawnAt < REDRAW_MS || !process.stderr.isTTY) return;
    this.drawnAt = performance.now();
    this.visible = true;
    const share = this.total ? Math.min(1, bytes / this.total) : undefined;
    const bar = "#".repeat(Math.round((share ?? 0) * BAR_WIDTH)).padEnd(BAR_WIDTH, "-");
    const text = share === undefined ? "" : `[${bar}] ${Math.floor(share * 100)}%  `;
    process.stderr.write(`\r${text}${byteSize(bytes)}\x1b[K`);
  }

  /** Makes way for other output. */
  clear(): void {
    if (this.visible) process.stderr.write("\r\x1b[K");
    this.visible = false;
  }
}
