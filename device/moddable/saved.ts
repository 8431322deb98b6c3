/**
 * Keeps settings in the SDK's Preference. On every board that erases a key's old value before it writes the new one, so
 * there are two copies, and a save replaces the older. See "Saved settings" in docs/moddable.md.
 */
import Preference from "preference";
import { CRC_RESIDUE } from "../../protocol/wire/constants.ts";
import { crc32, messageOf } from "./control.ts";
import { putText } from "./port.ts";

const DOMAIN = "wirebind";
/** A Pico or an nRF52 reads back no more than 61 bytes of a value. */
const PIECE_BYTES = 60;

/** A copy is its u16 size, a u32 count of saves, the type's u32 fingerprint, the values, and a CRC-32. */
const AT_COUNT = 2;
const AT_FINGERPRINT = 6;
const AT_SAVED_VALUES = 10;
const CRC_BYTES = 4;
const MAX_COPY_BYTES = 2048;

export interface Saved {
  /** Returns whether the latest save was of this type, and so has filled `values`. */
  load(values: Uint8Array): boolean;
  readonly save: (values: Uint8Array) => void;
}

export function openSaved(name: string, fingerprint: number): Saved {
  // An ESP32's keys have at most 15 characters.
  const utf8 = new Uint8Array(3 * name.length);
  const stem = crc32(utf8.subarray(0, putText(name, utf8, 0, utf8.length))).toString(36);
  const keyOf = (copy: number, at: number): string => `${stem}-${copy}${at / PIECE_BYTES}`;
  let count = 0;

  const readCopy = (copy: number): DataView | undefined => {
    let bytes = new Uint8Array(1);
    for (let at = 0; at < bytes.length; at += PIECE_BYTES) {
      const piece = Preference.get(DOMAIN, keyOf(copy, at));
      if (!(piece instanceof ArrayBuffer) || (!at && piece.byteLength < AT_SAVED_VALUES)) return undefined;
      if (!at) bytes = new Uint8Array(Math.min(new DataView(piece).getUint16(0, true), MAX_COPY_BYTES));
      if (at + piece.byteLength > bytes.length) return undefined;
      bytes.set(new Uint8Array(piece), at);
    }
    return crc32(bytes) === CRC_RESIDUE ? new DataView(bytes.buffer) : undefined;
  };

  return {
    load(values) {
      let latest: DataView | undefined;
      for (const copy of [readCopy(0), readCopy(1)]) {
        if (!copy || copy.getUint32(AT_COUNT, true) <= count) continue;
        count = copy.getUint32(AT_COUNT, true);
        latest = copy;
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
      view.setUint16(0, bytes.length, true);
      view.setUint32(AT_COUNT, count + 1, true);
      view.setUint32(AT_FINGERPRINT, fingerprint, true);
      bytes.set(values, AT_SAVED_VALUES);
      view.setUint32(end, crc32(bytes.subarray(0, end)), true);
      try {
        for (let at = 0; at < bytes.length; at += PIECE_BYTES) {
          Preference.set(DOMAIN, keyOf((count + 1) % 2, at), bytes.buffer.slice(at, at + PIECE_BYTES));
        }
      } catch (error) {
        throw new Error(`the values are in force, but were not saved: ${messageOf(error)}`);
      }
      count++;
    },
  };
}
