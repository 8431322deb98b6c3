/** The seam between the shared parts of the build and one engine. */
import type { BuildOptions } from "esbuild";
import type { Layout } from "../../protocol/schema/layout.ts";
import type { RecordShape, RecordType } from "../../protocol/schema/types.ts";

/** What an app may do with a record type. A generator leaves out the rest. */
export interface Usage {
  readonly single: boolean;
  readonly batched: boolean;
  readonly samples: boolean;
}

export interface Engine {
  /** The absolute path of the file that takes the place of device/port.ts. */
  readonly port: string;
  /** Import lines for the top of each generated module. */
  readonly prelude?: string;
  /** An expression that makes a new Uint8Array of these bytes. */
  bytes(data: Uint8Array): string;
  /** An expression for a fixed-size type's `open`: a function from (port, batch, maxDelayMs) to a DeviceStream. */
  packed(type: RecordShape, layout: Layout, usage: Usage): string;
  /** Throws a SchemaError for a type that the wire allows and this engine does not. */
  check?(type: RecordShape): void;
  readonly esbuild: BuildOptions;
}

export interface Built {
  readonly files: string[];
  readonly codeBytes: number;
  /** The types that the app streams. */
  readonly records: RecordType[];
}

export interface Target {
  build(app: string, outDir: string): Promise<Built>;
}
