/** Where a user's listeners can be found: a folder that only that user may enter, with one socket for each. */
import { randomBytes } from "node:crypto";
import { lstatSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { homedir } from "node:os";
import { basename, join, resolve } from "node:path";
import { codeOf, fileError } from "../../io/errors.ts";

export const IS_WINDOWS = process.platform === "win32";

const ENTRY = /^(\d+)-[0-9a-f]{8}$/;
/** What macOS allows. Node cuts a longer path short without a word, which could put the socket outside the folder. */
const MAX_ADDRESS_BYTES = 103;
const CURE = "Set WIREBIND_RUNTIME_DIR to a folder of your own, for every wirebind command.";

/** Not XDG_RUNTIME_DIR or TMPDIR: a service, cron and a login shell of one user each see other values of those. */
export function runtimeFolder(env: NodeJS.ProcessEnv = process.env): string {
  if (env.WIREBIND_RUNTIME_DIR) return resolve(env.WIREBIND_RUNTIME_DIR);
  return IS_WINDOWS ? join(homedir(), "AppData", "Local", "wirebind") : `/tmp/wirebind-${process.geteuid?.()}`;
}

/** A path for a new listener's socket. Makes the folder, and throws if it is not private. */
export function newEntry(folder: string): string {
  const entry = join(folder, `${process.pid}-${randomBytes(4).toString("hex")}`);
  if (!IS_WINDOWS && Buffer.byteLength(entry) > MAX_ADDRESS_BYTES) {
    throw new Error(`${folder} is too long a path for a socket. Set WIREBIND_RUNTIME_DIR to a shorter one.`);
  }
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new Error(`${fileError("make", folder, error).message}. ${CURE}`);
  }
  checkPrivate(folder);
  return entry;
}

/** Windows has named pipes, to which by default only their maker and administrators may write. A file stands for each. */
export function addressOf(entry: string): string {
  return IS_WINDOWS ? `\\\\.\\pipe\\wirebind-${basename(entry)}` : entry;
}

/** Connects to every listener, and removes what killed ones have left. Throws if the folder is not private. */
export async function connectToAll(folder: string): Promise<{ pid: number; socket: Socket }[]> {
  if (!lstatSync(folder, { throwIfNoEntry: false })) return [];
  checkPrivate(folder);
  const found = readdirSync(folder).map(async (name) => {
    const pid = Number(ENTRY.exec(name)?.[1]);
    const socket = pid ? await connectTo(join(folder, name), pid) : undefined;
    return socket ? [{ pid, socket }] : [];
  });
  return (await Promise.all(found)).flat();
}

async function connectTo(entry: string, pid: number): Promise<Socket | undefined> {
  try {
    // Anyone may take the name of a pipe whose maker has gone. This throws unless the maker lives, and is ours.
    if (IS_WINDOWS) process.kill(pid, 0);
    return await new Promise((resolve, reject) => {
      const socket = connect(addressOf(entry), () => resolve(socket)).on("error", reject);
    });
  } catch (error) {
    if (["ECONNREFUSED", "ENOENT", "ESRCH"].includes(codeOf(error) ?? "")) rmSync(entry, { force: true });
    return undefined;
  }
}

/** Whoever can enter the folder can command the boards, and whoever owns it can pose as a listener. */
function checkPrivate(folder: string): void {
  if (IS_WINDOWS) return;
  const stats = lstatSync(folder);
  if (!stats.isDirectory()) throw new Error(`${folder} is a link or a file, and not a folder. ${CURE}`);
  if (stats.uid !== process.geteuid?.()) throw new Error(`${folder} belongs to another user. ${CURE}`);
  if (stats.mode & 0o077) throw new Error(`${folder} is open to other users. Close it with \`chmod 700 ${folder}\`.`);
}
