/** What frames every view: the input and its status, the tabs, and warnings. */
import { printable } from "../../../protocol/receiver/printable.ts";
import { type State, type StreamName, sameStream } from "../api.ts";
import { h, iconButton, rebuild, sentence, setText } from "./dom.ts";
import { percentText } from "./format.ts";
import { type Badge, presenceOf, showBadge } from "./health.ts";
import { hrefOf, isFixed, type Route } from "./route.ts";
import { toggleTheme } from "./theme.ts";

export class Shell {
  readonly header: HTMLElement;
  readonly banners = h("div", "banners");
  private readonly input = h("span", "input-name");
  private readonly status = h("span", { role: "status" });
  private readonly tabs = h("nav", { "aria-label": "Streams" });
  private readonly alerts = h("div", { role: "alert" });
  private readonly problems = h("div");

  constructor() {
    const brand = h("a", { class: "brand", href: "/" }, h("img", { src: "/icon.svg", alt: "" }), "Wirebind");
    const theme = iconButton("theme", "Switch between light and dark", toggleTheme);
    this.header = h("header", "top", brand, this.tabs, h("div", "status", this.input, this.status, theme));
    this.banners.append(this.alerts, this.problems);
  }

  /** `state` is the last one known. */
  update(state: State | undefined, connected: boolean, route: Route): void {
    document.body.classList.toggle("disconnected", !connected);
    showBadge(this.status, connected ? state && statusOf(state) : { text: "Disconnected", tone: "bad" });
    const cutOff = "Wirebind is not answering, so this is the last that it sent. The page reconnects by itself.";
    const unplugged = state?.devices.length ? state.ports.filter(({ open }) => !open) : [];
    const alerts = connected ? unplugged.map(({ message }) => message).filter(Boolean) : [cutOff];
    rebuild(this.alerts, alerts, () => alerts.map((text) => h("p", "banner bad", sentence(text))));
    if (!state) return;

    setText(this.input, state.title);
    const { stream } = route;
    document.title = [stream && printable(`${stream.device}/${stream.type}`), state.title, "Wirebind"]
      .filter(Boolean)
      .join(" · ");
    this.showTabs(state, route);
    this.showProblems(state.problems);
  }

  private showProblems(problems: readonly string[]): void {
    const open = this.problems.querySelector("details")?.open;
    rebuild(this.problems, problems, () => {
      if (problems.length < 2) return problems.map((problem) => h("p", "banner warn", sentence(problem)));
      const list = h("ul", {}, ...problems.map((problem) => h("li", {}, sentence(problem))));
      const summary = h("summary", {}, `${problems.length} problems with the input`);
      return [h("details", { class: "banner warn", open }, summary, list)];
    });
  }

  private showTabs({ devices }: State, route: Route): void {
    const streams = devices.flatMap((device) =>
      device.streams.map(({ device, type }): StreamName => ({ device, type })),
    );
    const several = streams.some(({ device }) => device !== streams[0].device);
    const tab = ({ device, type }: StreamName): HTMLElement =>
      h("a", {}, several && h("span", "muted", `${printable(device)} / `), printable(type));
    rebuild(this.tabs, streams, () => [h("a", {}, "Overview"), ...streams.map(tab)]);
    // A range that the user has picked goes along, so that streams can be compared over it.
    const window = isFixed(route.window) ? route.window : undefined;
    for (const [i, stream] of [undefined, ...streams].entries()) {
      const link = this.tabs.children[i];
      const current = sameStream(stream, route.stream);
      link.setAttribute("href", hrefOf(stream ? { stream, window } : {}));
      if (current && link.ariaCurrent !== "page")
        this.tabs.scrollLeft += link.getBoundingClientRect().left - innerWidth / 2;
      link.ariaCurrent = current ? "page" : null;
    }
  }
}

function statusOf(state: State): Badge {
  if (state.mode === "file") {
    if (state.loading !== null) return { text: `Reading ${percentText(state.loading)}`, tone: "idle" };
    return state.growing
      ? { text: "Following", tone: "good" }
      : { text: state.clock === "wall" ? "Log" : "Capture", tone: "idle" };
  }
  const live = state.devices.some((device) => device.streams.length > 0 && presenceOf(device, state)?.tone === "good");
  return live ? { text: "Live", tone: "good" } : { text: "Waiting", tone: "warn" };
}
