// Runs the XS test host on an emulated Cortex-M3, where the meter counts instructions.
import { execFile, spawnSync } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { root } from "../../test/support/paths.js";
import { compileHost } from "../../test/support/xs/engine.js";
import { parseReports, prepareXs } from "../../test/support/xs/run.js";

const QEMU = "qemu-system-arm";

/** -Os is what the Moddable SDK builds with for its boards. */
export const CORTEX_M = {
  cc: "arm-none-eabi-gcc",
  flags: ["-Os", "-mcpu=cortex-m3", "-mthumb", "-DBARE_METAL"],
  defines: ["-DHEAP_KB=256", "-ffunction-sections", "-fdata-sections"],
  link: ["--specs=rdimon.specs", "-Wl,--section-start=.vectors=0"],
  sources: [join(root, "bench/support/cortex-m.c")],
};

export function hasCortexM() {
  return [CORTEX_M.cc, QEMU].every((tool) => spawnSync(tool, ["--version"]).status === 0);
}

/** As `runOnXs`. */
export async function runOnCortexM(app, input) {
  const [host, paths] = await Promise.all([compileHost(CORTEX_M), prepareXs(app, input)]);
  const semihosting = ["enable=on", "target=native", ...["host", ...paths].map((arg) => `arg=${arg}`)].join(",");
  const machine = ["-M", "mps2-an385", "-icount", "shift=0", "-nodefaults", "-nic", "none", "-display", "none"];
  const { stdout, stderr } = await promisify(execFile)(
    QEMU,
    [...machine, "-semihosting-config", semihosting, "-kernel", host],
    {
      encoding: "buffer",
      maxBuffer: 2 ** 28,
      timeout: 120000,
    },
  );
  // QEMU's own warnings share the stream.
  return { bytes: stdout, reports: parseReports(stderr.toString().replace(/^qemu-system-arm: .*$/gm, "")) };
}
