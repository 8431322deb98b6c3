/** The real Espruino interpreter: its Linux build, and its Cortex-M firmware under QEMU. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { until } from "./cli.js";
import { tempDir } from "./paths.js";

export const { ESPRUINO_BIN, ESPRUINO_FIRMWARE } = process.env;

/** Spare flash of the STM32F405, above the firmware and below its Storage. */
const PROGRAM_ADDRESS = 0x08060000;
export const DATA_ADDRESS = 0x08070000;

function start(program, args, cwd) {
  const child = spawn(program, args, { cwd, stdio: ["pipe", "pipe", "ignore"] });
  const closed = once(child, "close");
  const kill = () => child.kill("SIGKILL");
  process.on("exit", kill);
  child.on("exit", () => process.off("exit", kill));
  const chunks = [];
  child.stdout.on("data", (chunk) => chunks.push(chunk));
  child.stdin.on("error", () => {}); // a test may type at a board that has just been stopped
  return {
    child,
    get bytes() {
      if (chunks.length !== 1) chunks.splice(0, chunks.length, Buffer.concat(chunks));
      return chunks[0];
    },
    async stop() {
      kill();
      await closed;
    },
  };
}

/** The Linux build, running `code`; without it, at its REPL after a power-up. Its flash is a file in `cwd`. */
export function startLinux(code, cwd = tempDir()) {
  if (code !== undefined) writeFileSync(join(cwd, "main.js"), code);
  return start(ESPRUINO_BIN, code === undefined ? [] : ["main.js"], cwd);
}

/** The firmware, running `code` from flash as a saved app does, with `data` at DATA_ADDRESS. */
export async function startCortex(code, data = "-") {
  const dir = tempDir();
  writeFileSync(join(dir, "main.js"), code);
  writeFileSync(join(dir, "data"), data);
  const board = start(
    "qemu-system-arm",
    [
      ...["-M", "netduinoplus2", "-display", "none", "-monitor", "none", "-icount", "shift=0,sleep=off"],
      ...["-chardev", "stdio,id=usart,signal=off", "-serial", "chardev:usart", "-kernel", ESPRUINO_FIRMWARE],
      ...["-device", `loader,file=main.js,addr=${PROGRAM_ADDRESS},force-raw=on`],
      ...["-device", `loader,file=data,addr=${DATA_ADDRESS},force-raw=on`],
    ],
    dir,
  );
  // QEMU's USART loses input that comes fast.
  board.type = async (text) => {
    for (const byte of Buffer.from(text, "latin1")) {
      board.child.stdin.write(Buffer.of(byte));
      await sleep(20);
    }
  };
  await until(() => /\n(\r|.\[J)*>/.test(board.bytes.toString("latin1")));
  for (const character of `eval(E.memoryArea(${PROGRAM_ADDRESS},${Buffer.byteLength(code)}))`) {
    const seen = board.bytes.length;
    board.child.stdin.write(character);
    await until(() => board.bytes.length > seen);
  }
  board.child.stdin.write("\r");
  return board;
}

/** Everything that a board sends until it prints `marker`. */
export async function outputUntil(board, marker, deadlineMs) {
  try {
    await until(() => board.bytes.includes(marker) || board.child.exitCode !== null, deadlineMs);
  } catch {
    throw new Error(`the board never printed ${marker}; it ended with ${board.bytes.toString("latin1").slice(-400)}`);
  } finally {
    await board.stop();
  }
  return board.bytes;
}

/** Starts `code` on "linux" or on "cortex". */
export async function startOn(engine, code, data) {
  return engine === "linux" ? startLinux(code) : startCortex(code, data);
}

/** What a link with one stream adds to an app that has the same timer and object. Cells need an `engine`. */
export async function footprintOf(type, batch, engine) {
  const report = 'setTimeout(() => print("cells " + process.memory().usage + " END"), 30);';
  const sources = [
    `import { every, openLink } from "wirebind/device";
     import { Type } from "./app.records";
     const stream = openLink({ name: "board" }).stream(Type, { batch: ${batch} });
     const reading = Type.create();
     every(1, () => stream.write(reading));`,
    `const reading = ${JSON.stringify(type.create())}; setInterval(() => reading.x, 1);`,
  ];
  const [ours, bare] = await Promise.all(
    sources.map(async (source) => {
      const { code } = await compileEspruino({ source: source + report, types: { Type: type } });
      const output = engine && (await outputUntil(await startOn(engine, code), " END"));
      return { bytes: Buffer.byteLength(code), cells: output && Number(/cells (\d+) END/.exec(output)[1]) };
    }),
  );
  return { codeBytes: ours.bytes - bare.bytes, cells: engine ? ours.cells - bare.cells : undefined };
}
