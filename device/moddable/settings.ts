/** `link.settings` on XS. The values in force are kept as bytes, and the live object follows them. */
import { AT_PAYLOAD, AT_REVISION, AT_VALUES, KIND_SETTINGS, STATUS_REFUSED } from "../../protocol/wire/constants.ts";
import type { SettingsOptions } from "../types.ts";
import {
  type Control,
  type ControlType,
  crc32,
  descriptionOf,
  flatOf,
  guard,
  messageOf,
  ROLE_SETTINGS,
  sendControl,
} from "./control.ts";
import { FlatValue } from "./flat.ts";
import { openSaved } from "./saved.ts";

declare const APP_SAVES: boolean;

export function declareSettings(control: Control, given: ControlType, options?: SettingsOptions<object>): object {
  const { port } = control;
  const type = flatOf(given);
  const description = descriptionOf(ROLE_SETTINGS, type);
  const id = crc32(description);
  const earlier = control.items.find((item) => item.id === id);
  if (earlier) return earlier.value as object;

  const live = new FlatValue(type);
  // A reply is a status byte and then the state, whose f64 must be aligned.
  const state = new DataView(new ArrayBuffer(8 + AT_VALUES + type.bytes), 8);
  const reply = new DataView(state.buffer, 7);
  const inForce = new Uint8Array(state.buffer, 8 + AT_VALUES);
  const draft = new Uint8Array(type.bytes);
  const draftView = new DataView(draft.buffer);
  const onChange = options?.onChange;
  const saved = APP_SAVES && options?.save ? openSaved(type.name, type.fingerprint) : undefined;
  let unsaved = false;

  if (saved?.load(draft) && live.check(draftView, 0)) {
    live.unpack(draftView, 0);
    inForce.set(draft);
  } else live.pack(state, AT_VALUES);
  state.setFloat64(0, port.now(), true);

  const sendState = (seq: number): void => sendControl(port, KIND_SETTINGS, id, seq, state, state.byteLength);

  /** Puts the draft in force, and returns whether that is a change. */
  const adopt = (): boolean => {
    let same = 0;
    while (same < draft.length && draft[same] === inForce[same]) same++;
    if (same === draft.length) return false;
    inForce.set(draft);
    state.setFloat64(0, port.now(), true);
    state.setUint32(AT_REVISION, state.getUint32(AT_REVISION, true) + 1, true);
    sendState(0);
    return true;
  };

  const save = (onError: (error: unknown) => void): void => {
    if (saved) unsaved = !guard(saved.save, inForce, undefined, onError);
  };
  const printError = (error: unknown): void => port.print(`${type.name}: `, messageOf(error));

  control.add({
    role: ROLE_SETTINGS,
    type,
    description,
    id,
    callBytes: 2 * type.bytes,
    reply,
    value: live.value,
    sendState,
    refresh() {
      draft.set(inForce);
      if (!live.pack(draftView, 0)) {
        live.unpack(state, AT_VALUES);
        port.print(type.name, ": the app assigned a value that does not fit, so the last good values are back");
      } else if (adopt()) save(printError);
      return state.getUint32(AT_REVISION, true);
    },
    run(frame) {
      for (let i = 0; i < draft.length; i++) {
        draft[i] = frame.getUint8(AT_PAYLOAD + draft.length + i) ? frame.getUint8(AT_PAYLOAD + i) : inForce[i];
      }
      if (!live.check(draftView, 0)) {
        control.turnDown(STATUS_REFUSED);
        return;
      }
      const changed = adopt();
      if (changed) live.unpack(draftView, 0);
      // The same values again must not be answered with success while flash still lacks them.
      if (changed || unsaved) save(control.fail);
      if (changed && onChange) guard(onChange, live.value, undefined, control.fail);
    },
  });
  return live.value;
}
