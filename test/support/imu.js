import { readFileSync } from "node:fs";
import { f32, i16, record } from "wirebind";
import { sharedData } from "./paths.js";

const rate = f32({ unit: "deg/s" });
const force = f32({ unit: "g" });
export const Imu = record("imu", {
  gyroX: rate,
  gyroY: rate,
  gyroZ: rate,
  accelX: force,
  accelY: force,
  accelZ: force,
});

/** The same sensor as its registers give it, and the counts of one row of `imuRows`. Adding 0 turns -0 into 0. */
export const Raw = record("raw", Object.fromEntries(Imu.fields.map(({ name }) => [name, i16()])));
export const countsOf = ([, ...row]) => row.map((value, axis) => Math.round(value * (axis < 3 ? 16.4 : 2048)) + 0);

/** 12,000 rows of [seconds, six values]: the public IMU recording, or generated ones where the shared folder is absent. */
export function imuRows() {
  const path = sharedData("sensors", "imu-walk-400hz.csv");
  if (path) {
    const lines = readFileSync(path, "utf8").trim().split("\n").slice(1);
    return { recorded: true, rows: lines.map((line) => line.split(",").map(Number)) };
  }
  const value = (row, axis) => Number((Math.sin(row / (9 + axis) + axis) * (axis < 3 ? 400 : 2)).toPrecision(7));
  const rows = Array.from({ length: 12000 }, (_, row) => [
    row / 400,
    ...[0, 1, 2, 3, 4, 5].map((axis) => value(row, axis)),
  ]);
  return { recorded: false, rows };
}
