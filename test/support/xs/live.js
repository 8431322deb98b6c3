// A board on real XS that a test talks to while it runs: in steps of simulated time, or in real time on a pty.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { tempDir } from "../paths.js";
import { compileHost } from "./engine.js";
import { prepareXs } from "./run.js";

/** As in host.c and board.js. */
const [SENT, REPORT] = [0, 1];
const [START_METER, STOP_METER] = [-1, -2];
const NOTHING = new Uint8Array(0);

class LiveBoard {
  /** What the app has passed to `report`. */
  reports = [];
  #child;
  #exited;
  #unread = Buffer.alloc(0);
  #sent = [];
  #waiting;
  #stopped = false;

  constructor(host, paths) {
    this.#child = spawn(host, paths);
    let errors = "";
    this.#child.stderr.on("data", (text) => (errors += text));
    this.#child.stdin.on("error", () => {});
    this.#child.stdout.on("data", (bytes) => this.#read(bytes));
    this.#exited = once(this.#child, "close").then(([status, signal]) => {
      throw new Error(`XS ended with ${signal ?? `status ${status}`}: ${errors}`);
    });
    this.#exited.catch((error) => this.#waiting?.reject(error));
    this.booted = this.#stepDone();
  }

  /** `bytes` arrive at once, and then whole milliseconds pass. Resolves to what the board has sent since the last step. */
  async step(ms, bytes = NOTHING) {
    await this.#send(ms, bytes);
    return Buffer.concat(this.#sent.splice(0));
  }

  /** What the board allocates and costs during the steps that `work` takes. */
  async meter(work) {
    await this.#send(START_METER, NOTHING);
    await work();
    await this.#send(STOP_METER, NOTHING);
    return this.reports.pop();
  }

  /** Runs in real time behind a pty of test/support/pty.js, until it is stopped. */
  async plug(pty) {
    const arrived = [];
    pty.fromHost.on("data", (bytes) => arrived.push(bytes));
    for (let last = Date.now(); !this.#stopped; await sleep(5)) {
      const ms = Date.now() - last;
      last += ms;
      if (!this.#stopped) pty.toHost.write(await this.step(ms, Buffer.concat(arrived.splice(0))));
    }
  }

  /** Cuts the power, after the step that is running. */
  async stop() {
    this.#stopped = true;
    this.#child.stdin.end();
    await this.#exited.catch(() => {});
  }

  #send(ms, bytes) {
    if (this.#child.exitCode !== null || this.#child.signalCode) return this.#exited;
    this.#child.stdin.write(Buffer.concat([Buffer.from(Int32Array.of(ms, bytes.length).buffer), bytes]));
    return this.#stepDone();
  }

  #stepDone() {
    return new Promise((resolve, reject) => {
      this.#waiting = { resolve, reject };
    });
  }

  #read(bytes) {
    let unread = Buffer.concat([this.#unread, bytes]);
    while (unread.length >= 8 && unread.length >= 8 + unread.readUInt32LE(4)) {
      const [kind, piece] = [unread[0], unread.subarray(8, 8 + unread.readUInt32LE(4))];
      if (kind === SENT) this.#sent.push(piece);
      else if (kind === REPORT) this.reports.push(JSON.parse(piece));
      else this.#waiting.resolve();
      unread = unread.subarray(8 + piece.length);
    }
    this.#unread = unread;
  }
}

/** Builds an app once. The result boots a board with it, and takes the bytes that `input()` gives the app. */
export async function buildXs(app) {
  const [host, [script]] = await Promise.all([compileHost(), prepareXs(app, NOTHING, true)]);
  return async (input = NOTHING) => {
    const path = join(tempDir(), "input");
    writeFileSync(path, input);
    const board = new LiveBoard(host, [script, path]);
    await board.booted;
    return board;
  };
}

export async function startXs(app, input) {
  return (await buildXs(app))(input);
}
