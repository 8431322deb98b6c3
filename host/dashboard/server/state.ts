/** The devices, their streams and the health of their links, as the page shows them. */

import { basename } from "node:path";
import type { StreamReport } from "../../../protocol/receiver/events.ts";
import { streamKey } from "../../../protocol/receiver/ledger.ts";
import { describeRefusal } from "../../../protocol/receiver/refusals.ts";
import { counted } from "../../io/quantities.ts";
import type { StreamRate } from "../../listen/rates.ts";
import type { DeviceState, State, StreamState } from "../api.ts";
import { MAX_SERIES } from "../data/model.ts";
import type { Series } from "../data/series.ts";
import type { Dataset } from "../dataset.ts";

export function stateOf(dataset: Dataset): Omit<State, "notesVersion" | "settingsVersion" | "control"> {
  const { model, archive } = dataset;
  const { streams: reports, problems, ...status } = dataset.status();
  const counts = new Map(reports.map((report) => [streamKey(report), report]));
  const listening = status.mode === "listen";
  const allSeries = [...model.series.values()].sort((a, b) => hasText(a) - hasText(b) || compare(a.type, b.type));

  const devices = [...model.devices.values()].map(({ name, rebootCount, lastSeen }): DeviceState => {
    // Heartbeats make no event, so a board that sends no records is seen by the bytes on its port.
    const heard = status.ports.find(({ device }) => device === name)?.heard ?? null;
    const own = allSeries.filter(({ device }) => device === name);
    const streams = own.map((series) => streamState(series, counts.get(streamKey(series)), listening));
    const seen = heard === null ? lastSeen : Math.max(heard, lastSeen ?? heard);
    return { name, reboots: rebootCount, lastSeen: seen, streams };
  });

  const unshown = reports.filter(
    (report) => report.lost > report.refused && report.records === 0 && !model.find(report),
  );
  const refusing = reports.filter(({ refused }) => refused > 0);
  return {
    ...status,
    title: dataset.log === undefined ? status.title : basename(dataset.log),
    hasLog: dataset.log !== undefined,
    forgotten: Number.isFinite(archive.forgotten) ? archive.forgotten : null,
    clock: model.clock,
    range: model.range,
    consoleLines: model.consoleLines,
    now: dataset.end(),
    // Text that comes before the first heartbeat bears the name of its port, which is no device.
    devices: devices
      .filter(({ streams, reboots }) => streams.length + reboots > 0)
      .sort((a, b) => compare(a.name, b.name)),
    problems: [
      ...refusing.map(
        ({ device, refused, refusal, type }) =>
          `${counted(refused, "record")} of ${device}/${type} ${describeRefusal(refusal)}`,
      ),
      ...problems,
      ...unshown.map(
        ({ device, type, lost }) => `${device}/${type}: ${counted(lost, "record")} lost, and none delivered`,
      ),
      model.untimed > 0 && `${counted(model.untimed, "record")} with no time cannot be plotted`,
      model.unkept > 0 && `${counted(model.unkept, "record")} left out: only ${MAX_SERIES} streams are shown`,
      model.settings.incomplete && "the settings have changed too often to keep it all: some changes are not shown",
    ].filter((problem) => problem !== false),
  };
}

function streamState(
  series: Series,
  report: (StreamReport & Partial<StreamRate>) | undefined,
  listening: boolean,
): StreamState {
  const { device, type, fields, omitted, latest, tracks, totals } = series;
  const { records = 0, dropped = 0, refused = 0, lostOnWire = 0, unreadable = 0, bytes = 0 } = report ?? {};
  const average = totals.ms > 0 ? (1000 * totals.records) / totals.ms : 0;
  const recordsPerSecond = listening ? (report?.recordsPerSecond ?? 0) : average;
  return {
    device,
    type,
    fields,
    omitted,
    latest: latest ? series.textsOf(latest) : [],
    range: { from: Math.min(...tracks.map(({ from }) => from)), to: Math.max(...tracks.map(({ to }) => to)) },
    records,
    dropped,
    refused,
    lostOnWire,
    unreadable,
    fromText: report?.fromText,
    recordsPerSecond,
    bytesPerSecond: (recordsPerSecond * bytes) / Math.max(1, records),
    linkUse: listening ? (report?.linkUse ?? 0) : null,
  };
}

/** Streams of numbers are listed before streams of text. */
function hasText({ fields }: Series): number {
  return Number(fields.some(({ display }) => display === "text"));
}

const { compare } = new Intl.Collator("en", { numeric: true });
