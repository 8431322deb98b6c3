/** The health of a link, as a row of figures. */
import { byteSize, grouped } from "../../io/quantities.ts";
import type { DeviceState, State, StreamState } from "../api.ts";
import { h, rebuild, setText } from "./dom.ts";
import { durationText, momentText, percentText, rateText, SECOND } from "./format.ts";

export interface Figure {
  readonly label: string;
  readonly value: string;
  readonly hint?: string;
  readonly tone?: "bad" | "warn";
}

/** Heartbeats come about once a second, and less often from a board with many types. */
const SILENT_MS = 5 * SECOND;
const CROWDED_LINK = 0.8;

export function showFigures(list: HTMLElement, figures: readonly Figure[]): void {
  rebuild(
    list,
    figures.map(({ label }) => label),
    () => figures.map(({ label }) => h("div", {}, h("dt", {}, label), h("dd"))),
  );
  for (const [i, { value, hint = "", tone = "" }] of figures.entries()) {
    const item = list.children[i] as HTMLElement;
    item.className = tone;
    item.title = hint;
    setText(item.children[1], value);
  }
}

/** Of one stream, or of all the streams of a device together. */
export function linkFigures(streams: readonly StreamState[], state: State): Figure[] {
  const sum = (pick: (stream: StreamState) => number | null): number =>
    streams.reduce((total, stream) => total + (pick(stream) ?? 0), 0);
  const fault = (label: string, count: number, hint: string): Figure => ({
    label,
    value: grouped(count),
    hint,
    tone: count > 0 ? "bad" : undefined,
  });
  const use = sum((stream) => stream.linkUse);
  const bytes = `${byteSize(sum((stream) => stream.bytesPerSecond))}/s`;
  const average = state.mode === "file" ? "On average" : "Over the last few seconds";
  const refused = fault(
    "Refused",
    sum((stream) => stream.refused),
    "On the device: a value did not fit its field",
  );
  const unreadable = fault(
    "Unreadable",
    sum((stream) => stream.unreadable),
    "They arrived, with no schema that fits",
  );
  const losses = [
    fault(
      "Dropped",
      sum((stream) => stream.dropped),
      "On the device: its output queue was full",
    ),
    fault(
      "Lost",
      sum((stream) => stream.lostOnWire),
      "On the wire: sent, and damaged or missed on the way",
    ),
  ];
  return [
    { label: "Records", value: grouped(sum((stream) => stream.records)) },
    { label: "Rate", value: rateText(sum((stream) => stream.recordsPerSecond)), hint: average },
    state.baud === null
      ? { label: "Link use", value: bytes, hint: average }
      : {
          label: "Link use",
          value: percentText(use),
          hint: `${bytes} at ${state.baud} baud. Native USB is faster than any baud rate, so this can pass 100%.`,
          tone: use > CROWDED_LINK && use <= 1 ? "warn" : undefined,
        },
    ...(streams.length > 0 && streams.every(({ fromText }) => fromText)
      ? [{ label: "Lost", value: "unknown", hint: "Printed lines have no counter or checksum" }]
      : losses),
    ...[refused, unreadable].filter(({ tone }) => tone),
  ];
}

export function rebootsFigure({ reboots }: DeviceState): Figure {
  return { label: "Reboots", value: grouped(reboots), tone: reboots > 0 ? "warn" : undefined };
}

export function lastSeenFigure(time: number | null, state: State): Figure {
  const label = "Last seen";
  if (time === null) return { label, value: "never" };
  const moment = momentText(time, state.clock);
  if (state.mode === "file") return { label, value: moment };
  const age = state.now - time;
  return { label, value: age < 2 * SECOND ? "just now" : `${durationText(age)} ago`, hint: moment };
}

export interface Badge {
  readonly text: string;
  readonly tone: "good" | "warn" | "bad" | "idle";
}

/** Undefined for a file, where no device is there or gone. */
export function presenceOf({ name, lastSeen }: DeviceState, state: State): Badge | undefined {
  if (state.mode === "file") return undefined;
  const port = state.ports.find(({ device }) => device === name);
  if (!port) return { text: "Not connected", tone: "idle" };
  if (!port.open) return { text: "Unplugged", tone: "bad" };
  return state.now - (lastSeen ?? 0) > SILENT_MS ? { text: "Silent", tone: "warn" } : { text: "Live", tone: "good" };
}

export function showBadge(element: HTMLElement, badge: Badge | undefined): void {
  element.hidden = !badge;
  element.className = `badge ${badge?.tone}`;
  setText(element, badge?.text ?? "");
}
