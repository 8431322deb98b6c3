export { type Link, openLink } from "./link.ts";
export { every } from "./port.ts";
export type { LinkOptions, SettingsOptions, Stream, StreamOptions } from "./types.ts";
export { type CborDone, type CborRecord, type CborSequence, type CborValue, cborWriter } from "./writer.ts";
