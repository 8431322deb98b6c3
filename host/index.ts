export type { Connection } from "../protocol/live/connection.ts";
export type { Chunk, Column } from "../protocol/receiver/column-types.ts";
export { ControlError, type ControlOptions } from "../protocol/receiver/control.ts";
export type { Reading, Report, StreamReport } from "../protocol/receiver/events.ts";
export type { Notice, Readings } from "../protocol/receiver/select.ts";
export { type ConnectOptions, connect } from "./listen/connect.ts";
export { type ReadLogOptions, readLog } from "./log/read-log.ts";
export { type Change, type Collection, type Entry, type Key, openStore, type Store } from "./store/store.ts";
export type { SensorBoard } from "./toolchain/simulate/sensors.ts";
