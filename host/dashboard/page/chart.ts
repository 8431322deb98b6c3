/** One chart of a stream, with its legend: the lines of one unit, or the lanes of states and text. */
import uPlot from "uplot";
import { printable } from "../../../protocol/receiver/printable.ts";
import { counted } from "../../io/quantities.ts";
import { paddedRange, TIME_AXIS_HEIGHT, timeAxis, valueAxis, valueAxisWidth } from "./axes.ts";
import { button, h, setText } from "./dom.ts";
import { MINUTE, momentText, roundedText, timeText, unitText, valueText } from "./format.ts";
import { drawLanes, LANE_HEIGHT } from "./lanes.ts";
import { drawMarks, LABEL_ROOM, marksNear } from "./marks.ts";
import { type Scene, scaleOf } from "./scene.ts";
import { color, seriesColor } from "./theme.ts";
import { extent, trace } from "./trace.ts";

/** With this many CSS pixels to each record, the records are marked with dots. */
const DOT_SPACING = 12;
/** A bin that is wider than this is drawn as the box that its records lie in. */
const BOX_PIXELS = 4;

export class Chart {
  readonly element: HTMLElement;
  readonly u: uPlot;
  private readonly lanes: boolean;
  private readonly readouts: HTMLElement[] = [];
  private readonly tip = h("div", { class: "tip", hidden: true });
  private readonly canvas = h("div", "canvas");
  private tickLetters = 0;

  /** `fields` are positions in the scene's. `height` is that of the plotting area, for lines. */
  constructor(
    private readonly scene: Scene,
    private readonly fields: readonly number[],
    height: number,
  ) {
    const { display, unit, label } = scene.fields[fields[0]];
    this.lanes = display !== "number";
    const names = fields.map((field) => printable(scene.fields[field].label)).join(", ");
    const legend = h("figcaption", "legend", ...fields.map((_, line) => this.legendItem(line)));
    const name = unit && !this.lanes ? `${names} (${printable(unit)})` : names;
    this.element = h("figure", { class: "chart card", tabindex: 0, "aria-label": name }, legend, this.canvas);

    const axisLabel =
      unit === "deg" ? "degrees" : unitText(unit) || (fields.length === 1 ? printable(label) : "no unit");
    const shownFields = (u: uPlot): number[] => fields.filter((_, line) => u.series[line + 1]?.show);
    const options: uPlot.Options = {
      width: 300,
      height: LABEL_ROOM + (this.lanes ? fields.length * LANE_HEIGHT : height) + TIME_AXIS_HEIGHT,
      padding: [LABEL_ROOM, 20, 0, this.lanes ? () => valueAxisWidth(scene) : 0],
      legend: { show: false },
      cursor: {
        y: false,
        sync: { key: "stream" },
        drag: { x: false, y: false, setScale: false },
        bind: { mousedown: () => null, dblclick: () => null },
        points: { size: 7, width: 0, fill: (_u, series) => color(seriesColor(series - 1)) },
      },
      scales: {
        x: { time: false, range: () => [scene.range.from, scene.range.to] },
        y: { range: (u) => paddedRange(extent(scene.plot.bins, shownFields(u), scene.range)) },
      },
      axes: [timeAxis(scene.clock), this.lanes ? { show: false } : valueAxis(scene, axisLabel)],
      series: [{}, ...(this.lanes ? [] : fields.map((_, line) => this.lineSeries(line)))],
      hooks: {
        draw: [(u) => this.lanes && drawLanes(u, scene, fields), (u) => drawMarks(u, scene)],
        setCursor: [(u) => this.showValues(u)],
      },
    };
    this.u = new uPlot(options, this.data(), this.canvas);
    this.u.over.append(this.tip);
  }

  /** Draws the scene as it now is. */
  draw(): void {
    const { u } = this;
    const width = this.canvas.clientWidth;
    const dense = this.scene.plot.bins.count.some((count) => count > 2);
    u.batch(() => {
      if (width > 0 && (width !== u.width || this.tickLetters !== this.scene.tickLetters))
        u.setSize({ width, height: u.height });
      this.tickLetters = this.scene.tickLetters;
      for (const series of u.series) series.width = dense ? 1 : 1.5;
      u.setData(this.data());
    });
    this.showValues(u);
  }

  /** Moves the cursor of all charts to the next or the previous record. */
  step(by: number): void {
    const { u, scene } = this;
    const inside = [...u.data[0].keys()].filter(
      (i) => u.data[0][i] >= scene.range.from && u.data[0][i] <= scene.range.to,
    );
    const at = inside.indexOf(this.cursorBin(u) ?? -1);
    const bin = at < 0 ? inside.at(-1) : (inside[at + by] ?? inside[at]);
    if (bin === undefined) return;
    const left = u.valToPos(u.data[0][bin], "x");
    for (const each of uPlot.sync("stream").plots)
      each.setCursor({ left: (left * each.bbox.width) / u.bbox.width, top: 1 });
  }

