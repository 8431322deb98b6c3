/**
 * Talks to the server. The page asks again only when it has drawn the last answer, so a slow browser gets fewer
 * answers and nothing piles up, and reconnecting is no more than asking again.
 */
import type { Detail } from "../api.ts";

export type Params = Readonly<Record<string, string | number | undefined>>;

/** The server has answered, with a refusal. */
export class Refusal extends Error {
  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message);
  }
}

/** It could not be reached, or the question was withdrawn. */
class NoAnswer extends Error {}

export function urlOf(path: string, params: Params): string {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(params)) if (value !== undefined) query.set(name, String(value));
  return query.size > 0 ? `${path}?${query}` : path;
}

export async function ask<T>(path: string, params: Params = {}, init: RequestInit = {}): Promise<T> {
  const fail = (): Promise<never> => Promise.reject(new NoAnswer("Wirebind is not answering."));
  const response = await fetch(urlOf(path, params), init).catch(fail);
  if (!response.ok) throw new Refusal((await response.text().catch(fail)).trim(), response.status);
  return response.json().catch(fail);
}

export function tell<T>(method: string, path: string, params: Params, body?: object, signal?: AbortSignal): Promise<T> {
  return ask(path, params, {
    method,
    signal,
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  });
}

const PATIENCE_MS = 5000;

/** For a question that memory can answer. A connection that hangs counts as one that has failed. */
export function promptly(): RequestInit {
  return { signal: AbortSignal.timeout(PATIENCE_MS) };
}

/** A rough answer that is replaced sooner than this would only be a flicker. */
const FLICKER_MS = 200;

/** Shows what memory has, and then, if `exact`, what the log adds to it. */
export async function askTwice<T extends { readonly detail: Detail }>(
  path: string,
  params: Params,
  { exact, signal }: { exact: boolean; signal: AbortSignal },
  show: (answer: T) => void,
): Promise<void> {
  let answer = await ask<T>(path, params, promptly());
  const timer = setTimeout(show, FLICKER_MS, answer);
  try {
    if (exact && answer.detail === "more") answer = await ask<T>(path, { ...params, exact: 1 }, { signal });
  } finally {
    clearTimeout(timer);
    show(answer);
  }
}

const RETRY_MS = 1000;

/** Runs `load` again and again, one at a time, while the page can be seen. */
export class Poller {
  private stale = new AbortController();
  private stopped = false;
  private wake = (): void => {};

  /** `load` resolves to the milliseconds to wait; Infinity waits for `refresh`. */
  constructor(private readonly load: (stale: AbortSignal) => Promise<number>) {
    queueMicrotask(() => this.run());
  }

  refresh(): void {
    this.stale.abort();
    this.wake();
  }

  stop(): void {
    this.stopped = true;
    this.refresh();
  }

  private async run(): Promise<void> {
    while (!this.stopped) {
      this.stale = new AbortController();
      const delay = await this.load(this.stale.signal).catch((error) => {
        if (!(error instanceof NoAnswer || error instanceof Refusal)) reportError(error);
        return RETRY_MS;
      });
      await new Promise<void>((resolve) => {
        const timer = Number.isFinite(delay) ? setTimeout(resolve, delay) : undefined;
        this.wake = () => {
          clearTimeout(timer);
          resolve();
        };
        if (this.stale.signal.aborted) this.wake();
      });
      await new Promise(requestAnimationFrame); // which never comes in a hidden tab
    }
  }
}
