/** What a checkpoint holds of a board's offer and settings. Like saved-state.ts, this is part of the log format. */
export interface SavedOffers {
  run: number;
  resendBytes: number;
  revisions: [id: number, revision: number][] | null;
  descriptions: string[];
  settings: SavedSettings[];
}

export interface SavedSettings {
  id: number;
  revision: number;
  values: string;
  uptimeMs: number;
  time: number | null;
}