  /** The time under the cursor, if it is on the chart. */
  get cursorTime(): number | undefined {
    const { left = -1 } = this.u.cursor;
    return left < 0 ? undefined : this.u.posToVal(left, "x");
  }

  /** The lines are drawn from the bins themselves. uPlot needs these only to place the cursor. */
  private data(): uPlot.AlignedData {
    const { first, last, max } = this.scene.plot.bins;
    const times = first.map((time, i) => (time + last[i]) / 2);
    const lines = this.lanes ? [] : this.fields.map((field) => max[field] ?? times.map(() => null));
    return [times, ...lines];
  }

  private lineSeries(line: number): uPlot.Series {
    const field = this.fields[line];
    return {
      stroke: () => color(seriesColor(line)),
      fill: () => `color-mix(in srgb, ${color(seriesColor(line))} 25%, transparent)`,
      cap: "round",
      points: { show: false },
      paths: (u) => {
        const { bins } = this.scene.plot;
        const [x, y, unit] = [scaleOf(u, "x"), scaleOf(u, "y"), devicePixelRatio];
        const [stroke, fill] = [new Path2D(), new Path2D()];
        trace(bins, field, x, y, stroke);
        const { first, last, count } = bins;
        const joined = (i: number): boolean =>
          !bins.breaks[i] && [i - 1, i].every((bin) => Number.isFinite(bins.min[field][bin]));
        const roomy = x(last[last.length - 1]) - x(first[0]) >= (count.length - 1) * DOT_SPACING * unit;
        for (const [i, low] of bins.min[field]?.entries() ?? []) {
          if (low === null) continue;
          const [from, to, high] = [x(first[i]), x(last[i]), y(bins.max[field][i] as number)];
          if (to - from > BOX_PIXELS * unit && !bins.breaks[i]) fill.rect(from, high, to - from, y(low) - high);
          else if (count[i] === 1 && (roomy || !(joined(i) || joined(i + 1)))) {
            stroke.moveTo(from + unit, high);
            stroke.arc(from, high, 1.2 * unit, 0, 2 * Math.PI);
          }
        }
        return { stroke, fill, flags: 0 };
      },
    };
  }

  private legendItem(line: number): HTMLElement {
    const field = this.scene.fields[this.fields[line]];
    const readout = h("span", "readout");
    this.readouts.push(readout);
    const label = h("span", "name", printable(field.label));
    if (this.lanes) return h("span", { class: "key", hidden: field.display === "text" }, label, readout);
    const toggle = (): void => {
      const show = !this.u.series[line + 1].show;
      this.u.setSeries(line + 1, { show });
      item.setAttribute("aria-pressed", String(show));
      this.draw();
    };
    const swatch = h("span", "swatch");
    swatch.style.background = `var(--${seriesColor(line)})`;
    const attributes = { class: "key", "aria-pressed": "true", title: `Show or hide ${printable(field.name)}` };
    const item = button(attributes, toggle, swatch, label, readout);
    return item;
  }

  private cursorBin({ cursor }: uPlot): number | undefined {
    return (cursor.left ?? -1) < 0 ? undefined : (cursor.idx ?? undefined);
  }

  /** The values at the cursor, or else the last in the range. */
  private showValues(u: uPlot): void {
    const { plot, range, fields, clock } = this.scene;
    const { bins } = plot;
    const pointed = this.cursorBin(u);
    const bin = pointed ?? bins.first.findLastIndex((time) => time <= range.to);
    for (const [line, index] of this.fields.entries()) {
      const field = fields[index];
      const [low, high] = [bins.min[index]?.[bin] ?? null, bins.max[index]?.[bin] ?? null];
      const text = (value: number): string =>
        field.states || (pointed !== undefined && low === high) ? valueText(value, field) : roundedText(value);
      const value =
        low === null || high === null ? "–" : text(low) === text(high) ? text(low) : `${text(low)} … ${text(high)}`;
      const reading = `${value} ${this.lanes || low === null ? "" : unitText(field.unit)}`.trim();
      const { style } = this.readouts[line];
      // It only ever widens, so that changing values do not shake the legend.
      style.minWidth = `${Math.max(reading.length - 2, Number.parseInt(style.minWidth, 10) || 7)}ch`;
      setText(this.readouts[line], reading);
    }

    const { left = 0 } = u.cursor;
    this.tip.hidden = bins.first[pointed ?? -1] === undefined;
    if (this.tip.hidden) return;
    const perPixel = (range.to - range.from) / u.over.clientWidth;
    const time = (perPixel < MINUTE ? timeText : momentText)(bins.first[bin], clock, perPixel < 0.5 ? 0.1 : 1);
    const count = bins.count[bin] > 1 ? [counted(bins.count[bin], "record")] : [];
    setText(this.tip, [time, ...count, ...marksNear(this.scene, u.posToVal(left, "x"), perPixel)].join(" · "));
    this.tip.style.left = `${left}px`;
    this.tip.style.translate = `${(-100 * left) / u.over.clientWidth}%`;
  }
}
