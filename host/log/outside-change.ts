/** Works out what is left when another program has changed a log's file, and what must be written again. */
import { existsSync } from "node:fs";
import { byteSize } from "../io/quantities.ts";
import type { Change, LogFile } from "./file.ts";
import { filesBeside } from "./folder.ts";
import type { RecentEntries, Rescued } from "./recent-entries.ts";

/** If no copy can be found, one may still have been made elsewhere. It is taken to lack at most this much time. */
const UNCOPIED_MS = 2000;
const REPLACEMENT_WAIT_MS = 50;

export interface Assessment {
  /** The entries that no file is known to hold, as far back as memory has them. */
  readonly rescued?: Rescued;
  /** The file is still under its name, and holds nothing but what was written after it was emptied. */
  readonly isEmptied: boolean;
  readonly lossy: boolean;
  /** What happened, to follow the file's name. */
  readonly story: string;
}

export function assessChange(
  change: Change,
  file: LogFile,
  id: string,
  recent: RecentEntries,
  time: number,
): Assessment {
  if (change === "added to") return { isEmptied: false, lossy: false, story: "was written to by another program" };
  const copy = filesBeside(file.path).find((each) => each.id === id);
  if (change === "moved")
    return { isEmptied: false, lossy: false, story: `was moved${copy ? ` to ${copy.path}` : ""}` };
  const isEmptied = change === "truncated" && file.isEmptied();
  const rescued = recent.rescue((end, at) => (copy ? end > copy.size : at >= time - UNCOPIED_MS));
  const gone = (rescued?.offset ?? file.size) - (copy?.size ?? 0);
  const facts = [
    copy && `${copy.path} holds ${gone > 0 || rescued ? `its first ${byteSize(copy.size)}` : "all of it"}`,
    rescued && `its last ${byteSize(rescued.bytes.length)} are written again`,
    gone > 0 && `${byteSize(gone)} of it are gone, unless there is a copy in another folder`,
  ];
  return { rescued, isEmptied, lossy: gone > 0, story: `was ${change}: ${facts.filter(Boolean).join("; ")}` };
}

/**
 * logrotate renames a log and then creates its replacement, and reports an error if that exists already. So it is given a
 * moment. The wait blocks, since the next entry must be in a file before it is decoded.
 */
export function awaitReplacement(path: string): void {
  const nothing = new Int32Array(new SharedArrayBuffer(4));
  for (let ms = 0; ms < REPLACEMENT_WAIT_MS && !existsSync(path); ms++) Atomics.wait(nothing, 0, 0, 1);
}
