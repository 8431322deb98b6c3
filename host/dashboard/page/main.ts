/** The page of `listen --web` and `view`. */
import { printable } from "../../../protocol/receiver/printable.ts";
import { type State, type StreamName, type StreamState, sameStream } from "../api.ts";
import { ask, Poller, promptly } from "./client.ts";
import { ControlsPanel } from "./controls.ts";
import { h, placeholder } from "./dom.ts";
import { MINUTE } from "./format.ts";
import { ConsolePanel } from "./lines.ts";
import { NotesPanel } from "./notes.ts";
import { Overview } from "./overview.ts";
import { go, isFixed, onRoute, shownRoute } from "./route.ts";
import { Shell } from "./shell.ts";
import { StreamView } from "./stream-view.ts";
import { onTheme } from "./theme.ts";
import type { View } from "./view.ts";

const STATE_EVERY_MS = { busy: 300, growing: 600, still: 1000 };

let state: State | undefined;
let connected = true;
let askedAt = 0;
let shown: { view: View; key: string } | undefined;

const shell = new Shell();
const main = h("main", { id: "main", tabindex: -1 });
const consolePanel = new ConsolePanel();
const controls = new ControlsPanel(reveal);
const notes = new NotesPanel({ defaultTime, reveal, redraw });

function redraw(): void {
  shown?.view.redraw?.();
}

/** The present while records are coming in, and otherwise the middle of what is on show. */
function defaultTime(): number {
  const range = shown?.view.range;
  if (range && (!state?.growing || isFixed(shownRoute().window))) return (range.from + range.to) / 2;
  return range?.to ?? state?.now ?? 0;
}

function reveal(time: number): void {
  const range = shown?.view.range;
  const span = range && shownRoute().window !== "all" ? range.to - range.from : MINUTE;
  const streams = state?.devices.flatMap((device) => device.streams) ?? [];
  const covering = streams.find(({ range }) => range.from <= time && time <= range.to);
  const stream = shownRoute().stream ?? covering ?? streams[0];
  if (stream) go({ stream, window: { from: Math.round(time - span / 2), to: Math.round(time + span / 2) } });
}

function render(): void {
  shell.update(state, connected, shownRoute());
  if (!state) return;
  const { stream: name, window } = shownRoute();
  const stream = state.devices.flatMap(({ streams }) => streams).find((each) => sameStream(each, name));
  const key = JSON.stringify([
    name?.device,
    name?.type,
    stream?.fields,
    state.clock,
    name && !stream && state.loading === null,
  ]);
  if (shown?.key !== key) {
    const hadFocus = main.contains(document.activeElement);
    shown?.view.stop();
    shown = { key, view: viewOf(state, name, stream) };
    main.replaceChildren(shown.view.element);
    if (hadFocus) main.focus();
  }
  shown.view.update(state);
  controls.update(state, shownRoute());
  notes.update(state);
  consolePanel.update({
    params: { device: name?.device, ...(isFixed(window) ? window : {}) },
    version: [state.loading, state.consoleLines],
    exact: isFixed(window) && window.to < state.now && state.loading === null,
    named: !name && state.devices.length > 1,
    clock: state.clock,
  });
}

function viewOf(state: State, name: StreamName | undefined, stream: StreamState | undefined): View {
  if (!name) return new Overview();
  if (stream) return new StreamView(state, stream, notes);
  const waiting = state.growing || state.loading !== null;
  const element = placeholder(
    waiting ? "Waiting for this stream" : "No such stream",
    printable(
      `No records of type "${name.type}" have come from a device named "${name.device}"${waiting ? " yet" : ""}.`,
    ),
    h("a", { href: "/" }, "See the overview"),
  );
  return { element, update() {}, stop() {} };
}

const aside = h(
  "aside",
  { "aria-label": "Settings, notes and console" },
  controls.element,
  notes.element,
  consolePanel.element,
);
const skip = h("a", { class: "skip", href: "#main" }, "Skip to the content");
document.body.append(skip, shell.header, h("div", "page", shell.banners, main, aside));
onRoute(render);
onTheme(redraw);

new Poller(async () => {
  const fresh = await ask<State>("/api/state", {}, promptly()).catch(() => undefined);
  connected = fresh !== undefined;
  if (fresh) state = fresh;
  // So that "last seen" does not go on saying "just now".
  else if (state?.mode === "listen") state = { ...state, now: state.now + Date.now() - askedAt };
  askedAt = Date.now();
  render();
  return STATE_EVERY_MS[fresh && fresh.loading !== null ? "busy" : fresh?.growing ? "growing" : "still"];
});
