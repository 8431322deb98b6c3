import type { Range, State } from "../api.ts";

/** What fills the page's main column. */
export interface View {
  readonly element: HTMLElement;
  /** The times on show, if it has a time axis. */
  readonly range?: Range;
  /** The state or the URL has changed. */
  update(state: State): void;
  /** The notes or the theme have changed. */
  redraw?(): void;
  stop(): void;
}
