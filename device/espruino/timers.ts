/** With no argument, Espruino's `clearInterval` and `clearTimeout` clear every timer. The link's must outlive that. */

interface Timer {
  /** The firmware's: it debounces a watch, and is never cleared with the rest. */
  watch?: unknown;
  /** Ours. */
  link?: boolean;
}

declare const global: Record<string, unknown>;
/** Set by the build if the app may make such a call. */
declare const APP_CLEARS_TIMERS: boolean;

/** The interpreter's own list, by the timers' numbers. */
function timers(): Record<string, Timer> {
  return (global[String.fromCharCode(0xff)] as { timers: Record<string, Timer> }).timers;
}

/** Takes and returns the number of each timer that the link sets. In other apps the build removes the call. */
export function spared<Id>(id: Id): Id {
  if (APP_CLEARS_TIMERS) timers()[id as string].link = true;
  return id;
}

if (APP_CLEARS_TIMERS) {
  const clear = clearTimeout;
  global.clearInterval = global.clearTimeout = function (): void {
    // biome-ignore lint/complexity/noArguments: Espruino counts a declared parameter as given
    if (arguments.length) clear(arguments[0]);
    else for (const key of Object.keys(timers())) if (!timers()[key].link && !timers()[key].watch) clear(+key);
  };
}
