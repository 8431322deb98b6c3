/**
 * A Parquet file ends with a description of each of its row groups. The writer keeps those as objects, at about 2 kB
 * for each column of each group, so memory would grow with the log. Here each is encoded at once, to under 100 bytes.
 */
import { ByteWriter, type ParquetWriter } from "hyparquet-writer";

/** The footer's length and "PAR1". */
const TRAILER_BYTES = 8;
/** The head of a list of structs in Thrift's compact protocol: its size goes in the top half, or follows if it is 15 or more. */
const STRUCTS = 0x0c;

export class Footer {
  private readonly groups: Uint8Array[] = [];

  constructor(private readonly writer: ParquetWriter) {}

  /** Takes over the description of the row group that was just written. */
  addGroup(): void {
    const { empty, one, at } = this.encode();
    this.groups.push(one.slice(at + 1, one.length - (empty.length - at - 1)));
  }

  /** The end of the file. */
  *chunks(): Generator<Uint8Array> {
    const { groups } = this;
    this.writer.row_groups = [{ columns: [], total_byte_size: 0n, num_rows: 0n }];
    const { empty, at } = this.encode();
    const head = new ByteWriter();
    head.appendBytes(empty.subarray(0, at));
    head.appendUint8((Math.min(15, groups.length) << 4) | STRUCTS);
    if (groups.length >= 15) head.appendVarInt(groups.length);
    const tail = Buffer.from(empty.subarray(at + 1));
    const length = groups.reduce((sum, group) => sum + group.length, head.offset + tail.length - TRAILER_BYTES);
    tail.writeUInt32LE(length, tail.length - TRAILER_BYTES);
    yield* [head.getBytes(), ...groups, tail];
  }

  /** The footer with the writer's one row group and with none. They first differ at the head of the list of groups. */
  private encode(): { one: Uint8Array; empty: Uint8Array; at: number } {
    const { writer } = this;
    const output = writer.writer;
    const finished = (): Uint8Array => {
      writer.writer = new ByteWriter();
      writer.finish();
      return writer.writer.getBytes();
    };
    writer.pendingIndexes = [];
    const one = finished();
    writer.row_groups = [];
    const empty = finished();
    writer.writer = output;
    return { one, empty, at: empty.findIndex((byte, i) => byte !== one[i]) };
  }
}
