/** Puts together the machine code of the native packer, with only the parts that an app needs. */
import { readFileSync } from "node:fs";
import { packagePath } from "../../io/package-root.ts";

/** The functions in device/espruino/c that are marked PART. */
export type Part =
  | "addToBatch"
  | "addVariable"
  | "compress"
  | "compressFrame"
  | "keep"
  | "packBoolean"
  | "packFloat"
  | "packItems"
  | "packPosition"
  | "packResult"
  | "packRounded"
  | "packText"
  | "packVariable"
  | "putCount"
  | "putNumber";

/** What scripts/build-packer.js writes. A link is at a place in one piece, and leads to a place in another. */
interface Compiled {
  readonly parts: readonly string[];
  readonly pieces: Readonly<
    Record<string, { code: string; links: [kind: "call" | "word", at: number, piece: string, offset: number][] }>
  >;
}

export interface Linked {
  readonly code: Buffer;
  /** Where each function starts. */
  readonly starts: ReadonlyMap<string, number>;
}

/** Two of Thumb's `nop`. */
const NO_CALL = 0x46c046c0;

export function linkPacker(wanted: ReadonlySet<string>): Linked {
  const file = packagePath("device", "espruino", "c", "packer.json");
  const { parts, pieces } = JSON.parse(readFileSync(file, "utf8")) as Compiled;
  const used = new Set(["interpreter", "write", ...wanted]);
  for (const name of used) for (const [, , other] of pieces[name].links) if (!parts.includes(other)) used.add(other);

  // Only a piece whose size is a multiple of four can end with constants, which must be aligned. So those go first.
  const bytes = [...used].map((name) => ({ name, code: Buffer.from(pieces[name].code, "base64") }));
  const rank = ({ code }: { code: Buffer }): number => (code.length % 2 ? 3 : code.length % 4);
  bytes.sort((a, b) => rank(a) - rank(b));
  const starts = new Map<string, number>();
  let end = 0;
  for (const { name, code } of bytes) {
    starts.set(name, end);
    end += code.length;
  }

  const code = Buffer.concat(bytes.map((piece) => piece.code));
  for (const [name, start] of starts) {
    for (const [kind, place, other, offset] of pieces[name].links) {
      const at = start + place;
      const distance = (starts.get(other) ?? 0) + offset - at;
      if (kind === "word") code.writeInt32LE(code.readInt32LE(at) + distance, at);
      else code.writeInt32LE(starts.has(other) ? branch(distance - 4) : NO_CALL, at);
    }
  }
  return { code, starts };
}

/** Thumb's `bl`, for a distance of up to 4 MB. */
function branch(distance: number): number {
  return 0xf800f000 | ((distance >> 12) & 0x7ff) | (((distance >> 1) & 0x7ff) << 16);
}
