import { setFlagsFromString } from "node:v8";

/**
 * By default V8 lets the heap grow to four times what is alive in it before collecting. Outputs whose garbage outlives
 * the young generation then take some 30 MB more, for no gain in speed. This is for commands, not for the library.
 */
export function collectGarbageEarly(): void {
  setFlagsFromString("--heap-growing-percent=20");
}
