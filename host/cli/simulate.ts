import type { Command } from "commander";
import { printable } from "../../protocol/receiver/printable.ts";
import { describeRefusal } from "../../protocol/receiver/refusals.ts";
import { messageOf } from "../io/errors.ts";
import { byteSize, counted } from "../io/quantities.ts";
import { compileEspruino } from "../toolchain/espruino/target.ts";
import { openOutput } from "../toolchain/simulate/output.ts";
import { loadSensors } from "../toolchain/simulate/sensors.ts";
import { RUNAWAY_BYTES, simulate } from "../toolchain/simulate/simulate.ts";
import { DURATION_HELP, durationMs, positiveInteger } from "./flags/values.ts";
import { onStopSignal } from "./signals.ts";

interface Options {
  out: string;
  duration?: number;
  baud?: number;
  realtime?: boolean;
  sensors?: string;
}

export function define(command: Command): void {
  command
    .description("run an app's Espruino build on a simulated board")
    .argument("<app>", "the app's main file")
    .requiredOption("--out <file|port|->", "where its port's bytes go")
    .option("--sensors <file>", "a script of what the sensors on its buses and pins reply")
    .option("--duration <duration>", `stop after this much of the board's time: ${DURATION_HELP}`, durationMs)
    .option("--baud <rate>", "limit the board's port; records that do not fit are dropped and counted", positiveInteger)
    .option("--realtime", "keep to the real clock, as it always does for a port")
    .action(run);
}

async function run(app: string, { out, duration, baud, realtime, sensors }: Options): Promise<void> {
  const say = (line: string): void => void process.stderr.write(`${line}\n`);
  const { code, records, warnings } = await compileEspruino(app);
  for (const warning of warnings) say(`warning: ${warning}`);
  const script = sensors === undefined ? undefined : await loadSensors(sensors);
  const output = await openOutput(out, baud);
  const stop = new AbortController();
  const undo = onStopSignal(() => stop.abort());
  const { ending, elapsedMs, bytes, uncaught, refusing, sensorFault } = await simulate(code, output, {
    durationMs: duration,
    baud,
    records,
    sensors: script,
    warn: (message) => say(`warning: ${printable(message)}`),
    paced: realtime || output.isPort,
    signal: stop.signal,
  }).finally(() => {
    undo();
    return output.close();
  });

  if (sensorFault) throw new Error(`${sensors}: ${messageOf(sensorFault.error)}`, { cause: sensorFault.error });
  const note = ending === "silent" ? ", when the app had timers left but no open link" : "";
  say(`Simulated ${Number((elapsedMs / 1000).toFixed(3))} s${note}: ${byteSize(bytes)}`);
  for (const { refused, refusal } of refusing) say(`  ${counted(refused, "record")} ${describeRefusal(refusal)}`);
  if (uncaught.count > 0) {
    const times = uncaught.count > 1 ? ` (${uncaught.count} uncaught errors in all)` : "";
    throw new Error(`${app} threw ${printable(String(uncaught.first))}${times}`);
  }
  if (ending === "runaway") {
    const advice =
      duration || realtime ? "It writes in a loop that never returns: use every()" : "Give --duration SECONDS";
    throw new Error(`${app} was stopped after ${byteSize(RUNAWAY_BYTES)}, as it does not seem to end. ${advice}.`);
  }
}
