/** The controls above a stream's charts. */
import type { State, StreamState } from "../api.ts";
import { urlOf } from "./client.ts";
import { button, h, icon, iconButton, rebuild, setText } from "./dom.ts";
import { DAY, durationText, HOUR, MINUTE, rangeText, SECOND } from "./format.ts";
import { isFixed, shownRoute, type Window } from "./route.ts";
import type { Timeline } from "./timeline.ts";

const PRESETS: readonly (readonly [label: string, window: Window])[] = [
  ["10 s", { last: 10 * SECOND }],
  ["1 min", { last: MINUTE }],
  ["10 min", { last: 10 * MINUTE }],
  ["1 h", { last: HOUR }],
  ["1 day", { last: DAY }],
  ["All", "all"],
];

export class Toolbar {
  readonly element: HTMLElement;
  private readonly pause: HTMLButtonElement;
  private readonly presets: HTMLButtonElement[];
  private readonly download = h(
    "a",
    { class: "button", download: true, "aria-label": "Download CSV", title: "Every record of the visible range" },
    icon("download"),
    "CSV",
  );
  private readonly rangeLabel = h("span", "range");
  private readonly message = h("span", "detail");
  private readonly note: HTMLButtonElement;

  constructor(
    private readonly timeline: Timeline,
    addNote: () => void,
  ) {
    this.pause = button({ class: "pause" }, () => timeline.togglePause());
    this.presets = PRESETS.map(([label, window]) => button({}, () => timeline.show(window), label));
    const moves = [
      iconButton("left", "Pan left", () => timeline.pan(-1 / 2)),
      iconButton("minus", "Zoom out", () => timeline.zoom(2)),
      iconButton("plus", "Zoom in", () => timeline.zoom(1 / 2)),
      iconButton("right", "Pan right", () => timeline.pan(1 / 2)),
    ];
    this.note = button({}, addNote, icon("note"), "Add note");
    this.download.addEventListener("click", (event) => this.download.ariaDisabled === "true" && event.preventDefault());
    this.element = h(
      "div",
      "toolbar",
      h(
        "div",
        "controls",
        this.pause,
        h("div", { class: "group presets", role: "group", "aria-label": "Time range" }, ...this.presets),
        h("div", { class: "group", role: "group", "aria-label": "Zoom and pan" }, ...moves),
        h("div", "actions", this.note, this.download),
      ),
      h("div", "caption", this.rangeLabel, this.message),
    );
  }

  update(state: State, stream: StreamState, message: string): void {
    const { following, growing, range, span } = this.timeline;
    const { window } = shownRoute();
    this.pause.hidden = !growing;
    this.pause.classList.toggle("primary", !following);
    rebuild(this.pause, following, () => (following ? [icon("pause"), "Pause"] : [icon("play"), "Resume"]));
    for (const [i, preset] of this.presets.entries()) {
      preset.setAttribute("aria-pressed", String(JSON.stringify(PRESETS[i][1]) === JSON.stringify(window)));
    }
    const paused = growing && isFixed(window) ? " · paused" : "";
    setText(this.rangeLabel, `${rangeText(range, state.clock)} · ${durationText(span)}${paused}`);

    const forgotten = state.forgotten !== null && Math.max(range.from, stream.range.from) <= state.forgotten;
    setText(this.message, forgotten ? `${message} · CSV this far back needs a log` : message);
    this.download.href = urlOf("/records.csv", { device: stream.device, type: stream.type, ...range });
    this.download.ariaDisabled = String(forgotten);
    this.note.ariaDisabled = String(!state.hasLog);
    this.note.title = state.hasLog ? "" : "Notes need a log";
  }
}
