/** Zooming and panning by mouse, touch and keyboard. */
import type { Chart } from "./chart.ts";
import type { Timeline } from "./timeline.ts";

/** A press that moves less than this is a click. */
const DRAG_PIXELS = 5;
const ZOOM_PER_WHEEL_PIXEL = 0.004;

export interface Actions {
  /** Chooses the time of the next note. */
  pin(time: number | undefined): void;
  addNote(): void;
}

export function attachPointer({ u }: Chart, timeline: Timeline, actions: Actions): void {
  const { over } = u;
  const placeOf = (event: MouseEvent): number => event.clientX - over.getBoundingClientRect().left;
  const timeAt = (place: number): number => timeline.range.from + (timeline.span * place) / over.clientWidth;
  const select = (left: number, width: number): void =>
    u.setSelect({ left, width, top: 0, height: over.clientHeight }, false);
  const pointers = new Map<number, number>();
  let drag: { place: number; time: number; pans: boolean; moved: boolean } | undefined;

  over.addEventListener("pointerdown", (event) => {
    if (event.button > 1) return;
    const place = placeOf(event);
    over.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, place);
    const pans = event.pointerType === "touch" || event.shiftKey || event.button === 1;
    drag = { place, time: timeAt(place), pans, moved: pointers.size > 1 };
  });

  over.addEventListener("pointermove", (event) => {
    const [before, place] = [pointers.get(event.pointerId), placeOf(event)];
    if (!drag || before === undefined) return;
    drag.moved ||= Math.abs(place - drag.place) >= DRAG_PIXELS;
    if (!drag.moved) return;
    pointers.set(event.pointerId, place);
    const [, other] = [...pointers].find(([id]) => id !== event.pointerId) ?? [];
    if (other !== undefined) {
      timeline.zoom(
        Math.max(20, Math.abs(before - other)) / Math.max(20, Math.abs(place - other)),
        timeAt(other),
        true,
      );
    } else if (drag.pans) timeline.pan((before - place) / over.clientWidth, true);
    else {
      const [start, end] = [u.valToPos(drag.time, "x"), Math.max(0, Math.min(over.clientWidth, place))];
      select(Math.min(start, end), Math.abs(end - start));
    }
  });

  const release = (event: PointerEvent): void => {
    pointers.delete(event.pointerId);
    if (!drag || pointers.size > 0) return;
    const { time, pans, moved } = drag;
    drag = undefined;
    select(0, 0);
    if (event.type === "pointercancel") return;
    const end = timeAt(Math.max(0, Math.min(over.clientWidth, placeOf(event))));
    if (!moved) actions.pin(time);
    else if (!pans) timeline.show({ from: Math.min(time, end), to: Math.max(time, end) });
  };
  over.addEventListener("pointerup", release);
  over.addEventListener("pointercancel", release);

  over.addEventListener("dblclick", () => {
    actions.pin(undefined);
    timeline.show("all");
  });

  // A plain wheel scrolls the page, as anywhere else. A pinch on a touchpad comes as a wheel with Ctrl.
  const wheel = (event: WheelEvent): void => {
    const [across, down] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? 20 : 1));
    if (event.ctrlKey || event.metaKey)
      timeline.zoom(Math.exp(down * ZOOM_PER_WHEEL_PIXEL), timeAt(placeOf(event)), true);
    else if (event.shiftKey || Math.abs(across) > Math.abs(down))
      timeline.pan((across || down) / over.clientWidth, true);
    else return;
    event.preventDefault();
  };
  over.addEventListener("wheel", wheel, { passive: false });
}

/** `chart` is the one that has the focus, or else the first. */
export function handleKey(event: KeyboardEvent, chart: Chart | undefined, timeline: Timeline, actions: Actions): void {
  const within = (selector: string): boolean => event.target instanceof Element && !!event.target.closest(selector);
  if (event.ctrlKey || event.metaKey || event.altKey || within("input, textarea, select, .scroller")) return;
  const { key, repeat, shiftKey } = event;
  const direction = key === "ArrowLeft" ? -1 : key === "ArrowRight" ? 1 : 0;
  if (direction && shiftKey) chart?.step(direction);
  else if (direction) timeline.pan(direction / 4, repeat);
  else if (key === "+" || key === "=") timeline.zoom(1 / 2, undefined, repeat);
  else if (key === "-") timeline.zoom(2, undefined, repeat);
  else if (key === "0") timeline.show("all");
  else if (key === " " && timeline.growing && !within("button, summary")) timeline.togglePause();
  else if (key === "Escape") actions.pin(undefined);
  else if (key === "n") {
    if (chart?.cursorTime !== undefined) actions.pin(chart.cursorTime);
    actions.addNote();
  } else return;
  event.preventDefault();
}
