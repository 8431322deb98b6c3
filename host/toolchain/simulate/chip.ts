/** A sensor on a bus, as its script describes it. */

export type Bytes = number | ArrayLike<number>;

/** Gets the bytes that the app has written, and gives those that it reads. */
export type Reply = (written: number[]) => Bytes | undefined;

/** One function for everything, or a table by the first byte written, which is a register's number or a command. */
export type Replies = Reply | Record<number, Bytes | Reply>;

/** Runs a piece of the script, so that a fault in it is not taken for one of the app. */
export type Guard = <T>(action: () => T) => T;

export class Chip {
  constructor(
    private readonly replies: Replies,
    private readonly guard: Guard,
  ) {}

  get hasTable(): boolean {
    return typeof this.replies !== "function";
  }

  /** A write to a register goes into the script's own table, where the app and the script's functions can read it. */
  store([register, ...data]: number[]): void {
    if (typeof this.replies === "function" || data.length === 0) return;
    const old = this.replies[register] ?? [];
    if (typeof old !== "function") this.replies[register] = [...data, ...bytesOf(old).slice(data.length)];
  }

  /** The first `count` bytes of the reply. What the script leaves out is zero. */
  reply(written: number[], count: number): number[] {
    const { replies } = this;
    return this.guard(() => {
      const bytes = typeof replies === "function" ? bytesOf(replies(written)) : [];
      if (typeof replies !== "function")
        while (bytes.length < count) bytes.push(...fromRegister(replies, (written[0] ?? 0) + bytes.length, written));
      return Array.from({ length: count }, (_, i) => bytes[i] ?? 0);
    });
  }
}

/** An entry of several bytes also fills the registers after its own, unless they have entries. */
function fromRegister(table: Record<number, Bytes | Reply>, register: number, written: number[]): number[] {
  for (let first = register; first >= 0; first--) {
    const entry = table[first];
    if (entry === undefined) continue;
    const bytes = bytesOf(typeof entry === "function" ? entry(written) : entry).slice(register - first);
    if (bytes.length > 0) return bytes;
  }
  return [0];
}

/** As in a Uint8Array, only the low 8 bits of each number count, so `[raw >> 8, raw]` is a 16-bit value. */
function bytesOf(bytes: Bytes = []): number[] {
  const list = typeof bytes === "number" ? [bytes] : typeof bytes?.length === "number" ? Array.from(bytes) : [bytes];
  if (!list.every(Number.isFinite)) throw new TypeError(`a reply must be a byte or a list of bytes, not ${list}`);
  return list.map((byte) => Number(byte) & 0xff);
}
