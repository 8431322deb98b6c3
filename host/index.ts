export { type Connection, type ConnectOptions, connect } from "./connect.ts";
export { type ReadLogOptions, readLog } from "./read-log.ts";
export type { Notice, Readings } from "./readings.ts";
export type { Reading, Report, StreamReport } from "./receiver/events.ts";
export { type Change, type Collection, type Entry, type Key, openStore, type Store } from "./store/store.ts";
