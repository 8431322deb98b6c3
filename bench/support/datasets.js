/** The two workloads of the benchmarks: each has a record `type` and `rows(count)`, arrays in the order of its fields. */
import { f32, record, u16 } from "wirebind";
import { Imu, imuRows } from "../../test/support/imu.js";
import { random } from "../../test/support/receive.js";

const floats = (...names) => Object.fromEntries(names.map((name) => [name, f32()]));

export const nineFields = {
  name: "nine-field record",
  type: record("weather", {
    station: u16(),
    ...floats("temperature", "humidity", "pressure", "windSpeed", "windDirection", "rainfall", "light", "battery"),
  }),
  rows(count) {
    const draw = random(9);
    const around = (middle, spread, digits) => Number((middle + (draw() - 0.5) * spread).toFixed(digits));
    return Array.from({ length: count }, () => [
      7,
      ...[around(21, 8, 2), around(55, 30, 1), around(1012, 20, 2), around(5, 9, 1)],
      ...[around(180, 359, 1), around(2, 4, 2), around(5000, 9000, 1), around(3.8, 0.6, 2)],
    ]);
  },
};

const walk = imuRows();

export const imu = {
  name: walk.recorded ? "IMU recording" : "IMU (generated)",
  type: Imu,
  rows: (count) => walk.rows.slice(0, count).map((row) => row.slice(1)),
};
