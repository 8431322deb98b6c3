/**
 * `flash --target espruino`: uploads through the REPL, checks what the board holds, and waits for frames.
 *
 * The `espruino` package (0.1.67) is not used because its upload has no checksum and sends nothing again: it types the
 * program at the REPL and takes a prompt for success, so a lost byte goes unseen. It also loads itself into globals and
 * brings a second, older serialport.
 */
import { setTimeout as sleep } from "node:timers/promises";
import { DEFAULT_BAUD } from "../../../protocol/live/serial-options.ts";
import { printable } from "../../../protocol/receiver/printable.ts";
import { Receiver } from "../../../protocol/receiver/receiver.ts";
import { Progress } from "../../io/progress.ts";
import { counted } from "../../io/quantities.ts";
import { holderOf, nextStep, withReleasedPort } from "../../listen/share/borrow.ts";
import { refusalWarnings } from "../refusal-warnings.ts";
import { byteString } from "./bytes.ts";
import { Line } from "./line.ts";
import { FIRMWARE_MODULES, STAND_IN } from "./modules.ts";
import { placeIn } from "./places.ts";
import { BoardError, FORGET_HELPERS, Repl } from "./repl.ts";
import type { EspruinoBundle } from "./target.ts";

export interface FlashOptions {
  /** By default, that of the listener that holds the port, or else the usual one. */
  readonly baud?: number;
  /** Leaves the board's flash alone, so the app is gone at the next reset. */
  readonly ram?: boolean;
  say(text: string): void;
}

const FILE = "wirebind.js";
const STORAGE = 'require("Storage")';

/** An app that hangs with the REPL parked could never be replaced, so a saved one starts only after this long. */
const BOOT_PAUSE_MS = 2000;

/** The oldest firmware that runs the generated code. */
const OLDEST = { major: 2, minor: 14 };

/** The first of the checks that device/espruino/packer.ts makes on the board. */
const IS_BARE_ARM = "!!process.memory(false).stackEndAddress";

/** The size of a piece is only ever halved, so a retry never partly overlaps a written piece. All are whole flash words. */
const LARGEST_PIECE = 192;
const SMALLEST_PIECE = 24;
/** Making room in flash may erase pages, which takes seconds on some chips. */
const ERASE_MS = 8000;
/** A module that the firmware has as JavaScript runs when it is required. */
const LOAD_MS = 1000;
const UPLOADS = 3;
const FRAMES_MS = 8000;
/** After the first heartbeat: long enough to see the first records, or the first error. */
const SETTLE_MS = 1200;
/** How much longer an app that has sent no record is watched. It may write once a second, and a heartbeat must follow. */
const FIRST_RECORD_MS = 1200;

export async function flashEspruino(bundle: EspruinoBundle, path: string, options: FlashOptions): Promise<void> {
  const { say } = options;
  const held = await holderOf(path, say);
  const baud = options.baud ?? held?.baud ?? DEFAULT_BAUD;
  const onOwnPort = async (): Promise<void> => flashOver(await Line.open(path, baud, say), bundle, options);
  if (!held) return onOwnPort();
  try {
    if (held.baud && held.baud !== baud) await withReleasedPort(path, say, onOwnPort);
    else await flashOver(await Line.borrow(path, baud, held, say), bundle, options);
  } finally {
    held.remote.close();
  }
}

async function flashOver(line: Line, bundle: EspruinoBundle, options: FlashOptions): Promise<void> {
  const { say, ram } = options;
  try {
    const repl = new Repl(line);
    say(`Connecting to ${line.path}`);
    await repl.enter(say);
    const objection = await objectionOf(repl, bundle);
    if (objection) {
      await repl.attempt("setTimeout(load,20)"); // starts the app that the board has saved, if any
      throw new Error(`${objection} Nothing saved on the board was changed.`);
    }
    const program = Buffer.from((await repl.evaluate(IS_BARE_ARM)) === "true" ? bundle.code : await bundle.plainCode());
    say(`Uploading ${counted(program.length, "byte")} to ${ram ? "RAM" : "flash"}`);
    await upload(repl, program, ram);
    if (!ram) await install(repl);
    await repl.evaluate(() => `setTime(${Date.now() / 1000})`);
    const resent = repl.retries ? `; ${counted(repl.retries, "garbled line")} sent again` : "";
    say(`Verified by checksum${ram ? "" : " and saved"}, and the clock is set${resent}`);
    await start(repl, line, bundle, options);
  } catch (error) {
    if (!(error instanceof BoardError)) throw error;
    const advice = ram
      ? "Its RAM may be too small: leave out --ram."
      : "Its Storage may be full: erase files there, or use --ram.";
    throw new Error(`the board could not take the program: ${printable(error.message)}. ${advice}`);
  } finally {
    await line.close();
  }
}

