/**
 * What a file remembers of every version of a type that has opened it: where each field's values are, under all the names
 * that it has had, and their units. A type alone cannot say this once an alias or a unit is dropped from it.
 */
import { withMetadata } from "../../protocol/bind/fields.ts";
import type { Field } from "../../protocol/schema/types.ts";
import { type Database, FILE } from "../sqlite/database.ts";

/** The history of a record, or of any value inside one. It is stored as JSON. */
export interface History {
  unit?: string;
  /** Of items, keys and cases, by their step in a path. */
  parts?: Record<string, History>;
  members?: Member[];
  versions?: Version[];
}

/** Where one field's values are, whatever the field is called. */
export interface Member extends History {
  /** The name of its column, or its key in JSON. It never changes. */
  readonly key: string;
  /** Each name that it has had, with the number of the version that gave it. The highest is its present name. */
  readonly names: [name: string, since: number][];
  /** Other keys that its aliases have led to, which may hold values of it. */
  readonly formerKeys: string[];
  /** Whether a version without it has opened the file since it was made. */
  wasRemoved?: boolean;
}

/** The fields of one version of a record. */
type Version = readonly { readonly name: string; readonly aliases: readonly string[]; readonly key: string }[];

export interface Match {
  readonly member: Member;
  readonly isNew: boolean;
  /** Members that hold values of this field too, as an alias has just shown. */
  readonly joined: readonly Member[];
}

export function newMember(key: string, name: string, since = 0): Member {
  return { key, names: [[name, since]], formerKeys: [] };
}

/** Finds or makes the member of each field, and adds this version to the history. */
export function matchFields(history: History, given: readonly Field[], newKey: (name: string) => string): Match[] {
  const { members = [], versions = [] } = history;
  Object.assign(history, { members, versions });
  const fields = given.map(({ name, type }) => ({ name, aliases: withMetadata(type).aliases ?? [] }));
  const known = sameVersion(versions, fields);
  const found = fields.map(({ name }) =>
    members.find(({ key }) => key === known?.find((old) => old.name === name)?.key),
  );
  const matches = found.includes(undefined)
    ? addVersion(members, versions, fields, newKey)
    : found.map((member) => ({ member: member as Member, isNew: false, joined: [] }));
  for (const member of members) if (!matches.some((match) => match.member === member)) member.wasRemoved = true;
  return matches;
}

function addVersion(
  members: Member[],
  versions: Version[],
  declared: readonly Named[],
  newKey: (name: string) => string,
): Match[] {
  const isFree = (alias: string): boolean => !declared.some(({ name }) => name === alias);
  const fields = declared.map(({ name, aliases }) => ({ name, aliases: aliases.filter(isFree) }));
  const chosen = choose(members, versions, fields);
  const since = versions.length + 1;
  const matches = fields.map(({ name, aliases }, i): Match => {
    const member = chosen[i] ?? newMember(newKey(name), name, since);
    if (!chosen[i]) members.push(member);
    const renamed =
      sinceOf(member, name) < 0 || aliases.some((alias) => sinceOf(member, alias) > sinceOf(member, name));
    // A field that comes back may do so under any of its names.
    if (renamed || member.wasRemoved) member.names.push([name, since]);
    const joined: Member[] = [];
    for (const alias of aliases.filter((each) => !member.names.some(([had]) => had === each))) {
      const [other] = named(members, alias);
      if (other && (chosen.includes(other) || wereTogether(versions, member, other))) continue;
      if (member.formerKeys.includes(other?.key ?? alias)) continue;
      member.formerKeys.push(other?.key ?? alias);
      other?.formerKeys.push(member.key);
      if (other) joined.push(other);
      else member.names.push([alias, -1]);
    }
    return { member, isNew: !chosen[i], joined };
  });
  versions.push(declared.map((field, i) => ({ ...field, key: matches[i].member.key })));
  return matches;
}

type Named = Omit<Version[number], "key">;

/** A program keeps the columns that it had before, and so does one that has only dropped its aliases. */
function sameVersion(versions: readonly Version[], fields: readonly Named[]): Version | undefined {
  const covers = (version: Version, { name, aliases }: Named): boolean =>
    version.some((old) => old.name === name && aliases.every((alias) => old.aliases.includes(alias)));
  return versions.findLast((old) => old.length === fields.length && fields.every((field) => covers(old, field)));
}

/** No member goes to two fields. A member's present name comes first, then its earlier ones, and then aliases. */
function choose(
  members: readonly Member[],
  versions: readonly Version[],
  fields: readonly Named[],
): (Member | undefined)[] {
  const byName = fields
    .flatMap(({ name }, i) => named(members, name).map((member) => ({ i, member, since: sinceOf(member, name) })))
    .sort((a, b) => b.since - a.since);
  const byAlias = fields.flatMap(({ aliases }, i) =>
    aliases.flatMap((alias) => named(members, alias).map((member) => ({ i, alias, member }))),
  );
  // A field that is renamed to the name of a removed one brings its own values. An alias left from earlier is no rename.
  const isLeftOver = (field: number, alias: string, since: number): boolean =>
    versions
      .slice(Math.max(0, since - 1))
      .some((version) => version.some(({ name, aliases }) => name === fields[field].name && aliases.includes(alias)));
  const isReplaced = (field: number, old: Member): boolean =>
    byAlias
      .filter(({ i, member }) => i === field && member !== old && wereTogether(versions, old, member))
      .some(({ alias, member }) => !isLeftOver(field, alias, sinceOf(member, alias)));
  const current = byName.filter(({ i, member }) => !(member.wasRemoved && isReplaced(i, member)));
  const chosen = fields.map((): Member | undefined => undefined);
  for (const { i, member } of [...current, ...byAlias, ...byName]) if (!chosen.includes(member)) chosen[i] ??= member;
  return chosen;
}

/** The members that have had a name, from the last to get it. */
function named(members: readonly Member[], name: string): Member[] {
  return members
    .filter(({ names }) => names.some(([had]) => had === name))
    .sort((a, b) => sinceOf(b, name) - sinceOf(a, name));
}

/** -1 for a name that it never had, or had only as an alias. */
function sinceOf({ names }: Member, name: string): number {
  return names.findLast(([had]) => had === name)?.[1] ?? -1;
}

function wereTogether(versions: readonly Version[], ...members: Member[]): boolean {
  return versions.some((version) => members.every((member) => version.some(({ key }) => key === member.key)));
}

export function loadHistory(db: Database, table: string): History | undefined {
  db.exec(
    `CREATE TABLE IF NOT EXISTS ${FILE}.wirebind_history (table_name TEXT NOT NULL PRIMARY KEY, history TEXT NOT NULL)`,
  );
  const row = db.selectOne(["history"], "FROM wirebind_history WHERE table_name = ?", [table]);
  return row && JSON.parse(String(row[0]));
}

export function saveHistory(db: Database, table: string, history: History): void {
  db.run("REPLACE INTO wirebind_history VALUES (?, ?)", [table, JSON.stringify(history)]);
}
