export { type Connection, type ConnectOptions, connect } from "./connect.ts";
export { type ReadLogOptions, readLog } from "./read-log.ts";
export type { Notice, Readings } from "./readings.ts";
export type { Reading, Report } from "./receiver/events.ts";
