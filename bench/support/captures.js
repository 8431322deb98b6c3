// The two workloads of the host benchmarks, and captures of them from the generated writer.
import { loadModule } from "#host/compile/load-module";
import { packagePath } from "#host/package-root";
import { openRecordBoard } from "#host/simulate/record-board";
import { Imu, imuRows } from "../../test/support/imu.js";
import { random } from "../../test/support/receive.js";

const { Weather } = await loadModule(packagePath("examples/weather-station/weather.records.ts"));

function imu() {
  const { recorded, rows } = imuRows();
  const names = Imu.fields.map((field) => field.name);
  const values = rows.map((row) => Object.fromEntries(names.map((name, i) => [name, row[i + 1]])));
  return { name: recorded ? "IMU recording" : "IMU (generated)", type: Imu, values, periodMs: 2.5 };
}

/** Readings to two decimals, as a user would print them. */
function nineFields() {
  const draw = random(9);
  const typical = [17.5, 11.2, 66.4, 1012.6, 4.5, 245, 1.2, 3.9];
  const reading = ({ name }, i) => [name, i ? Number((typical[i - 1] + draw() * 2 - 1).toFixed(2)) : 7];
  const values = Array.from({ length: 12_000 }, () => Object.fromEntries(Weather.fields.map(reading)));
  return { name: "nine fields", type: Weather, values, periodMs: 2.5 };
}

export const WORKLOADS = [imu(), nineFields()];

/** All that a board sends for these values, heartbeats and schemas included. */
export async function captureOf({ type, values, periodMs }, batch) {
  const chunks = [];
  const board = await openRecordBoard(type, { name: "bench", batch, seed: 1, output: (bytes) => chunks.push(bytes) });
  for (const [i, value] of values.entries()) board.write(value, i * periodMs);
  board.close();
  return Buffer.concat(chunks);
}

/** The values as a user would print them today: each with its timestamp. */
export function stamped({ values, periodMs }) {
  return values.map((value, i) => ({ t: Math.floor(i * periodMs), ...value }));
}
