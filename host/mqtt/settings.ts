/** Checks the MQTT flags and the environment. No message here repeats the URL, which may hold a secret. */
import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { createSecureContext } from "node:tls";
import type { IClientOptions } from "mqtt";
import { fileError, messageOf, UsageError } from "../io/errors.ts";

export interface MqttFlags {
  readonly mqtt?: string;
  readonly mqttFormat?: "json" | "cbor";
  readonly mqttTopic?: string;
  readonly mqttCa?: string;
  readonly mqttCert?: string;
  readonly mqttKey?: string;
}

export interface Settings {
  /** Scheme, host and port: with no secret, so it can be printed and stored. */
  readonly broker: string;
  readonly prefix: string;
  readonly format: "json" | "cbor";
  readonly client: IClientOptions;
}

const PORTS: Readonly<Record<string, number>> = { "mqtt:": 1883, "mqtts:": 8883, "ws:": 80, "wss:": 443 };

export function settingsOf(flags: MqttFlags, env: NodeJS.ProcessEnv = process.env): Settings {
  const url = URL.canParse(flags.mqtt ?? "") ? new URL(flags.mqtt as string) : undefined;
  if (!url?.hostname || !Object.hasOwn(PORTS, url.protocol)) {
    throw new UsageError("--mqtt needs a URL such as mqtt://localhost, or mqtts://HOST:8883 for TLS");
  }
  if (url.username || url.password) {
    throw new UsageError(
      "other users can read a command line, so --mqtt takes no credentials. " +
        "Set WIREBIND_MQTT_USERNAME and WIREBIND_MQTT_PASSWORD instead.",
    );
  }
  const protocol = url.protocol.slice(0, -1) as IClientOptions["protocol"] & string;
  if (protocol.startsWith("mqtt") && url.pathname.length + url.search.length > 1) {
    throw new UsageError("the URL of --mqtt ends with its host or port. For a topic, add --mqtt-topic PREFIX.");
  }
  const prefix = (flags.mqttTopic ?? "wirebind").replace(/\/$/, "");
  if (!/^[^+#\p{Cc}]+$/u.test(prefix)) throw new UsageError("--mqtt-topic needs a prefix without + or #");
  const [username, password] = [env.WIREBIND_MQTT_USERNAME || undefined, env.WIREBIND_MQTT_PASSWORD || undefined];
  if (password && !username) throw new UsageError("WIREBIND_MQTT_PASSWORD is set, but WIREBIND_MQTT_USERNAME is not");
  const port = Number(url.port || PORTS[url.protocol]);
  return {
    broker: `${protocol}://${url.hostname}:${port}`,
    prefix,
    format: flags.mqttFormat ?? "json",
    client: {
      protocol,
      host: protocol.startsWith("ws") ? url.hostname : url.hostname.replace(/^\[|\]$/g, ""),
      port,
      ...(protocol.startsWith("ws") && { path: url.pathname + url.search }),
      username,
      password,
      clientId: env.WIREBIND_MQTT_CLIENT_ID || undefined,
      ...tlsOf(flags, protocol === "mqtts" || protocol === "wss"),
    },
  };
}

function tlsOf({ mqttCa, mqttCert, mqttKey }: MqttFlags, secure: boolean): IClientOptions {
  if (!secure && (mqttCa || mqttCert || mqttKey)) throw new UsageError("certificates need an mqtts:// or wss:// URL");
  if (!mqttCert !== !mqttKey) throw new UsageError("--mqtt-cert and --mqtt-key go together");
  const [ca, cert, key] = [mqttCa, mqttCert, mqttKey].map((path) => {
    try {
      return path === undefined ? undefined : readFileSync(path);
    } catch (error) {
      throw fileError("read", path as string, error);
    }
  });
  try {
    if (ca) new X509Certificate(ca); // TLS itself would pass over a file that holds none
    createSecureContext({ cert, key });
  } catch (cause) {
    const files = [mqttCa, mqttCert, mqttKey].filter(Boolean).join(", ");
    throw new Error(`cannot use ${files} for TLS: ${messageOf(cause)}. PEM is needed, with no passphrase.`, { cause });
  }
  return { ca, cert, key };
}
