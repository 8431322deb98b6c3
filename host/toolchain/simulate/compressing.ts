/**
 * On a board it is native code that compresses. The simulated one runs the plain writer, and compresses at its port the
 * frames of the streams that asked for it.
 */
import type { StreamOptions } from "../../../device/types.ts";
import { countRecords, Decoder } from "../../../protocol/receiver/decoder.ts";
import type { Layout } from "../../../protocol/schema/layout.ts";
import {
  AT_BODY,
  AT_FINGERPRINT,
  AT_KIND,
  AT_RUN,
  KIND_BATCH,
  KIND_SAMPLES,
  KIND_SCHEMA,
  TRAILER_BYTES,
} from "../../../protocol/wire/constants.ts";
import { readU16, readU32, statedSize } from "../../../protocol/wire/frame.ts";
import { ItemReader } from "../../../protocol/wire/item-reader.ts";
import { compressFrame } from "./compress.ts";

interface Link {
  stream(...given: unknown[]): unknown;
}

export class Compressing {
  /** Those that compress, by run and fingerprint. */
  private readonly streams = new Map<string, Layout | undefined>();
  /** What the stream that is opening has asked for. A stream sends its schema as it opens, and so shows which it is. */
  private asked: boolean | undefined;

  /** For LINK_HOOK. */
  readonly watch = (link: Link | undefined): Link | undefined => {
    if (typeof link?.stream !== "function") return link;
    return {
      stream: (...given) => {
        this.asked = Boolean((given[1] as StreamOptions | undefined)?.compress);
        try {
          return link.stream(...given);
        } finally {
          this.asked = undefined;
        }
      },
    };
  };

  /** What a board sends in place of these bytes. */
  apply(bytes: Uint8Array): Uint8Array {
    if (!(this.asked || this.streams.size > 0) || statedSize(bytes, 0) !== bytes.length) return bytes;
    const kind = bytes[AT_KIND];
    const key = `${readU16(bytes, AT_RUN)} ${readU32(bytes, AT_FINGERPRINT)}`;
    const body = bytes.subarray(AT_BODY, -TRAILER_BYTES);
    if (kind === KIND_SCHEMA && this.asked !== undefined)
      this.streams.set(key, this.asked ? Decoder.of(body).layout : undefined);
    const layout = (kind === KIND_BATCH || kind === KIND_SAMPLES) && this.streams.get(key);
    const records = layout && countRecords(new ItemReader(body), kind, layout);
    return (records && compressFrame(bytes, records)) || bytes;
  }
}
