/** `flash --target moddable`: builds with the SDK, uploads with the SDK, and checks that frames arrive. */
import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { DEFAULT_BAUD } from "../../../protocol/live/serial-options.ts";
import type { Transport } from "../../../protocol/live/transport.ts";
import type { Report } from "../../../protocol/receiver/events.ts";
import { printable } from "../../../protocol/receiver/printable.ts";
import { packagePath } from "../../io/package-root.ts";
import { openListener } from "../../listen/open.ts";
import { holderOf, nextStep, watching, withReleasedPort } from "../../listen/share/borrow.ts";
import { choosePort } from "../../transport/serial/ports.ts";
import { SerialTransport } from "../../transport/serial/transport.ts";
import { refusalWarnings } from "../refusal-warnings.ts";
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
/** Long enough for a schema that was missed to come again, and for an error in the app's first timers. */
const SETTLE_MS = 2500;

export async function flashModdable(app: string, options: ModdableFlashOptions): Promise<void> {
  const { board } = options;
  const say = (line: string): void => void process.stderr.write(`${line}\n`);
  checkFamily(board);
  const sdk = findSdk();
  checkBoard(sdk, board);
  const spaced = [resolve(dirname(app)), packagePath()].find((path) => /\s/.test(path));
  if (spaced)
    throw new Error(`the SDK's makefiles cannot handle the space in "${spaced}". Move it to a path without one.`);
  const isEsp32 = board.startsWith("esp32");
  const port = isEsp32 ? await uploadPort(options.port) : options.port;
  // The folder is kept, so that only the first flash compiles the engine.
  const project = await buildProject(app, join(dirname(app), "build", "moddable"));
  say(`Building ${project.manifest} for ${board}`);
  await mcconfig(sdk, project, board, "build");
  checkModules(project, board);
  if (board === LINUX) return say(`Built ${linuxProgram(project)}. Run it with the path of a serial port.`);

  // On an ESP32, "all" would go on to open a monitor on the port.
  const goal = isEsp32 ? "deploy" : "all";
  const lent = port ?? (await choosePort().catch(() => undefined));
  await withReleasedPort(lent, say, (sockets) => mcconfig(sdk, project, board, goal, { port, sockets }));
  const path = await waitForPort(port);
  if (!path)
    return say("Uploaded, but the board's port was not found, so nothing confirms that it runs. See `wirebind ports`.");
  const held = await holderOf(path, say);
  const { device, uncaught, report } = await firstSigns(held ? watching(held) : new SerialTransport(path));
  if (uncaught) throw new Error(`the app is on the board, but it threw: ${printable(uncaught)}`);
  if (device === undefined) {
    throw new Error(
      `the upload ended, but no frames came from ${path} within ${FRAMES_MS / 1000} s. Press the board's reset button ` +
        "and run `wirebind listen`. If it stays silent, check that the app calls openLink.",
    );
  }
  const warnings = refusalWarnings(report);
  for (const warning of warnings) say(warning);
  const state = warnings.length > 0 && report.records === 0 ? "running" : "streaming";
  say(`${printable(device)} is ${state} on ${path}. ${nextStep(path, held !== undefined)}`);
}

/**
 * Settled before the compile, which takes minutes. Left to choose, the SDK fails on a folder that `-o` never makes;
 * given a port that is not there, it uploads to whichever other board it finds.
 */
async function uploadPort(named = process.env.UPLOAD_PORT): Promise<string> {
  if (!named) return choosePort();
  if (isPresent(named)) return named;
  throw new Error(`there is no port ${named}. \`wirebind ports\` lists those that there are.`);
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

interface Signs {
  device?: string;
  uncaught?: string;
  report: Report;
}

/** Listens until an error, or until a device has been heard and has had time to write its first records. */
async function firstSigns(transport: Transport): Promise<Signs> {
  const signs: Omit<Signs, "report"> = {};
  const listener = await openListener({ transports: [transport], baud: DEFAULT_BAUD });
  let timer = setTimeout(() => listener.stop(), FRAMES_MS);
  listener.subscribe((events) => {
    for (const event of events) {
      if (event.kind === "console" && event.text.includes("Uncaught")) {
        signs.uncaught ??= event.text.slice(event.text.indexOf("Uncaught"));
        listener.stop();
      } else if (event.kind === "run" && signs.device === undefined) {
        signs.device = event.device;
        clearTimeout(timer);
        timer = setTimeout(() => listener.stop(), SETTLE_MS);
      } else if (event.kind === "records") signs.device ??= event.stream.device;
    }
  });
  await listener.run().finally(() => clearTimeout(timer));
  return { ...signs, report: listener.report() };
}