/** Why this board cannot run the app, if it cannot. It is asked before anything is erased. */
async function objectionOf(repl: Repl, { boardModules }: EspruinoBundle): Promise<string | undefined> {
  const version = await repl.evaluate("process.version");
  const [major, minor] = /^(\d+)v(\d+)/.exec(version)?.slice(1).map(Number) ?? [];
  if (major < OLDEST.major || (major === OLDEST.major && minor < OLDEST.minor)) {
    return (
      `the board runs Espruino ${printable(version)}, and Wirebind needs ${OLDEST.major}v${OLDEST.minor} or later. ` +
      "Update its firmware from https://www.espruino.com/Download."
    );
  }
  for (const { name, place } of boardModules) {
    if (await hasModule(repl, name)) continue;
    const cure =
      FIRMWARE_MODULES.has(name) && name !== STAND_IN
        ? "It is part of the firmware of other boards."
        : `Run \`wirebind add ${name}\` in the app's folder, and flash again.`;
    return `${place}: the app requires ${name}, which is neither in its folder nor on the board. ${cure}`;
  }
  return undefined;
}

/** A module in Storage is only looked for, since it would run if it were required. */
async function hasModule(repl: Repl, name: string): Promise<boolean> {
  try {
    await repl.evaluate(`${STORAGE}.read("${name}")||require("${name}"),0`, LOAD_MS);
    return true;
  } catch (error) {
    if (error instanceof BoardError) return false;
    throw error;
  }
}

async function upload(repl: Repl, program: Buffer, ram = false): Promise<void> {
  const progress = new Progress(program.length);
  let size = LARGEST_PIECE;
  for (let uploads = 0; uploads < UPLOADS; uploads++) {
    for (const step of ram ? intoRam(program.length) : intoFlash(program.length)) await slowly(repl, step);
    for (let at = 0, tries = 0; at < program.length; ) {
      const piece = program.subarray(at, at + size);
      const code = `P(${byteString(piece)},${at})`;
      if ((await repl.attempt(code)) !== undefined) {
        at += piece.length;
        tries = 0;
        progress.update(at);
      } else {
        repl.checkAlive(++tries);
        if (tries % 2 === 0) size = Math.max(SMALLEST_PIECE, size / 2);
      }
    }
    progress.clear();
    const held = await slowly(repl, ram ? "H(B=E.toString(B))" : `H(S.read(F))`);
    if (Number(held) === repl.checksum(program)) return;
  }
  throw new Error(
    `after ${UPLOADS} uploads the board still holds other bytes than it was sent. Its memory may be faulty.`,
  );
}

/** Each step may run twice, if its answer is lost. `P` stores one piece. */
function intoRam(length: number): string[] {
  return [`B=0,B=new Uint8Array(${length}),B.length`, "P=B.set.bind(B),0"];
}

function intoFlash(length: number): string[] {
  return [
    `S=${STORAGE},F="${FILE}",L=${length}`,
    // First of all, so that an upload that is cut short leaves nothing to run at power-up.
    'E.setBootCode(),S.erase(".varimg"),S.erase(F)',
    "Q=function(d,a){S.write(F,d,a,L)},0",
    "P=function(d,a){S.read(F,a,d.length)==d||Q(d,a)},0",
  ];
}

/**
 * While nobody reads USB the firmware moves its console to a UART, where the link would follow it and wait for every byte.
 * So a board that was flashed over USB starts its app there, unless that could take the console from Bluetooth.
 */
async function bootCodeOf(repl: Repl): Promise<string> {
  const onUsb = (await repl.evaluate('E.getConsole()=="USB"&&!global.Bluetooth')) === "true";
  return `setTimeout('${onUsb ? "USB.setConsole();" : ""}eval(${STORAGE}.read("${FILE}"))',${BOOT_PAUSE_MS})`;
}

