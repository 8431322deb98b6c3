/** Settings and commands by name, with plain values: what a listener offers to the command line and the dashboard. */
import type { Description } from "../wire/description.ts";
import { printable } from "./printable.ts";

export type Values = Record<string, unknown>;

export interface ControlOptions {
  /** The board's name. It is needed if there are several ports. */
  readonly device?: string;
  /** How long to wait, for the board and then for its answer; 5,000 by default. */
  readonly timeoutMs?: number;
  /** Stops the waiting. It cannot take back what has been sent. */
  readonly signal?: AbortSignal;
}

export const DEFAULT_TIMEOUT_MS = 5000;

/** The settings and commands of one board. */
export interface Offer {
  readonly device: string;
  readonly items: readonly Description[];
}

export interface Control {
  offer(options?: ControlOptions): Promise<Offer>;
  get(name: string, options?: ControlOptions): Promise<Values>;
  /** `changes` may leave out any field, at any depth. Resolves to all the values now in force. */
  set(name: string, changes: Values, options?: ControlOptions): Promise<Values>;
  call(name: string, request: Values, options?: ControlOptions): Promise<Values | undefined>;
}

/**
 * - `invalid`: a name, a field or a value is wrong. Nothing was sent.
 * - `unavailable`: the board could not be reached, or offers nothing. Nothing ran.
 * - `refused`: the board would not take the request. Nothing ran.
 * - `failed`: it ran, and the board's handler threw or its reply is of no use.
 * - `unknown`: it ran once, or not at all.
 */
export type ControlErrorCode = "invalid" | "unavailable" | "refused" | "failed" | "unknown";

/** Why `get`, `set` or `call` gave no result. */
export class ControlError extends Error {
  override readonly name = "ControlError";

  constructor(
    readonly code: ControlErrorCode,
    message: string,
  ) {
    super(printable(message));
  }
}

/** Throws an error that lists what the board has, if it has no such item. */
export function findItem({ device, items }: Offer, role: Description["role"], name: string): Description {
  const found = items.find((item) => item.role === role && item.type.name === name);
  if (found) return found;
  const names = (of: string): string =>
    items.flatMap((item) => (item.role === of ? item.type.name : [])).join(", ") || "none";
  const has = `Its settings: ${names("settings")}. Its commands: ${names("command")}.`;
  throw new ControlError("invalid", `${device} has no ${role} named "${name}". ${has}`);
}
