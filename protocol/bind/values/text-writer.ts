import type { Container } from "../format.ts";

export interface OpenContainer {
  readonly kind: Container;
  /** The items so far; in a format that takes keys as values, those count too. */
  count: number;
}

/** What the writers of nested text share: the output, the open containers, and the way back to a checkpoint. */
export class TextWriter<Open extends OpenContainer = OpenContainer> {
  protected text = "";
  protected containers: Open[] = [];

  protected get top(): Open | undefined {
    return this.containers.at(-1);
  }

  take(): string {
    const { text } = this;
    this.text = "";
    return text;
  }

  checkpoint(): () => void {
    const saved = { ...this, containers: this.containers.map((container) => ({ ...container })) };
    return () => Object.assign(this, saved);
  }
}
