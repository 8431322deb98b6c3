import type { StreamInfo } from "../../protocol/receiver/events.ts";
import type { RecordType } from "../../protocol/schema/types.ts";

/** Remembers what `make` gives for each stream, for as long as the receiver keeps the stream. */
export function cachedByStream<T>(make: (stream: StreamInfo) => T): (stream: StreamInfo) => T {
  const made = new WeakMap<StreamInfo, T>();
  return (stream) => {
    if (!made.has(stream)) made.set(stream, make(stream));
    return made.get(stream) as T;
  };
}

/** Equal for every stream, of any device or run, that has the same version of the same record type. */
export function schemaKey({ type, fingerprint }: { type: RecordType; fingerprint: number }): string {
  return `${fingerprint} ${type.name}`;
}
