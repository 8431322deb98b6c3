/** The view of one stream: its health, its charts and its events. */
import { printable } from "../../../protocol/receiver/printable.ts";
import { counted } from "../../io/quantities.ts";
import type { DeviceState, FieldInfo, Plot, Range, State, StreamState } from "../api.ts";
import { Chart } from "./chart.ts";
import { askTwice, type Params, Poller, Refusal } from "./client.ts";
import { h } from "./dom.ts";
import { MINUTE, percentText, SECOND } from "./format.ts";
import { type Actions, attachPointer, handleKey } from "./gestures.ts";
import { lastSeenFigure, linkFigures, presenceOf, rebootsFigure, showBadge, showFigures } from "./health.ts";
import { EventsPanel } from "./lines.ts";
import type { NotesPanel } from "./notes.ts";
import { go, isFixed, shownRoute, type Window } from "./route.ts";
import type { Scene } from "./scene.ts";
import { Timeline } from "./timeline.ts";
import { Toolbar } from "./toolbar.ts";
import { lossesOf } from "./trace.ts";
import type { View } from "./view.ts";

const FRAME_MS = 40;
const MAX_LONE_CHARTS = 8;

const HELP =
  "Zoom: drag, Ctrl-wheel, + − · Pan: Shift-drag, ← → · All: double-click, 0 · Step: Shift ← → · Pause: Space · Note: N";

export class StreamView implements View {
  readonly element: HTMLElement;
  private readonly scene: Scene;
  private readonly timeline = new Timeline(() => this.scene.range);
  private readonly toolbar: Toolbar;
  private readonly charts: Chart[];
  private readonly events: EventsPanel | undefined;
  private readonly badge = h("span");
  private readonly figures = h("dl", "figures");
  private readonly stopping = new AbortController();
  private readonly resizes = new ResizeObserver(() => this.resize());
  private readonly poller = new Poller((signal) => this.load(signal));
  /** What the plot on show was asked for with. */
  private asked = "";
  private waiting = true;
  private failure: string | undefined;
  private frame: number | undefined;

  constructor(
    private state: State,
    private stream: StreamState,
    private readonly notes: NotesPanel,
  ) {
    const { fields } = stream;
    const range = widened(stream.range);
    const bins = { first: [], last: [], count: [], breaks: [], lostBefore: [], lostInside: [], min: [], max: [] };
    const plot: Plot = { range, detail: "more", bins, reboots: [], changes: [] };
    this.scene = { clock: state.clock, fields, plot, losses: [], range, tickLetters: 4, notes: [], pin: undefined };

    const actions: Actions = { pin: (time) => notes.setPin(time), addNote: () => notes.begin(this.range) };
    const groups = groupsOf(fields);
    this.charts = groups.map(
      (group) => new Chart(this.scene, group, groups.length > 3 ? 104 : groups.length > 1 ? 180 : 340),
    );
    for (const chart of this.charts) attachPointer(chart, this.timeline, actions);
    const onKey = (event: KeyboardEvent): void => {
      const focused = this.charts.find(({ element }) => element.contains(document.activeElement));
      handleKey(event, focused ?? this.charts[0], this.timeline, actions);
    };
    addEventListener("keydown", onKey, { signal: this.stopping.signal });

    this.toolbar = new Toolbar(this.timeline, actions.addNote);
    this.events = fields.some(({ display }) => display === "text") ? new EventsPanel(fields) : undefined;
    const title = h("h1", {}, h("span", "muted", `${printable(stream.device)} / `), printable(stream.type));
    const charts = h("div", groups.length > 3 ? "charts many" : "charts", ...this.charts.map(({ element }) => element));
    const omitted = stream.omitted > 0 && `Not shown: ${counted(stream.omitted, "more field")}, which the CSV has. `;
    this.element = h(
      "div",
      "stream",
      h("header", "heading", h("div", "title", title, this.badge), this.figures),
      this.toolbar.element,
      charts,
      this.events?.element,
      h("p", "footnote", omitted, h("span", "help", HELP)),
    );
    this.resizes.observe(charts);
  }

  get range(): Range {
    return this.scene.range;
  }

  update(state: State): void {
    const { device: name, type } = this.stream;
    const device = state.devices.find((each) => each.name === name) as DeviceState;
    const stream = device.streams.find((each) => each.type === type) as StreamState;
    const { window } = shownRoute();
    this.state = state;
    this.stream = stream;
    this.timeline.growing = state.growing;
    if (!window) {
      go({ stream, window: firstWindow(state, stream) }, true); // which comes back here
      return;
    }

    showBadge(this.badge, presenceOf(device, state));
    const health = [...linkFigures([stream], state), rebootsFigure(device), lastSeenFigure(stream.range.to, state)];
    showFigures(this.figures, health);

    // A range that the stream has gone past can get no more records, unless an earlier part is still being read.
    const settled = isFixed(window) && window.to < stream.range.to;
    const version = [
      loadingStep(state),
      settled || [stream.records, stream.range],
      device.reboots,
      state.settingsVersion,
    ];
    const { exact } = this;
    this.events?.update({
      params: this.params(),
      version: [version, this.timeline.following && state.now],
      exact,
      clock: state.clock,
    });
    const asked = JSON.stringify([window, version, exact]);
    if (asked !== this.asked) this.ask();
    this.asked = asked;
    if (isFixed(window) && (window.from !== this.range.from || window.to !== this.range.to)) {
      this.scene.range = window;
      this.redraw();
    }
    this.toolbar.update(state, stream, this.message());
  }

