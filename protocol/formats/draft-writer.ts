/** The base of writers that must see a whole row or document before they write any of it: tables and INI. */
import { type Atom, type Container, MAX_ITEM_BYTES, type Writer } from "../bind/format.ts";
import { BindError } from "../bind/problems.ts";
import { TextWriter } from "../bind/values/text-writer.ts";
import type { Metadata, Type } from "../schema/types.ts";
import { JsonWriter } from "./json/writer.ts";

export interface Draft {
  /** Its key in a record, or its position in a sequence. */
  readonly name: string;
  readonly field?: Metadata;
  readonly type?: Type;
  readonly kind?: Container;
  readonly children: Draft[];
  readonly value?: Atom;
  /** The value as the input had it, such as 1.10. */
  digits?: string;
}

const MAX_DRAFT_VALUES = 1_000_000;
const NO_CHILDREN: Draft[] = [];

export abstract class DraftWriter extends TextWriter implements Writer<string> {
  /** The type of the items, if the document is a sequence that has one. */
  protected itemType?: Type;
  private readonly drafts: Draft[] = [];
  private name = "";
  private field?: Metadata;
  /** The items so far, if the document is a sequence. */
  private items?: number;
  private values = 0;
  private typeless = false;

  /** Takes each item of a document that is a sequence, or else the document. */
  protected abstract write(draft: Draft, isItem: boolean): void;
  protected abstract end(): void;

  private add(kind: Container | undefined, value: Atom | undefined, given: Type | undefined): Draft {
    if (++this.values > MAX_DRAFT_VALUES) {
      const cure = "pick the array of rows inside it with --path";
      throw new BindError("too-large", `too large: one row or settings file holds ${MAX_DRAFT_VALUES} values; ${cure}`);
    }
    const parent = this.drafts.at(-1);
    // A row of type any() is laid out like one with no type at all.
    if (!parent) this.typeless = given?.kind === "any";
    const type = this.typeless ? undefined : given;
    const keyed = parent?.kind === "record";
    const name = keyed ? this.name : String(parent?.children.length ?? this.items ?? "");
    const field = keyed ? this.field : parent?.type?.kind === "array" ? parent.type.item : undefined;
    const draft = { name, field, type, kind, value, children: kind ? [] : NO_CHILDREN };
    parent?.children.push(draft);
    return draft;
  }

  private complete(draft: Draft): void {
    if (this.drafts.length > 0) return;
    this.values = 0;
    this.write(draft, this.items !== undefined);
    if (this.items === undefined) this.end();
    else this.items++;
  }

  open(kind: Container, type?: Type): void {
    if (kind === "sequence" && this.drafts.length === 0 && this.items === undefined) {
      this.items = 0;
      this.itemType = type && "item" in type ? type.item : undefined;
    } else this.drafts.push(this.add(kind, undefined, type));
  }

  key(name: string, field?: Metadata): void {
    this.name = name;
    this.field = field;
  }

  atom(value: Atom, type?: Type): void {
    this.complete(this.add(undefined, value, type));
  }

  spelled(value: Atom, digits: string): void {
    this.complete(Object.assign(this.add(undefined, value, undefined), { digits }));
  }

  close(): void {
    const draft = this.drafts.pop();
    if (draft) this.complete(draft);
    else this.end();
  }

  /** Between items, nothing is written until the next is whole. */
  override checkpoint(): () => void {
    return () => {
      this.drafts.length = this.values = 0;
    };
  }
}

/** Each value's name repeats the keys above it, so one long key over a long list would fill the memory. */
export function checkNames(characters: number, what: string): void {
  if (characters <= MAX_ITEM_BYTES) return;
  const cause = `too large: ${what} would take over ${MAX_ITEM_BYTES} bytes, since each repeats the keys above it`;
  throw new BindError("too-large", `${cause}; pick the list inside with --path`);
}

export function jsonOfDraft(root: Draft): string {
  const writer = new JsonWriter({});
  const write = (draft: Draft): void => {
    if (!draft.kind) writer.atom(draft.value ?? null, draft.type ?? { kind: "any" });
    else {
      writer.open(draft.kind);
      for (const child of draft.children) {
        if (draft.kind === "record") writer.key(child.name);
        write(child);
      }
      writer.close(draft.kind);
    }
  };
  write(root);
  return writer.take();
}
