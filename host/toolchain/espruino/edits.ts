import type { Node } from "acorn";

type Range = Pick<Node, "start" | "end">;

/** The text of a node, or of any range, with the edits inside it applied. */
export type TextOf = (range: Range) => string;

interface Edit extends Range {
  readonly order: number;
  readonly render: (textOf: TextOf) => string;
}

/** Replacements of parts of a program, which may nest. Add them from the inside out, as a walk of the tree finds them. */
export class Edits {
  private readonly edits: Edit[] = [];

  constructor(private readonly code: string) {}

  /** `render` sees the edits that were added before this one. */
  replace({ start, end }: Range, render: Edit["render"]): void {
    this.edits.push({ start, end, render, order: this.edits.length });
  }

  result(): string {
    const outermostFirst = this.edits.toSorted((a, b) => a.start - b.start || b.order - a.order);
    return this.text({ start: 0, end: this.code.length }, outermostFirst);
  }

  private text(range: Range, edits: readonly Edit[]): string {
    const within = ({ start, end }: Range, edit: Edit): boolean => edit.start >= start && edit.end <= end;
    const inside = edits.filter((edit) => within(range, edit));
    let result = "";
    let at = range.start;
    for (const edit of inside) {
      if (edit.start < at) continue; // inside the one before, which renders it
      const nested = inside.filter((other) => other.order < edit.order && within(edit, other));
      result += this.code.slice(at, edit.start) + edit.render((part) => this.text(part, nested));
      at = edit.end;
    }
    return result + this.code.slice(at, range.end);
  }
}
