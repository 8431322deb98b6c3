import { type Command, InvalidArgumentError, Option } from "commander";
import { DEFAULT_BAUD } from "../../protocol/live/serial-options.ts";
import type { LiveOptions } from "../dashboard/live.ts";
import { formatOfFile } from "../export/formats.ts";
import { LIVE_FORMATS } from "../export/record-writer.ts";
import { UsageError } from "../io/errors.ts";
import type { Service } from "../listen/open.ts";
import type { MqttFlags } from "../mqtt/settings.ts";
import { chooseTransports } from "../transport/choose.ts";
import type { SerialOptions } from "../transport/serial/transport.ts";
import { addMqttFlags, DEFAULT_MQTT_LOG, mqttService } from "./flags/mqtt.ts";
import { checkUnits, unitsOption } from "./flags/units.ts";
import { byteCount, DURATION_HELP, durationMs, positiveInteger, repeatable } from "./flags/values.ts";
import { addWebFlags, webService } from "./flags/web.ts";
import { onStopSignal } from "./signals.ts";
import { listenInTerminal } from "./terminal/listening.ts";

interface Flags extends SerialOptions, LiveOptions, MqttFlags {
  readonly baud: number;
  readonly text?: boolean;
  readonly web?: boolean;
  readonly log?: string;
  readonly rotateSize?: number;
  readonly rotateEvery?: number;
  readonly format: string;
  readonly type?: string[];
  readonly units?: boolean;
  readonly quiet?: boolean;
  readonly duration?: number;
  readonly count?: number;
}

export function define(command: Command): void {
  command
    .description("show and log live records")
    .argument("[port...]", "serial ports, tcp://HOST:PORT, or - for stdin; with none, the only plausible one")
    .option("--text", "make records of printed lines: JSON, CSV, numbers or label:value")
    .option("--log <file>", "append all that arrives to this log")
    .option("--rotate-size <size>", "start a new log file at this size, such as 100MB", byteCount)
    .option("--rotate-every <duration>", "start a new log file after this long, such as 1d", durationMs)
    .addOption(new Option("--format <format>", "how to print records").choices(LIVE_FORMATS).default("text"))
    .addOption(unitsOption())
    .option("--type <name>", "print only this record type (repeatable); all are logged", repeatable)
    .option("--quiet", "print no records")
    .option("--duration <duration>", `stop after this long: ${DURATION_HELP}`, durationMs)
    .option("--count <n>", "stop after this many records, of --type if that is given", positiveInteger)
    .option("--wait", "wait for a board that is not plugged in yet")
    .option("--baud <rate>", "the speed of a UART or its USB bridge", positiveInteger, DEFAULT_BAUD)
    .option("--dtr <on|off>", "set the DTR line once the port is open", level)
    .option("--rts <on|off>", "set the RTS line once the port is open", level)
    .option("--web", "serve a live dashboard to the browser")
    .option("--allow-control", "let the dashboard change settings and run commands")
    .action(listen);
  addWebFlags(command);
  addMqttFlags(command);
}

function level(text: string): boolean {
  if (/^(on|high|true|1)$/i.test(text)) return true;
  if (/^(off|low|false|0)$/i.test(text)) return false;
  throw new InvalidArgumentError("It must be on or off.");
}

/** People expect `--log run.csv` to write CSV. A log is a CBOR sequence, so those names are right enough. */
function warnOfMisleadingName(log: string): void {
  const format = log.endsWith(".gz") ? "gzip" : formatOfFile(log);
  if (!format || format.startsWith("cbor")) return;
  const name = format === "text" || format === "gzip" ? format : format.toUpperCase();
  const cure =
    format === "gzip"
      ? "compress it once it is rotated"
      : `get ${name} with \`wirebind decode run.wblog --out ${log}\``;
  console.error(`warning: ${log} will be a Wirebind log, which is not ${name}. Name it as in run.wblog, and ${cure}.`);
}

async function listen(ports: string[], flags: Flags): Promise<void> {
  checkUnits(flags.units, flags.format);
  const log = flags.log ?? (flags.mqtt === undefined ? undefined : DEFAULT_MQTT_LOG);
  if (!log && (flags.rotateSize || flags.rotateEvery))
    throw new UsageError("there is no log to rotate: add --log FILE");
  if (log) warnOfMisleadingName(log);
  const services: Service[] = [];
  if (flags.web) services.push(webService(flags));
  else if (flags.port !== undefined || flags.host || flags.allowControl)
    throw new UsageError("--port, --host and --allow-control are for the dashboard: add --web");
  const mqtt = await mqttService(flags);
  if (mqtt) services.push(mqtt);

  const stopping = new AbortController();
  const undo = onStopSignal(() => stopping.abort());
  try {
    await listenInTerminal({
      transports: await chooseTransports(ports, flags),
      baud: flags.baud,
      text: flags.text,
      log,
      rotation: { bytes: flags.rotateSize, ms: flags.rotateEvery },
      format: flags.quiet ? undefined : flags.format,
      units: flags.units,
      durationMs: flags.duration,
      types: flags.type,
      count: flags.count,
      services,
      signal: stopping.signal,
    });
  } finally {
    undo();
  }
}
