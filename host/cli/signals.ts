/** Calls `stop` on the first Ctrl-C, SIGTERM or hang-up; a second one ends the process. Returns what undoes this. */
export function onStopSignal(stop: () => void): () => void {
  const names = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
  const undo = (): void => {
    for (const name of names) process.off(name, handle);
  };
  const handle = (): void => {
    // npx passes on the Ctrl-C that the terminal has already sent, so a repeat that follows at once is the same one.
    setTimeout(undo, 500).unref();
    stop();
  };
  for (const name of names) process.on(name, handle);
  return undo;
}
