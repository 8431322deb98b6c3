/**
 * Keeps settings in the board's storage. An ESP32's erases a key's old value before it writes the new one, so there are
 * two copies, and a save replaces the older. See "Saved settings" in docs/moddable.md.
 */
import Storage from "wirebind-storage";
import { CRC_RESIDUE } from "../../protocol/wire/constants.ts";
import { crc32, messageOf } from "./control.ts";
import { putText } from "./port.ts";

const DOMAIN = "wirebind";

/** A copy is a u32 count of saves, the type's u32 fingerprint, the values, and a CRC-32. */
const AT_FINGERPRINT = 4;
const AT_SAVED_VALUES = 8;
const CRC_BYTES = 4;

export interface Saved {
  /** Returns whether the latest save was of this type, and so has filled `values`. */
  load(values: Uint8Array): boolean;
  readonly save: (values: Uint8Array) => void;
}

export function openSaved(name: string, fingerprint: number): Saved {
  // An ESP32's keys have at most 15 characters.
  const utf8 = new Uint8Array(3 * name.length);
  const stem = crc32(utf8.subarray(0, putText(name, utf8, 0, utf8.length))).toString(36);
  let count = 0;

  return {
    load(values) {
      let latest: DataView | undefined;
      for (const key of [`${stem}-0`, `${stem}-1`]) {
        const copy = Storage.get(DOMAIN, key);
        const sized = copy instanceof ArrayBuffer && copy.byteLength > AT_SAVED_VALUES;
        const view = sized && crc32(new Uint8Array(copy)) === CRC_RESIDUE ? new DataView(copy) : undefined;
        if (!view || view.getUint32(0, true) <= count) continue;
        count = view.getUint32(0, true);
        latest = view;
      }
      const size = AT_SAVED_VALUES + values.length + CRC_BYTES;
      if (latest?.byteLength !== size || latest.getUint32(AT_FINGERPRINT, true) !== fingerprint) return false;
      values.set(new Uint8Array(latest.buffer, AT_SAVED_VALUES, values.length));
      return true;
    },
    save(values) {
      const end = AT_SAVED_VALUES + values.length;
      const bytes = new Uint8Array(end + CRC_BYTES);
      const view = new DataView(bytes.buffer);
      view.setUint32(0, count + 1, true);
      view.setUint32(AT_FINGERPRINT, fingerprint, true);
      bytes.set(values, AT_SAVED_VALUES);
      view.setUint32(end, crc32(bytes.subarray(0, end)), true);
      try {
        Storage.set(DOMAIN, `${stem}-${(count + 1) % 2}`, bytes.buffer);
      } catch (error) {
        throw new Error(`the values are in force, but were not saved: ${messageOf(error)}`);
      }
      count++;
    },
  };
}
