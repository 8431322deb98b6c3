import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** The memory that survives a collection. */
export function retainedBytes() {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  collect();
  collect(); // buffers are freed a collection later than their owners
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}