async function install(repl: Repl): Promise<void> {
  const bootCode = await bootCodeOf(repl);
  // In pieces, as short lines get through where long ones do not.
  const parts = bootCode.match(/.{1,24}/g) ?? [];
  await repl.evaluate("B=[],0");
  for (const [index, part] of parts.entries()) await repl.evaluate(`B[${index}]=${JSON.stringify(part)},0`);
  await slowly(repl, 'E.setBootCode(B.join(""))');
  if (Number(await repl.evaluate('H(S.read(".bootcde")||"")')) !== repl.checksum(Buffer.from(bootCode))) {
    throw new BoardError("its boot code was not saved");
  }
}

/** For code that may take seconds. The wait grows with each try, so that a lost line seldom costs as much. */
async function slowly(repl: Repl, code: string): Promise<string> {
  for (let tries = 0; ; tries++) {
    const answer = await repl.attempt(code, Math.min(ERASE_MS, 50 * tries ** 2));
    if (answer !== undefined) return answer;
    repl.checkAlive(tries);
  }
}

async function start(repl: Repl, line: Line, bundle: EspruinoBundle, { ram, say }: FlashOptions): Promise<void> {
  const receiver = new Receiver();
  const types = new Set<string>();
  let device: string | undefined;
  let uncaught: string | undefined;
  let place: string | undefined;
  line.tap = (bytes) => {
    receiver.push(bytes);
    for (const event of receiver.take()) {
      if (event.kind === "run") device = event.device;
      if (event.kind === "records") types.add(event.stream.type.name);
      if (event.kind === "console" && event.text.includes("Uncaught")) uncaught ??= event.text;
      if (event.kind === "console" && uncaught) place ??= placeIn(event.text);
    }
  };
  const wait = async (ms: number, done: () => boolean): Promise<void> => {
    for (const deadline = Date.now() + ms; !done() && Date.now() < deadline; await sleep(20)) await line.mend();
  };

  // `load` starts the app as a power-up does, which proves that the saved copy runs.
  if (ram) await repl.evaluate(`G="${FORGET_HELPERS}",0`);
  const code = ram ? 'setTimeout(G+";delete B;delete P;delete G;delete S",20),setTimeout(B,40)' : "setTimeout(load,20)";
  // A saved app pauses first, which leaves the time to keep this last answer out of a listener's log too.
  if (ram) line.announceStart();
  const launch = (): Promise<string | undefined> => repl.attempt(code).finally(() => line.announceStart());
  for (let tries = 0; device === undefined && (await launch()) === undefined; tries++) {
    repl.checkAlive(tries);
    await wait(BOOT_PAUSE_MS + SETTLE_MS, () => device !== undefined); // it may be only the answer that was lost
    uncaught = undefined;
  }
  await wait(BOOT_PAUSE_MS + FRAMES_MS, () => device !== undefined || uncaught !== undefined);
  await wait(SETTLE_MS, () => uncaught !== undefined || (types.size > 0 && types.size >= bundle.records.length));
  const warnings = (): string[] => refusalWarnings(receiver.report());
  await wait(FIRST_RECORD_MS, () => uncaught !== undefined || types.size > 0 || warnings().length > 0);

  if (uncaught) {
    await wait(SETTLE_MS, () => place !== undefined);
    const error = uncaught.slice(uncaught.indexOf("Uncaught"));
    throw new Error(`the app is on the board, but it threw: ${error}${place ? ` at ${place}` : ""}`);
  }
  if (device !== undefined) {
    for (const warning of warnings()) say(warning);
    const seen = types.size ? ` (${printable([...types].join(", "))})` : "";
    say(
      `${printable(device)} is ${types.size === 0 && warnings().length > 0 ? "running" : "streaming"} on ${line.path}${seen}. ${nextStep(line.path, line.isBorrowed)}`,
    );
  } else if (bundle.words.has("port")) {
    say(`The app has started, and sends no frames on ${line.path}. Listen on the port that it gives to openLink.`);
  } else {
    throw new Error(
      `the app is on the board, but no frames came within ${FRAMES_MS / 1000} s. Check that it calls openLink; ` +
        `\`wirebind listen ${line.path}\` shows what it prints.`,
    );
  }
}
