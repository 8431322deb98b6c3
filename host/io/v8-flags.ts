import { setFlagsFromString } from "node:v8";

/**
 * By default V8 lets the heap grow to four times what is alive in it before collecting. Outputs whose garbage outlives
 * the young generation then take some 30 MB more, for no gain in speed. This is for commands, not for the library.
 */
export function collectGarbageEarly(): void {
  setFlagsFromString("--heap-growing-percent=20");
}

/**
 * Reading a log runs through many small functions, and V8 compiles each again inside every caller. That takes a tenth of the
 * time of a million records, and gains little on any number, since their loops are in few functions. For commands only.
 */
export function inlineLess(): void {
  setFlagsFromString("--max-inlined-bytecode-size-cumulative=100");
}
