/** Settings: a live object for the app, the same values as bytes for the host, and a copy of those in Storage. */
import { AT_PAYLOAD, KIND_SETTINGS, STATUS_DONE, STATUS_REFUSED } from "../../protocol/wire/constants.ts";
import type { SettingsOptions } from "../types.ts";
import type { ControlPort, Item } from "./control.ts";
import { CHECK, type FlatType, pack, transfer, UNPACK } from "./flat.ts";
import { Bytes, bytesOf, crc32, Words, wordsAsBytes } from "./frames.ts";
import type { Utilities } from "./globals.ts";
import { clock } from "./port.ts";

interface Storage {
  read(name: string): string | undefined;
  write(name: string, data: Uint8Array): unknown;
  erase(name: string): void;
}

declare const E: Utilities;
declare const global: { require(name: "Storage"): Storage };
declare function print(text: string): void;
/** Set by the build. */
declare const APP_SAVES: boolean;

/** A saved file is three u32 and the values: the CRC of all that follows it, the type's fingerprint, and a count. */
const AT_SAVED = 12;

export function addSettings(port: ControlPort, type: FlatType, options?: SettingsOptions<object>): object {
  options = options || {};
  const live = {};
  const since = new Float64Array([clock() - port.origin]);
  let values: Uint8Array = bytesOf(type.first());
  const storage = APP_SAVES && options.save && openSaved(type);
  if (APP_SAVES && storage) values = storage.values || values;

  /** Whether the live object has changed. If it does not fit, it gets its last values back. */
  const commit = (): boolean => {
    const next = pack(type, live);
    if (!next) transfer(UNPACK, type, live, values, 0);
    if (!next || E.toString(next) === E.toString(values)) return false;
    values = next;
    since[0] = clock() - port.origin;
    item.revision++;
    port.tell(KIND_SETTINGS, item.id as number, 0, item.state());
    return true;
  };

  const item: Item & Required<Pick<Item, "revision" | "state" | "sync">> = {
    file: type.file,
    size: 2 * type.size,
    live,
    revision: 0,
    schema: () => [0x82, 0, type.schema()],
    state: () => [new Bytes(since.buffer), wordsAsBytes([item.revision]), values],
    sync() {
      if (commit() && APP_SAVES && storage && !storage.save(values)) print("Settings were not saved: Storage is full");
    },
    serve(frame) {
      item.sync();
      for (let i = 0; i < type.size; i++) if (!frame[AT_PAYLOAD + type.size + i]) frame[AT_PAYLOAD + i] = values[i];
      if (!transfer(CHECK, type, {}, frame, AT_PAYLOAD)) return [STATUS_REFUSED];
      transfer(UNPACK, type, live, frame, AT_PAYLOAD);
      const changed = commit();
      const unsaved = APP_SAVES && storage && (changed || storage.behind) && !storage.save(values);
      if (changed && options.onChange) options.onChange(live);
      if (APP_SAVES && unsaved) throw new Error("the values are in force, but not saved: Storage is full");
      item.sync();
      return [STATUS_DONE, item.state()];
    },
  };
  transfer(UNPACK, type, live, values, 0);
  return port.declare(item).live as object;
}

interface Saved {
  /** What was found at the start. */
  values?: Uint8Array;
  /** The last `save` failed. */
  behind?: boolean;
  save(values: Uint8Array): boolean;
}

/** Storage erases a file before it writes its new content, so two files take turns, and the old one goes last. */
function openSaved(type: FlatType): Saved {
  const storage = global.require("Storage");
  let count = 0;
  const saved: Saved = {
    save(values) {
      const bytes = bytesOf(wordsAsBytes([0, type.id, count + 1]), values);
      const name = type.file + ((count + 1) % 2);
      new Words(bytes.buffer, 0, 1)[0] = crc32(new Bytes(bytes.buffer, 4));
      try {
        storage.write(name, bytes);
      } catch {
        // Some releases throw when Storage is full, and others only write nothing.
      }
      saved.behind = storage.read(name) !== E.toString(bytes);
      if (!saved.behind) storage.erase(type.file + (count++ % 2));
      return !saved.behind;
    },
  };
  for (let turn = 0; turn < 2; turn++) {
    const text = storage.read(type.file + turn);
    if (text && text.length === AT_SAVED + type.size) {
      const bytes = new Bytes(text.length);
      bytes.set(bytesOf(text));
      const head = new Words(bytes.buffer, 0, 3);
      const whole = head[0] === crc32(new Bytes(bytes.buffer, 4)) && head[1] === type.id;
      if (whole && head[2] > count && transfer(CHECK, type, {}, bytes, AT_SAVED)) {
        count = head[2];
        saved.values = new Bytes(type.size);
        saved.values.set(new Bytes(bytes.buffer, AT_SAVED));
      }
    }
  }
  return saved;
}
