/** `flash --target moddable`: builds with the SDK, uploads with the SDK, and checks that frames arrive. */
import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { packagePath } from "../../io/package-root.ts";
import { connect } from "../../listen/connect.ts";
import { choosePort } from "../../transport/serial/ports.ts";
import { checkBoard, checkFamily, checkModules, findSdk, LINUX, linuxProgram, mcconfig } from "./sdk.ts";
import { buildProject } from "./target.ts";

export interface ModdableFlashOptions {
  readonly board?: string;
  readonly port?: string;
}

/** A board with native USB leaves the bus while it restarts. */
const RETURN_MS = 5000;
/** Its first frames go out before the port is open again, and a heartbeat follows within a few seconds. */
const FRAMES_MS = 10000;

export async function flashModdable(app: string, { board, port }: ModdableFlashOptions): Promise<void> {
  const say = (line: string): void => void process.stderr.write(`${line}\n`);
  checkFamily(board);
  const sdk = findSdk();
  checkBoard(sdk, board);
  const spaced = [resolve(dirname(app)), packagePath()].find((path) => /\s/.test(path));
  if (spaced)
    throw new Error(`the SDK's makefiles cannot handle the space in "${spaced}". Move it to a path without one.`);
  // Given a port that is not there, the SDK would upload to whichever other board it finds.
  if (board.startsWith("esp32") && port && !isPresent(port)) {
    throw new Error(`there is no port ${port}. \`wirebind ports\` lists those that there are.`);
  }
  // The folder is kept, so that only the first flash compiles the engine.
  const project = await buildProject(app, join(dirname(app), "build", "moddable"));
  say(`Building ${project.manifest} for ${board}`);
  await mcconfig(sdk, project, board, "build");
  checkModules(project, board);
  if (board === LINUX) return say(`Built ${linuxProgram(project)}. Run it with the path of a serial port.`);

  // On an ESP32, "all" would go on to open a monitor on the port.
  await mcconfig(sdk, project, board, board.startsWith("esp32") ? "deploy" : "all", port);
  const path = await waitForPort(port);
  if (!path)
    return say("Uploaded, but the board's port was not found, so nothing confirms that it runs. See `wirebind ports`.");
  const device = await firstDevice(path);
  if (device === undefined) {
    throw new Error(
      `the upload ended, but no frames came from ${path} within ${FRAMES_MS / 1000} s. Press the board's reset button ` +
        "and run `wirebind listen`. If it stays silent, check that the app calls openLink and throws no exception.",
    );
  }
  say(`${device} is streaming on ${path}. Next: wirebind listen ${path}`);
}

/** A COM port is not a file, so there it is taken on trust. */
function isPresent(port: string): boolean {
  return process.platform === "win32" || existsSync(port);
}

async function waitForPort(named: string | undefined): Promise<string | undefined> {
  for (const deadline = Date.now() + RETURN_MS; Date.now() < deadline; await sleep(100)) {
    const path = named ?? (await choosePort().catch(() => undefined));
    if (path && isPresent(path)) return path;
  }
  return undefined;
}

/** The name of the first device heard on a port, or undefined if none is. */
async function firstDevice(path: string): Promise<string | undefined> {
  let device: string | undefined;
  const connection = connect(path, {
    signal: AbortSignal.timeout(FRAMES_MS),
    onNotice(notice) {
      if (notice.kind !== "run") return;
      device = notice.device;
      void connection.close().catch(() => {}); // the loop below reports any error
    },
  });
  for await (const [first] of connection.batches()) return first.device;
  return device;
}
