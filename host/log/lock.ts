/** Keeps two writers off one file. The kernel holds the lock, so it goes with the process however that ends. */
import { once } from "node:events";
import { closeSync, constants, fstatSync, openSync } from "node:fs";
import { createServer } from "node:net";
import { codeOf } from "../io/errors.ts";

/** The BSDs, macOS among them, can lock a file as they open it. Node has no name for the flag. */
const O_EXLOCK = 0x20;

/** Resolves to the function that releases the lock, or to undefined if another writer has it. */
export async function lockFile(path: string, fd: number): Promise<(() => void) | undefined> {
  try {
    if (process.platform !== "linux" && process.platform !== "win32") {
      const locked = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | O_EXLOCK);
      return () => closeSync(locked);
    }
    // A name that only one process can hold, made from the file's identity so that links to it share the lock.
    const { dev, ino } = fstatSync(fd, { bigint: true });
    const name = `${process.platform === "linux" ? "\0" : "\\\\.\\pipe\\"}wirebind-log-${dev}-${ino}`;
    const server = createServer((socket) => socket.destroy()).unref();
    await once(server.listen({ path: name, exclusive: true }), "listening");
    return () => server.close();
  } catch (error) {
    if (codeOf(error) === "EADDRINUSE" || codeOf(error) === "EAGAIN") return undefined;
    throw error;
  }
}
