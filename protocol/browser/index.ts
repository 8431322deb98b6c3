export type { Connection, LiveOptions as ConnectOptions } from "../live/connection.ts";
export type { LogOptions as ReadLogOptions } from "../log/readings.ts";
export type { Chunk, Column } from "../receiver/column-types.ts";
export { ControlError, type ControlOptions } from "../receiver/control.ts";
export type { Reading, Report, StreamReport } from "../receiver/events.ts";
export type { Notice, Readings } from "../receiver/select.ts";
export { connect } from "./connect.ts";
export { readLog } from "./read-log.ts";
