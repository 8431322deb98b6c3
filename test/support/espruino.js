/** The real Espruino interpreter: its Linux build, and its Cortex-M firmware under QEMU. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { basename, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { until } from "./cli.js";
import { tempDir } from "./paths.js";

export const { ESPRUINO_BIN, ESPRUINO_FIRMWARE, ESPRUINO_RELEASES, ESPRUINO_OLD_FIRMWARE } = process.env;

/** The image that `startCortex` boots. */
let firmware = ESPRUINO_FIRMWARE;

/** Declares the same tests for ESPRUINO_FIRMWARE and for each image in the folder ESPRUINO_RELEASES. */
export function onEachFirmware(title, declare) {
  onFirmware(`${title} on Espruino for Cortex-M (ESPRUINO_FIRMWARE)`, ESPRUINO_FIRMWARE, declare);
  if (!ESPRUINO_RELEASES) return onFirmware(`${title} on each release (ESPRUINO_RELEASES)`, undefined, declare);
  const files = readdirSync(ESPRUINO_RELEASES).filter((file) => /\.(bin|elf)$/.test(file));
  if (files.length === 0) throw new Error(`ESPRUINO_RELEASES: ${ESPRUINO_RELEASES} holds no .bin or .elf image`);
  for (const file of files.sort()) {
    const name = basename(file).replace(/\.\w+$/, "");
    onFirmware(`${title} on Espruino ${name} (ESPRUINO_RELEASES)`, join(ESPRUINO_RELEASES, file), declare);
  }
}

/** Declares tests whose Cortex-M board runs this image. Without one they are skipped. */
export function onFirmware(title, image, declare) {
  (image ? describe : describe.skip)(title, () => {
    before(() => {
      firmware = image;
    });
    after(() => {
      firmware = ESPRUINO_FIRMWARE;
    });
    declare();
  });
}

/** Spare flash of the STM32F405, above the firmware and below its Storage. */
const PROGRAM_ADDRESS = 0x08060000;
export const DATA_ADDRESS = 0x08070000;

function start(program, args, cwd) {
  const child = spawn(program, args, { cwd, stdio: ["pipe", "pipe", "ignore"] });
  const closed = once(child, "close");
  const kill = () => child.kill("SIGKILL");
  process.on("exit", kill);
  child.on("exit", () => process.off("exit", kill));
  return Object.assign(portOf(child.stdout, child.stdin), {
    child,
    async stop() {
      kill();
      await closed;
    },
  });
}

/** A serial port of a board: all the `bytes` that it has sent, and a way to `type` at it. */
function portOf(output, input) {
  const chunks = [];
  output.on("data", (chunk) => chunks.push(chunk));
  input.on("error", () => {}); // a test may type at a board that has just been stopped
  return {
    get bytes() {
      if (chunks.length !== 1) chunks.splice(0, chunks.length, Buffer.concat(chunks));
      return chunks[0];
    },
    // QEMU's USART loses input that comes fast.
    async type(text, msPerByte = 20) {
      for (const byte of Buffer.from(text, "latin1")) {
        input.write(Buffer.of(byte));
        await sleep(msPerByte);
      }
    },
  };
}

/** The Linux build, running `code`; without it, at its REPL after a power-up. Its flash is a file in `cwd`. */
export function startLinux(code, cwd = tempDir()) {
  if (code !== undefined) writeFileSync(join(cwd, "main.js"), code);
  return start(ESPRUINO_BIN, code === undefined ? [] : ["main.js"], cwd);
}

/**
 * The firmware at its REPL, on Serial1. `more` UARTs, from Serial2 on, are the board's `uarts`. Its clock counts
 * instructions and skips idle time, unless it is to keep `realTime`.
 */
export async function bootCortex({ dir = tempDir(), args = [], more = 0, realTime = false } = {}) {
  const paths = Array.from({ length: more }, (_, i) => join(dir, `uart${i}`));
  const uarts = paths.map(async (path) => {
    const server = createServer().listen(path).unref();
    const [socket] = await once(server, "connection");
    server.close();
    return portOf(socket, socket);
  });
  const board = start(
    "qemu-system-arm",
    [
      ...["-M", "netduinoplus2", "-display", "none", "-monitor", "none", "-kernel", firmware],
      ...(realTime ? [] : ["-icount", "shift=0,sleep=off"]),
      ...["-chardev", "stdio,id=usart,signal=off", "-serial", "chardev:usart"],
      ...paths.flatMap((path) => ["-serial", `unix:${path}`]),
      ...args,
    ],
    dir,
  );
  await until(() => /\n(\r|.\[J)*>/.test(board.bytes.toString("latin1")));
  return Object.assign(board, { uarts: await Promise.all(uarts) });
}

/** The firmware, running `code` from flash as a saved app does, with `data` at DATA_ADDRESS. */
export async function startCortex(code, data = "-", options = {}) {
  const dir = tempDir();
  writeFileSync(join(dir, "main.js"), code);
  writeFileSync(join(dir, "data"), data);
  const args = [
    ...["-device", `loader,file=main.js,addr=${PROGRAM_ADDRESS},force-raw=on`],
    ...["-device", `loader,file=data,addr=${DATA_ADDRESS},force-raw=on`],
  ];
  const board = await bootCortex({ ...options, dir, args });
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
    const text = board.bytes.toString("latin1");
    const last = /Uncaught[\s\S]{0,400}/.exec(text)?.[0] ?? text.slice(-400);
    throw new Error(`the board never printed ${marker}; it ended with ${last}`);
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
export async function footprintOf(type, batch, engine, { options = "", body = "", types = {}, native } = {}) {
  const report = 'setTimeout(() => print("cells " + process.memory().usage + " END"), 30);';
  const sources = [
    `import { every, openLink } from "wirebind/device";
     import { ${["Type", ...Object.keys(types)]} } from "./app.records";
     const link = openLink({ name: "board", ${options} }), stream = link.stream(Type, { batch: ${batch} });
     ${body}
     const reading = Type.create();
     every(1, () => stream.write(reading));`,
    `const reading = ${JSON.stringify(type.create())}; setInterval(() => reading.x, 1);`,
  ];
  const [ours, bare] = await Promise.all(
    sources.map(async (source) => {
      const { code } = await compileEspruino({ source: source + report, types: { Type: type, ...types } }, { native });
      const output = engine && (await outputUntil(await startOn(engine, code), " END"));
      return { bytes: Buffer.byteLength(code), cells: output && Number(/cells (\d+) END/.exec(output)[1]) };
    }),
  );
  return { codeBytes: ours.bytes - bare.bytes, cells: engine ? ours.cells - bare.cells : undefined };
}
