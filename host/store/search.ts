/** Text search over stored objects. SQLite's own folds the case of ASCII alone, or else matches only whole words. */

function fold(text: string): string {
  return text
    .normalize("NFKD")
    .replace(/\p{Diacritic}(?<=\p{M})/gu, "")
    .toUpperCase();
}

/** Tells whether every word of the query occurs somewhere in the text of a plain value. Field names are not searched. */
export function matcher(query: string): (value: unknown) => boolean {
  const words = fold(query).split(/\s+/).filter(Boolean);
  return (value) => {
    const text = fold(textsOf(value).join("\n"));
    return words.every((word) => text.includes(word));
  };
}

function textsOf(value: unknown): string[] {
  if (typeof value === "string") return [value];
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return [];
  return (value instanceof Map || value instanceof Set ? [...value] : Object.values(value)).flatMap(textsOf);
}
