/** All that decides what is on show lives in the URL, so that it survives a reload and the back button. */
import type { Range, StreamName } from "../api.ts";
import { type Params, urlOf } from "./client.ts";

/** A fixed range, the newest so many milliseconds, or everything. */
export type Window = Range | { readonly last: number } | "all";

export interface Route {
  /** Undefined for the overview. */
  readonly stream?: StreamName;
  /** Undefined until the view has chosen one. */
  readonly window?: Window;
}

/** Thousands of years, and still small enough to count in tenths of a millisecond. */
const MAX_MS = 1e14;

export function isFixed(window: Window | undefined): window is Range {
  return typeof window === "object" && "from" in window;
}

export function currentRoute(): Route {
  const params = new URLSearchParams(location.search);
  const [device, type] = [params.get("device"), params.get("type")];
  if (device === null || type === null) return {};
  const [from, to, last] = ["from", "to", "last"].map((name) => Number(params.get(name) ?? Number.NaN));
  const stream = { device, type };
  if (from < to && Math.max(-from, to) < MAX_MS) return { stream, window: { from, to } };
  return { stream, window: last > 0 && last < MAX_MS ? { last } : params.get("last") === "all" ? "all" : undefined };
}

export function hrefOf({ stream, window }: Route): string {
  const range: Params = window === "all" ? { last: "all" } : { ...window };
  return urlOf("/", { device: stream?.device, type: stream?.type, ...range });
}

const listeners: (() => void)[] = [];
let pending: { href: string; timer: number } | undefined;
let route = currentRoute();

/** Browsers allow a page about a hundred changes of its URL in half a minute, and a drag makes many more. */
const SETTLE_MS = 350;

export function shownRoute(): Route {
  return route;
}

/** `replace` is for the later steps of one gesture, which the back button undoes as a whole. */
export function go(to: Route, replace = false): void {
  const href = hrefOf(to);
  if (!replace) {
    settle();
    if (href !== location.pathname + location.search) history.pushState(null, "", href);
  } else pending = { href, timer: pending?.timer ?? window.setTimeout(settle, SETTLE_MS) };
  show(to);
}

function settle(): void {
  if (!pending) return;
  clearTimeout(pending.timer);
  history.replaceState(null, "", pending.href);
  pending = undefined;
}

function show(to: Route): void {
  route = to;
  for (const listener of listeners) listener();
}

export function onRoute(listener: () => void): void {
  listeners.push(listener);
}

addEventListener("popstate", () => {
  clearTimeout(pending?.timer);
  pending = undefined;
  show(currentRoute());
});

addEventListener("click", (event) => {
  const link = event.target instanceof Element ? event.target.closest("a") : null;
  if (link?.pathname !== "/" || link.hash || event.button || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  settle();
  if (link.href !== location.href) history.pushState(null, "", link.href);
  show(currentRoute());
});
