/** The seam between the shared parts of the build and one engine. */
import type { BuildOptions } from "esbuild";
import type { Layout } from "../../../protocol/schema/layout.ts";
import type { RecordShape, RecordType } from "../../../protocol/schema/types.ts";

/** What an app may do with a record type. A generator leaves out the rest. */
export interface Usage {
  readonly single: boolean;
  readonly batched: boolean;
  readonly samples: boolean;
  readonly resends: boolean;
  /** Whether it may ask for compressed batches or samples. */
  readonly compress: boolean;
  /** The stream's options, if they are the same literals wherever it is opened. */
  readonly fixed?: { readonly batch: number; readonly maxDelayMs: number; readonly compress: boolean };
}

export interface Engine {
  /** The absolute path of the file that takes the place of device/port.ts. */
  readonly port: string;
  /** The same for device/link.ts, if the engine has its own. */
  readonly link?: string;
  /** Import lines for the top of each generated module. */
  readonly prelude?: string;
  /** An expression that makes a type's `schema`, from a frame whose envelope is still all zeros. */
  bytes(data: Uint8Array): string;
  /** An expression for a fixed-size type's `open`: a function from (port, batch, maxDelayMs, compress) to a DeviceStream. */
  packed(type: RecordShape, layout: Layout, usage: Usage): string;
  /** Turns the shared `open` of a variable-size type into one that takes this engine's port. */
  adapt?(open: string, type: RecordShape, usage: Usage): string;
  /** An expression for the `flat` member of a type that serves as settings, a request or a reply. */
  flat?(type: RecordType): string;
  /** Whether `packed` builds `usage.fixed` into its code, and so needs no more than the port when that is given. */
  readonly buildsOptionsIn?: boolean;
  /** Properties of the device code that are shortened, unless the app has the same word. */
  readonly privateNames?: readonly string[];
  /** Throws a SchemaError for a type that the wire allows and this engine does not. */
  check?(type: RecordShape): void;
  /** Constants for the port, each true if the app has this word or pattern anywhere in its code, or such a use of a type. */
  readonly flags?: Readonly<Record<string, string | RegExp | ((usage: Usage) => boolean)>>;
  readonly esbuild: BuildOptions;
}

export interface Built {
  readonly files: string[];
  readonly codeBytes: number;
  /** The types that the app streams. */
  readonly records: RecordType[];
  /** Each starts with its file and line. */
  readonly warnings?: readonly string[];
}

export interface Target {
  /** `native: false` leaves out Espruino's native packer. */
  build(app: string, outDir: string, options?: { readonly native?: boolean }): Promise<Built>;
}
