/** What every app has. It is built as one preloaded module, which lives in flash and not in RAM. */
export * from "../link.ts";
export * from "../uuid.ts";
export * from "../variable-stream.ts";
export * from "../writer.ts";
export * from "./errors.ts";
export * from "./packed.ts";
export * from "./port.ts";
