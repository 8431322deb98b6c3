/** The runtime of an app that has settings, commands or resending. */
export * from "./runtime.ts";
export { openLink } from "./two-way.ts";
