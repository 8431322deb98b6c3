/** Every device and stream, with the latest values and the health of each link. */
import { printable } from "../../../protocol/receiver/printable.ts";
import { counted } from "../../io/quantities.ts";
import type { DeviceState, FieldInfo, Plot, State, StreamState } from "../api.ts";
import { ask, Poller, promptly } from "./client.ts";
import { type Child, h, icon, placeholder, rebuild, sentence, setText, svg } from "./dom.ts";
import { HOUR, MINUTE, roundedText, SECOND, unitText } from "./format.ts";
import { lastSeenFigure, linkFigures, presenceOf, rebootsFigure, showBadge, showFigures } from "./health.ts";
import { hrefOf } from "./route.ts";
import { extent, trace } from "./trace.ts";
import type { View } from "./view.ts";

const MAX_TILES = 18;
const SPARK = { width: 100, height: 24 };

export class Overview implements View {
  readonly element = h("div", "overview");
  private devices: DeviceCard[] = [];
  private state: State | undefined;
  private version = "";
  private readonly poller = new Poller((stale) => this.loadSparklines(stale));

  update(state: State): void {
    this.state = state;
    const layout = state.devices.map(({ name, streams }) => [name, streams.map(({ type, fields }) => [type, fields])]);
    const empty = state.devices.some(({ streams }) => streams.length > 0) ? undefined : whyEmpty(state);
    rebuild(this.element, [layout, empty], () => {
      this.devices = state.devices.map((device) => new DeviceCard(device));
      this.poller.refresh();
      const title = h("h1", "unseen", "Overview");
      return [
        title,
        empty && placeholder(empty[0], ...empty.slice(1).map(sentence)),
        ...this.devices.map(({ element }) => element),
      ];
    });
    for (const [i, device] of state.devices.entries()) this.devices[i].update(device, state);
    const version = JSON.stringify([state.loading, state.growing]);
    if (version !== this.version) this.poller.refresh();
    this.version = version;
  }

  stop(): void {
    this.poller.stop();
  }

  private async loadSparklines(stale: AbortSignal): Promise<number> {
    for (const card of this.devices.flatMap(({ streams }) => streams)) {
      if (stale.aborted) break;
      const { device, type, range, recordsPerSecond } = card.stream;
      const recent = recordsPerSecond >= 0.5 ? MINUTE : HOUR;
      const from = this.state?.mode === "listen" ? Math.max(range.from, range.to - recent) : range.from;
      card.draw(await ask<Plot>("/api/plot", { device, type, from, to: range.to, pixels: SPARK.width }, promptly()));
    }
    return this.state?.growing ? SECOND : Number.POSITIVE_INFINITY;
  }
}

function whyEmpty({ mode, loading, growing, ports, problems, title }: State): [string, ...string[]] {
  if (mode === "listen") {
    const hint = "Streams appear here by themselves as soon as a board sends records.";
    const heard = ports.some(({ open, heard }) => open && heard !== null);
    return [
      heard ? "Waiting for records" : "Waiting for a board",
      ...ports.map(({ path, message }) => message || `opening ${path}`),
      hint,
    ];
  }
  if (loading !== null) return [`Reading ${title}`];
  if (growing) return ["Waiting for records", `${title} is being written, and has none yet.`];
  if (problems.length > 0) return ["No records", `${title} has none to show. The banner above says why.`];
  return ["No records", `${title} is empty so far. Records that are added to it will appear here.`];
}

class DeviceCard {
  readonly element: HTMLElement;
  readonly streams: StreamCard[];
  private readonly badge = h("span");
  private readonly port = h("span", "port");
  private readonly figures = h("dl", "figures");

  constructor({ name, streams }: DeviceState) {
    this.streams = streams.map((stream) => new StreamCard(stream));
    const title = h("div", "title", h("h2", {}, printable(name)), this.badge, this.port);
    const cards = this.streams.map(({ element }) => element);
    this.element = h("section", "device", h("header", "heading", title, this.figures), ...cards);
  }

  update(device: DeviceState, state: State): void {
    showBadge(this.badge, presenceOf(device, state));
    setText(this.port, state.ports.find((port) => port.device === device.name)?.path ?? "");
    const health = [
      ...linkFigures(device.streams, state),
      rebootsFigure(device),
      lastSeenFigure(device.lastSeen, state),
    ];
    showFigures(this.figures, health);
    for (const [i, stream] of device.streams.entries()) this.streams[i].update(stream, state);
  }
}

class StreamCard {
  readonly element: HTMLElement;
  stream: StreamState;
  private readonly figures = h("dl", "figures inline");
  private readonly tiles: { value: HTMLElement; spark: SVGElement }[] = [];

  constructor(stream: StreamState) {
    this.stream = stream;
    const link = h("a", { href: hrefOf({ stream }) }, printable(stream.type), icon("right"));
    const more = stream.fields.length + stream.omitted - MAX_TILES;
    const tiles = h("dl", "tiles", ...stream.fields.slice(0, MAX_TILES).map((field) => this.tile(field)));
    const rest = more > 0 && h("p", "footnote", `and ${counted(more, "more field")}`);
    this.element = h("article", "summary card", h("header", {}, h("h3", {}, link), this.figures), tiles, rest);
  }

  update(stream: StreamState, state: State): void {
    this.stream = stream;
    showFigures(this.figures, linkFigures([stream], state));
    for (const [field, { value }] of this.tiles.entries()) {
      const text = stream.latest[field] ?? null;
      const number = text !== null && stream.fields[field].display === "number";
      setText(value, number ? roundedText(Number(text)) : printable(text ?? "–"));
    }
  }

  draw({ bins, range }: Plot): void {
    for (const [field, { spark }] of this.tiles.entries()) {
      const [low, high] = extent(bins, [field], range) ?? [0, 0];
      const x = (time: number): number => (SPARK.width * (time - range.from)) / (range.to - range.from || 1);
      const y = (value: number): number => 1 + (SPARK.height - 2) * (high > low ? (high - value) / (high - low) : 0.5);
      let path = "";
      const pen = (command: string) => (across: number, down: number) => {
        path += `${command}${across.toFixed(2)} ${down.toFixed(1)}`;
      };
      trace(bins, field, x, y, { moveTo: pen("M"), lineTo: pen("L") });
      spark.setAttribute("d", path);
    }
  }

  private tile({ label, unit, display }: FieldInfo): HTMLElement {
    const [value, spark] = [h("span", "value"), svg("path", {})];
    this.tiles.push({ value, spark });
    const box = { viewBox: `0 0 ${SPARK.width} ${SPARK.height}`, preserveAspectRatio: "none", "aria-hidden": "true" };
    const parts: Child[] = [value, unit && h("span", "unit", ` ${unitText(unit)}`)];
    if (display === "number") parts.push(svg("svg", { class: "spark", ...box }, spark));
    return h("div", `tile ${display}`, h("dt", {}, printable(label)), h("dd", {}, ...parts));
  }
}
