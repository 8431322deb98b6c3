import { type Command, Option } from "commander";
import { UsageError } from "../../io/errors.ts";
import type { Service } from "../../listen/open.ts";
import type { MqttFlags } from "../../mqtt/settings.ts";

/** Messages are fed from a log, so there is one even without --log. */
export const DEFAULT_MQTT_LOG = "wirebind.wblog";

export function addMqttFlags(command: Command): Command {
  return command
    .option(
      "--mqtt <url>",
      "publish each record to this broker (mqtt, mqtts, ws or wss), as WIREBIND_MQTT_USERNAME with WIREBIND_MQTT_PASSWORD if those are set",
    )
    .addOption(
      new Option("--mqtt-format <format>", "the messages' encoding; json by default").choices(["json", "cbor"]),
    )
    .option("--mqtt-topic <prefix>", "topics are PREFIX/DEVICE/TYPE; wirebind by default")
    .option("--mqtt-ca <file>", "trust this certificate authority (PEM) for the broker's TLS")
    .option("--mqtt-cert <file>", "a client certificate (PEM)")
    .option("--mqtt-key <file>", "its private key (PEM)");
}

/** Undefined without --mqtt. A mistake in the flags is refused here, before a log is made or a port opened. */
export async function mqttService(flags: MqttFlags & { readonly log?: string }): Promise<Service | undefined> {
  if (flags.mqtt === undefined) {
    const stray = flags.mqttFormat ?? flags.mqttTopic ?? flags.mqttCa ?? flags.mqttCert ?? flags.mqttKey;
    if (stray !== undefined) throw new UsageError("there is no broker to publish to: add --mqtt URL");
    return undefined;
  }
  const settings = (await import("../../mqtt/settings.ts")).settingsOf(flags);
  (await import("../../io/v8-flags.ts")).collectGarbageEarly();
  // The client reads this as it loads, and its debug log would show the password.
  if (process.env.DEBUG) process.env.DEBUG += ",-mqtt*";
  const { Forwarder } = await import("../../mqtt/forwarder.ts");
  return async (_, say) => {
    if (flags.log === undefined)
      say(`mqtt: messages are fed from a log, which is ${DEFAULT_MQTT_LOG} unless --log names one`);
    return new Forwarder(flags.log ?? DEFAULT_MQTT_LOG, settings, say);
  };
}
