/** Writes settings files: records as groups, and the items of a sequence under their positions. */
import { quote } from "../../bind/problems.ts";
import { atomText, isUntyped } from "../../bind/values/atom-text.ts";
import { isMissing } from "../cells.ts";
import { checkNames, type Draft, DraftWriter } from "../draft-writer.ts";
import { inferAtom } from "../tree-reader.ts";

const PLAIN_NAME = /^[\p{L}\p{N}_](?:[\p{L}\p{N}_ -]*[\p{L}\p{N}_])?$/u;
const PLAIN_TEXT = /^[\p{L}\p{N}_/](?:[\p{L}\p{M}\p{N} _.,:/@()%+-]*[\p{L}\p{M}\p{N}_./)%])?$/u;

const nameText = (name: string): string => (PLAIN_NAME.test(name) ? name : quote(name));

function valueText({ kind, value = null, type, digits }: Draft): string {
  if (digits !== undefined && inferAtom(digits) === value) return digits;
  if (kind) return kind === "record" ? "{}" : "[]";
  const text = atomText(value, type);
  if (typeof value !== "string" && !(value instanceof Uint8Array)) return text;
  const plain =
    text.length < 10_000 && PLAIN_TEXT.test(text) && !isMissing(text) && !(isUntyped(type) && inferAtom(text) !== text);
  return plain ? text : quote(text);
}

const isLeaf = (draft: Draft): boolean => draft.children.length === 0;

export class IniWriter extends DraftWriter {
  private group = "";
  private started = false;
  /** The length of the keys and groups of the item that is being written. */
  private names = 0;

  protected write(draft: Draft, isItem: boolean): void {
    this.names = 0;
    if (isItem) this.writeGroup("", [draft]);
    else if (draft.kind) this.writeGroup("", draft.children);
    else this.writeLine("", "value", draft);
  }

  protected end(): void {}

  private writeGroup(group: string, members: readonly Draft[]): void {
    const subgroups: Draft[] = [];
    for (const member of members) {
      const name = nameText(member.name);
      if (isLeaf(member)) this.writeLine(group, name, member);
      else if (member.kind === "sequence" && member.children.every(isLeaf)) {
        for (const item of member.children) this.writeLine(group, `${name}.${item.name}`, item);
      } else subgroups.push(member);
    }
    for (const member of subgroups) this.writeGroup(`${group && `${group}.`}${nameText(member.name)}`, member.children);
  }

  private writeLine(group: string, key: string, draft: Draft): void {
    this.names += key.length + (group === this.group ? 0 : group.length);
    checkNames(this.names, "the names of the settings");
    if (group !== this.group) this.text += `${this.started ? "\n" : ""}[${group}]\n`;
    this.group = group;
    this.started = true;
    this.text += `${key} = ${valueText(draft)}\n`;
  }
}
