/** Finds the Moddable SDK and runs its `mcconfig`. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import type { Socket } from "node:net";
import { homedir } from "node:os";
import { basename, delimiter, dirname, join, resolve } from "node:path";
import { UsageError } from "../../io/errors.ts";
import type { Project } from "./target.ts";

/** The SDK's name for a headless Linux program. Its plain `lin` is a simulator with a window. */
export const LINUX = "x-cli-lin";

/** Each family of boards, with the variable that points at its maker's SDK. */
const FAMILIES = new Map([
  ["esp32", "IDF_PATH"],
  ["nrf52", "NRF_SDK_DIR"],
  ["pico", "PICO_SDK_DIR"],
]);
const SYSTEMS: Readonly<Record<string, string>> = { darwin: "mac", win32: "win" };
const GUIDE =
  "https://github.com/Moddable-OpenSource/moddable/blob/public/documentation/Moddable%20SDK%20-%20Getting%20Started.md";

export interface Sdk {
  readonly root?: string;
  readonly mcconfig: string;
}

export function findSdk(env: NodeJS.ProcessEnv = process.env): Sdk {
  const root = env.MODDABLE ? resolve(env.MODDABLE) : undefined;
  const tools = root ? [join(root, "build", "bin", SYSTEMS[process.platform] ?? "lin", "release")] : [];
  const mcconfig = [...tools, ...(env.PATH ?? "").split(delimiter).filter(Boolean)]
    .map((folder) => join(folder, process.platform === "win32" ? "mcconfig.bat" : "mcconfig"))
    .find((path) => existsSync(path));
  if (mcconfig) return { root, mcconfig };

  let cause = "MODDABLE is not set, and mcconfig is not on the PATH";
  if (root)
    cause = existsSync(root) ? `its tools are not built: ${tools[0]} has no mcconfig` : `${root} does not exist`;
  throw new Error(
    `the Moddable SDK is missing (${cause}). It is not on npm. Get it from ` +
      `https://github.com/Moddable-OpenSource/moddable, set MODDABLE to its folder, then build its tools and install ` +
      `your board's toolchain as its guide says:\n  ${GUIDE}`,
  );
}

/** Refuses a board that Wirebind has no port for, before the SDK is even looked for. */
export function checkFamily(board: string | undefined): asserts board is string {
  if (board === LINUX || FAMILIES.has(board?.split("/")[0] ?? "")) return;
  throw new UsageError(
    `${board === undefined ? "--target moddable needs --board" : `Wirebind has no port for the board "${board}"`}. ` +
      `Name it as mcconfig does, such as esp32/nodemcu, esp32/esp32s3_cdc, pico or nrf52/xiao; ${LINUX} is a Linux program.`,
  );
}

export function checkBoard({ root }: Sdk, board: string): void {
  const [family, name] = board.split("/");
  const folder = join(root ?? "", "build", "devices", family, "targets");
  if (!root || name === undefined || !existsSync(folder)) return;
  const known = readdirSync(folder);
  if (!known.includes(name))
    throw new UsageError(`the SDK has no board ${board}. Under ${family}/ it has: ${known.join(", ")}`);
}

export interface Upload {
  readonly port?: string;
  /** Inherited by the SDK's tools, so that they stay open until the last of those has ended. */
  readonly sockets?: readonly Socket[];
}

/** A release build, always: a debug or instrumented one gives the USB port to xsbug. The SDK's output goes to stderr. */
export async function mcconfig(
  sdk: Sdk,
  project: Project,
  board: string,
  goal: string,
  upload: Upload = {},
): Promise<void> {
  const { port, sockets = [] } = upload;
  const args = ["-m", "-p", board, "-t", goal, "-o", outputOf(project), resolve(project.manifest)];
  const [family] = board.split("/");
  const env: NodeJS.ProcessEnv = {
    ...process.env,
    ...(family === "pico" && picoEnvironment()),
    // Its makefiles call the other tools by name.
    PATH: dirname(sdk.mcconfig) + delimiter + process.env.PATH,
    ...(port && { UPLOAD_PORT: port }),
  };
  // Only a shell runs a .bat file.
  const shell = process.platform === "win32";
  const quote = (text: string): string => (shell ? `"${text}"` : text);
  const child = spawn(quote(sdk.mcconfig), args.map(quote), {
    env,
    shell,
    stdio: ["ignore", 2, 2, ...(shell ? [] : sockets)],
  });
  const [status, signal] = await once(child, "exit");
  if (status === 0) return;
  const variable = FAMILIES.get(family);
  const advice =
    variable && !process.env[variable] && !existsSync(env[variable] ?? "")
      ? ` ${variable} is not set: install the board's toolchain as the SDK's documentation/devices/${family}.md says.`
      : "";
  throw new Error(
    `mcconfig ${args.join(" ")} failed (${signal ?? `exit status ${status}`}); its messages are above.${advice}`,
  );
}

/**
 * What the SDK's Pico build needs and does not ask for. Its makefile tests with `[[`, which only bash has, and its
 * default for PICO_SDK_DIR lacks a bracket.
 */
function picoEnvironment(): NodeJS.ProcessEnv {
  const { MAKEFLAGS = "", PICO_ROOT, PICO_SDK_DIR } = process.env;
  return {
    MAKEFLAGS: `${MAKEFLAGS} SHELL=bash`.trim(),
    PICO_SDK_DIR: PICO_SDK_DIR || join(PICO_ROOT || join(homedir(), "pico"), "pico-sdk"),
  };
}

function outputOf(project: Project): string {
  return resolve(dirname(project.manifest));
}

export function linuxProgram(project: Project): string {
  return join(outputOf(project), "bin", "lin", "release", basename(outputOf(project)));
}

/** The SDK links an app that imports a module it was not given. On the board, a release build then fails in silence. */
export function checkModules(project: Project, board: string): void {
  const folder = outputOf(project);
  const makefile = join(folder, "tmp", board === LINUX ? "lin" : board, "release", basename(folder), "makefile");
  if (!existsSync(makefile)) return;
  const text = readFileSync(makefile, "utf8").replaceAll("\\", "/");
  const missing = project.sdkModules.filter((name) => !text.includes(`)/${name.replace(/^(\w+):/, "~.$1/")}.xsb`));
  if (missing.length > 0) {
    throw new Error(
      `the app imports ${missing.map((name) => `"${name}"`).join(", ")}, which neither an installed package nor a manifest ` +
        `supplies for ${board}. Check the spelling, or include the module's manifest in a manifest.json beside the app.`,
    );
  }
}
