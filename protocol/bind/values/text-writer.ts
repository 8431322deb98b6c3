import type { Container } from "../format.ts";

export interface TextFrame {
  readonly kind: Container;
  /** The items so far; in a format that takes keys as values, those count too. */
  count: number;
}

/** What the writers of nested text share: the output, the open containers, and the way back to a checkpoint. */
export class TextWriter<Frame extends TextFrame = TextFrame> {
  protected text = "";
  protected frames: Frame[] = [];

  protected get top(): Frame | undefined {
    return this.frames.at(-1);
  }

  take(): string {
    const { text } = this;
    this.text = "";
    return text;
  }

  checkpoint(): () => void {
    const saved = { ...this, frames: this.frames.map((frame) => ({ ...frame })) };
    return () => Object.assign(this, saved);
  }
}
