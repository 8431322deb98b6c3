/** Lists of lines in time: the device's console, and the records of a stream that holds text. */
import { printable } from "../../../protocol/receiver/printable.ts";
import type { Clock, FieldInfo, Line, LineList } from "../api.ts";
import { askTwice, type Params, Poller } from "./client.ts";
import { h, rebuild, setText } from "./dom.ts";
import { dayText, momentText, timeText, unitText } from "./format.ts";

export interface LinesQuery {
  readonly params: Params;
  /** Changes when the answer may have. */
  readonly version: unknown;
  /** Whether it is worth reading the log for. */
  readonly exact: boolean;
  readonly clock: Clock;
  /** Whether each line says which device it is from. */
  readonly named?: boolean;
}

/** Keeps a list up to date, with the newest line in sight unless the user has scrolled away from it. */
abstract class LinesPanel {
  readonly element: HTMLElement;
  protected readonly scroller: HTMLElement;
  private readonly footnote = h("p", "footnote");
  private query: LinesQuery | undefined;
  private readonly poller: Poller;

  constructor(title: string, path: string, none: string) {
    this.scroller = h("div", { class: "scroller", tabindex: 0, role: "region", "aria-label": `${title} lines` });
    const heading = h("header", {}, h("h2", {}, title));
    this.element = h("section", `panel card ${title.toLowerCase()}`, heading, this.scroller, this.footnote);
    this.poller = new Poller(async (signal) => {
      const { query } = this;
      if (query) {
        await askTwice<LineList>(path, query.params, { ...query, signal }, (list) => this.show(list, query, none));
      }
      return Number.POSITIVE_INFINITY;
    });
  }

  update(query: LinesQuery): void {
    if (JSON.stringify(query) === JSON.stringify(this.query)) return;
    this.query = query;
    this.poller.refresh();
  }

  stop(): void {
    this.poller.stop();
  }

  protected abstract build(lines: readonly Line[], query: LinesQuery): HTMLElement;

  private show({ lines, cut, detail }: LineList, query: LinesQuery, none: string): void {
    const { scroller } = this;
    const atEnd = scroller.scrollHeight - scroller.scrollTop - scroller.clientHeight < 8;
    rebuild(scroller, [lines, query.named], () => [lines.length > 0 && this.build(lines, query)]);
    scroller.hidden = lines.length === 0;
    if (atEnd) scroller.scrollTop = scroller.scrollHeight;
    const newest = `These are the newest ${lines.length}. Zoom in on a plot for earlier ones.`;
    const notes = {
      full: cut ? newest : lines.length === 0 ? none : "",
      more: query.exact ? "Reading the log…" : newest,
      wide: "Zoom in on a plot for earlier ones.",
      gone: "Earlier ones are no longer kept: that needs a log.",
    };
    setText(this.footnote, notes[detail]);
  }
}

export class ConsolePanel extends LinesPanel {
  constructor() {
    super("Console", "/api/console", "Nothing has been printed here.");
  }

  protected build(lines: readonly Line[], { clock, named }: LinesQuery): HTMLElement {
    const items = lines.map(({ time, device, cells }) => {
      const stamp = h("time", { title: momentText(time, clock, 1) }, timeText(time, clock));
      return h("li", {}, stamp, h("span", {}, named && h("b", {}, `${printable(device)} `), cells[0]));
    });
    return h("ol", {}, ...items);
  }
}

export class EventsPanel extends LinesPanel {
  constructor(private readonly fields: readonly FieldInfo[]) {
    super("Events", "/api/events", "There are none in this range.");
  }

  protected build(lines: readonly Line[], { clock }: LinesQuery): HTMLElement {
    const { fields } = this;
    const headings = fields.map(({ label, unit, display }) =>
      h("th", { class: display, scope: "col" }, printable(label), unit && ` (${unitText(unit)})`),
    );
    const oneDay = dayText(lines[0].time) === dayText(lines[lines.length - 1].time);
    const rows = lines.map(({ time, cells }) =>
      h(
        "tr",
        {},
        h("td", "time", (oneDay ? timeText : momentText)(time, clock, 1)),
        ...fields.map(({ display }, field) => h("td", display, printable(cells[field] ?? "–"))),
      ),
    );
    const head = h("tr", {}, h("th", { scope: "col" }, clock === "wall" ? "Time" : "Uptime"), ...headings);
    return h("table", {}, h("thead", {}, head), h("tbody", {}, ...rows));
  }
}