  redraw(): void {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = undefined;
      this.scene.notes = this.notes.all;
      this.scene.pin = this.notes.pin;
      const { tickLetters } = this.scene;
      for (const chart of this.charts) chart.draw();
      if (this.scene.tickLetters > tickLetters) for (const chart of this.charts) chart.draw(); // one has widened them all
      this.toolbar.update(this.state, this.stream, this.message());
      this.element.ariaBusy = String(this.waiting && !this.timeline.following);
    });
  }

  stop(): void {
    this.stopping.abort();
    this.poller.stop();
    this.events?.stop();
    this.resizes.disconnect();
    cancelAnimationFrame(this.frame ?? 0);
    for (const { u } of this.charts) u.destroy();
  }

  /** Whether the range stays put, and so is worth reading the log for. */
  private get exact(): boolean {
    return isFixed(shownRoute().window) || (!this.state.growing && this.state.loading === null);
  }

  private ask(): void {
    this.waiting = true;
    this.element.ariaBusy = String(!this.timeline.following);
    this.poller.refresh();
  }

  private resize(): void {
    this.redraw();
    this.ask();
  }

  private params(): Params {
    const { window } = shownRoute();
    return { device: this.stream.device, type: this.stream.type, ...(window === "all" ? {} : window) };
  }

  private async load(signal: AbortSignal): Promise<number> {
    const began = performance.now();
    const pixels = Math.max(100, (this.charts[0]?.element.clientWidth ?? 0) - 84);
    const { exact } = this;
    const show = (plot: Plot): void => {
      if (this.stopping.signal.aborted) return;
      const { window } = shownRoute();
      Object.assign(this.scene, {
        plot,
        losses: lossesOf(plot.bins),
        range: isFixed(window) ? window : widened(plot.range),
      });
      this.failure = undefined;
      this.redraw();
    };
    try {
      await askTwice("/api/plot", { ...this.params(), pixels }, { exact, signal }, show);
    } catch (error) {
      if (!(error instanceof Refusal) || this.stopping.signal.aborted) throw error;
      this.failure = error.message;
      this.redraw();
    }
    this.waiting = signal.aborted;
    if (!this.timeline.following) return Number.POSITIVE_INFINITY;
    // There is no use in drawing more often than the plot moves by a pixel.
    return Math.min(SECOND, Math.max(FRAME_MS, this.timeline.span / pixels)) - (performance.now() - began);
  }

  private message(): string {
    const { plot, range } = this.scene;
    if (this.failure) return this.failure;
    if (plot.detail === "more" && this.exact) return "Reading the log…";
    if (plot.detail === "wide") return "Showing a summary. Zoom in for more detail.";
    if (plot.detail === "gone") {
      return `Showing a summary: ${this.state.hasLog ? "the log no longer has these records" : "full history needs a log"}`;
    }
    const { first, last, count } = plot.bins;
    const records = count.reduce((sum, each, i) => (last[i] < range.from || first[i] > range.to ? sum : sum + each), 0);
    const { loading } = this.state;
    const soFar = loading === null ? "" : ` so far: ${percentText(loading)} of the log is read`;
    if (records === 0) return `No records in this range${soFar}`;

    const juts = first.some(
      (time, i) => (time < range.from && last[i] >= range.from) || (time <= range.to && last[i] > range.to),
    );
    return `${juts ? "about " : ""}${counted(records, "record")}${soFar}`;
  }
}

/** Changes seldom enough for a reading of the log to finish in between. */
function loadingStep({ loading }: State): number | null {
  return loading === null ? null : Math.floor(20 * loading);
}

/** One record alone has no span to draw. */
function widened({ from, to }: Range): Range {
  return to > from ? { from, to } : { from: from - SECOND, to: to + SECOND };
}

/** Live, enough time to see a shape in, by how fast the stream is. */
function firstWindow({ mode }: State, { recordsPerSecond }: StreamState): Window {
  if (mode === "file" || recordsPerSecond < 0.5) return "all";
  return { last: recordsPerSecond < 50 ? MINUTE : 10 * SECOND };
}

/** The fields of each chart: numbers by unit, then those with none, then states and text together. */
function groupsOf(fields: readonly FieldInfo[]): number[][] {
  // Numbers with no unit may have nothing in common, unless they are parts of one array or record.
  const parentOf = ({ name }: FieldInfo): string => name.replace(/\.[^.]*$/, "");
  const parents = new Set(fields.filter(({ display, unit }) => display === "number" && !unit).map(parentOf));
  const groups = new Map<string, number[]>();
  for (const [index, field] of fields.entries()) {
    const loose = `2 ${parents.size > MAX_LONE_CHARTS ? "" : parentOf(field)}`;
    const key = field.display !== "number" ? "3" : field.unit ? `1 ${field.unit}` : loose;
    groups.set(key, [...(groups.get(key) ?? []), index]);
  }
  return [...groups].sort(([a], [b]) => Number(a[0]) - Number(b[0])).map(([, group]) => group);
}
