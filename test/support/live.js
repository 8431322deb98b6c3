import { startCli, until } from "./cli.js";
import { openPty } from "./pty.js";

/** Call in a `describe`: gives ptys and `listen` processes that are ended after each test, whatever its outcome. */
export function useLive() {
  const cleanups = [];
  afterEach(() => Promise.all(cleanups.splice(0).map((cleanup) => cleanup())));
  return {
    later: (cleanup) => cleanups.push(cleanup),
    async pty(options) {
      const pty = await openPty(options);
      cleanups.push(pty.close);
      return pty;
    },
    /** Resolves once stderr matches `ready`; by default, once a port is open. */
    async listen(args, { ready = /listening on/, ...options } = {}) {
      const run = startCli(["listen", ...args], options);
      cleanups.push(() => run.child.kill("SIGKILL"));
      run.says = (pattern) =>
        until(() => pattern.test(run.stderr)).catch(() =>
          Promise.reject(new Error(`${pattern} is not in: ${run.stderr}`)),
        );
      run.stop = (signal = "SIGINT") => run.child.kill(signal) && run.done;
      await run.says(ready);
      return run;
    },
  };
}
