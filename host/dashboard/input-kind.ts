/** Tells from its first bytes what kind of input a path is, since that decides the timeline before any record is read. */
import { createReadStream, statSync } from "node:fs";
import { isGzip, peek } from "../../protocol/log/chunks.ts";
import { looksLikeLog } from "../../protocol/log/format.ts";
import { fileError } from "../io/errors.ts";
import { gunzipped } from "../log/input.ts";
import type { Clock } from "./api.ts";

export interface Kind {
  readonly clock: Clock;
  readonly gzipped: boolean;
  /** All the bytes of a pipe, which can be read only once. */
  readonly piped: AsyncIterable<Uint8Array> | undefined;
}

export async function kindOf(path: string): Promise<Kind> {
  try {
    const pipe = path === "-" || !statSync(path).isFile();
    const stream = path === "-" ? process.stdin : createReadStream(path);
    const chunks: AsyncIterator<Uint8Array> = stream[Symbol.asyncIterator]();
    const taken: Uint8Array[] = [];
    const read = async function* (sniffing: boolean): AsyncGenerator<Uint8Array> {
      if (!sniffing) yield* taken.splice(0);
      for (let next = await chunks.next(); !next.done; next = await chunks.next()) {
        if (sniffing) taken.push(next.value);
        yield next.value;
      }
    };
    const outer = await peek(read(true));
    const gzipped = isGzip(outer.head);
    const { head } = gzipped ? await peek(gunzipped(outer.all, () => {})) : outer;
    if (!pipe) stream.destroy();
    return { clock: looksLikeLog(head) ? "wall" : "uptime", gzipped, piped: pipe ? read(false) : undefined };
  } catch (error) {
    throw fileError("read", path === "-" ? "stdin" : path, error);
  }
}
