import type { Target } from "./compile/target.ts";

/** Loaded on demand, by the name that `--target` takes. */
export const TARGETS: Readonly<Record<string, () => Promise<Target>>> = {
  espruino: async () => (await import("./espruino/target.ts")).espruino,
  moddable: async () => (await import("./moddable/target.ts")).moddable,
};
