import type { Node } from "acorn";

type Render = (text: (from: number, to: number) => string) => string;

interface Edit {
  readonly start: number;
  readonly end: number;
  readonly render: Render;
}

/** Replacements of parts of a source, which may nest. Add them from the inside out, as a walk of the tree finds them. */
export class Edits {
  private readonly source: string;
  private readonly edits: Edit[] = [];

  constructor(source: string) {
    this.source = source;
  }

  /** `render` gets any range within the node, with the edits that were added before this one applied. */
  replace({ start, end }: Pick<Node, "start" | "end">, render: Render): void {
    this.edits.push({ start, end, render });
  }

  result(): string {
    return this.text(0, this.source.length, this.edits.length);
  }

  private text(from: number, to: number, before: number): string {
    const inside = this.edits
      .slice(0, before)
      .map((edit, index) => ({ ...edit, index }))
      .filter((edit) => edit.start >= from && edit.end <= to)
      .sort((a, b) => a.start - b.start || b.index - a.index);
    let result = "";
    let at = from;
    for (const { start, end, render, index } of inside) {
      if (start < at) continue; // inside the one before, which renders it
      result += this.source.slice(at, start) + render((a, b) => this.text(a, b, index));
      at = end;
    }
    return result + this.source.slice(at, to);
  }
}
