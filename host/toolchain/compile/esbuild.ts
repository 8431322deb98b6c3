/** esbuild is CommonJS. To import it, Node would scan all its source for exports, which takes longer than running it. */
import { createRequire } from "node:module";
import type * as Esbuild from "esbuild";

export const { build, transform }: typeof Esbuild = createRequire(import.meta.url)("esbuild");
