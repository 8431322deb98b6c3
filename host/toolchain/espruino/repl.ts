/** Runs code at Espruino's REPL over a link that may lose or change bytes in either direction. */
import { setTimeout as sleep } from "node:timers/promises";
import { crc32 } from "node:zlib";
import { WAY_BACK } from "../../../device/espruino/repl.ts";
import type { Line } from "./line.ts";

/** Interrupts whatever runs. Espruino for Linux exits on a second one within five seconds, so it is a last resort. */
const CTRL_C = "\x03";
const CTRL_C_APART_MS = 6000;
/** At the start of a line, this turns off its echo. */
const QUIET = "\x10";

const KNOCK_MS = 15_000;
const HINT_MS = 4000;
const ANSWER_MS = 400;
/** A board with no answer for this long is gone, however many tries that took. */
const SILENCE_MS = 15_000;
const MAX_TRIES = 200;

/** For boards without E.CRC32. A CRC in JavaScript would take them minutes. */
const SLOW_SUM = "H=function(s){for(var h=7,i=0;i<s.length;)h=(h*251+s.charCodeAt(i++))%8388593;return h}";
const slowSum = (bytes: Uint8Array): number => bytes.reduce((sum, byte) => (sum * 251 + byte) % 8388593, 7);

/**
 * `X` runs code only if its checksum is right, and `Y` answers with a checksum of its own. The lines are short, so
 * that they get through a link that loses a byte in every hundred.
 */
const HELPERS = [
  'Y=function(n,r){print("<"+n,r=""+r,H(r)+">")}',
  'Z=function(s){try{return eval(s)}catch(e){return"!"+e}}',
  'X=function(n,s,c){Y(n,H(s)==c?Z(s):"?")}',
];
/** Removes the helper functions, so that they take no RAM from the app. */
export const FORGET_HELPERS = "delete H;delete X;delete Y;delete Z";

export class Repl {
  /** How many lines had to be sent again. */
  retries = 0;
  /** The checksum that `H` gives on this board. */
  checksum: (bytes: Uint8Array) => number = crc32;
  private number = 100;

  constructor(private readonly line: Line) {}

  /** Takes the board from whatever it is doing to an empty interpreter that has the helpers. */
  async enter(hint: (text: string) => void): Promise<void> {
    const start = Date.now();
    let hinted = false;
    let interruptedAt = 0;
    while (!(await this.reset())) {
      if (Date.now() - interruptedAt > CTRL_C_APART_MS) {
        interruptedAt = Date.now();
        await this.line.send(CTRL_C);
      }
      if (Date.now() - start > KNOCK_MS) {
        throw new Error(
          `no Espruino REPL answers on ${this.line.path}. Check that the board runs Espruino firmware, and that --baud is ` +
            "right if it is behind a UART (often 9600). If its app is stuck, run flash again and press the board's reset button.",
        );
      }
      if (!hinted && Date.now() - start > HINT_MS) {
        hinted = true;
        hint("No answer yet. If the board's app is stuck, press reset or plug the board in again now.");
      }
    }
    await this.install();
  }

  /** The value of an expression, as text. It may run more than once. `code` is asked anew for each try. */
  async evaluate(code: string | (() => string), extraMs = 0): Promise<string> {
    for (let tries = 0; ; tries++) {
      const answer = await this.attempt(typeof code === "string" ? code : code(), extraMs);
      if (answer !== undefined) return answer;
      this.checkAlive(tries);
    }
  }

  /** One try of `evaluate`: undefined if the line or its answer was garbled. Throws if the code itself did. */
  async attempt(code: string, extraMs = 0): Promise<string | undefined> {
    const number = ++this.number;
    // If the opening quote is lost, the semicolons make a syntax error of what would else run unchecked.
    const guarded = `;;;${code}`;
    const literal = `'${guarded.replaceAll("\\", "\\\\").replaceAll("'", "\\x27")}'`;
    const call = `X(${number},${literal},${this.checksum(Buffer.from(guarded))})`;
    const [, answer, sum] = (await this.ask(call, new RegExp(`<${number} (.*) (\\d+)>`), extraMs)) ?? [];
    if (answer === undefined || answer === "?" || this.checksum(Buffer.from(answer, "latin1")) !== Number(sum)) {
      this.retries++;
      return undefined;
    }
    if (answer.startsWith("!")) throw new BoardError(answer.slice(1));
    return answer;
  }

  checkAlive(tries: number): void {
    if (this.line.silentMs > SILENCE_MS) throw new Error(`the board on ${this.line.path} stopped answering`);
    if (tries > MAX_TRIES) {
      throw new Error(
        `the link to ${this.line.path} garbles nearly every line. Check the cable, the ground wire and --baud.`,
      );
    }
  }

  /** `R` is set before the reset, and so shows afterwards whether it took place. */
  private async reset(): Promise<boolean> {
    await this.line.send(WAY_BACK);
    await sleep(100);
    await this.erase(WAY_BACK);
    const number = ++this.number;
    if (!(await this.ask(`print("<"+(R=${number})+">")`, new RegExp(`<${number}>`)))) return false;
    await this.ask("reset()", /\n>/);
    return (await this.ask('print("<"+typeof R+">")', /<(undefined|number)>/))?.[1] === "undefined";
  }

  /** Each line is sent until the board gives back the checksum of what it was told to define. */
  private async install(): Promise<void> {
    let tries = 0;
    const insist = async (code: string, answer: RegExp): Promise<RegExpExecArray> => {
      for (;;) {
        const match = await this.ask(code, answer);
        if (match) return match;
        this.retries++;
        this.checkAlive(tries++);
      }
    };
    const probe = Buffer.from("wb");
    for (;;) {
      const [, kind] = await insist('print("<"+typeof(H=E.CRC32)+">")', /<(function|undefined)>/);
      this.checksum = kind === "function" ? crc32 : slowSum;
      if (kind !== "function") await this.ask(`${SLOW_SUM};print("<ok>")`, /<ok>/);
      if (await this.ask(`print("<"+H("${probe}")+">")`, new RegExp(`<${this.checksum(probe)}>`))) break;
      this.checkAlive(tries++);
    }
    for (const helper of HELPERS) {
      const sum = this.checksum(Buffer.from(helper));
      await insist(`print("<"+H(S='${helper}')+">")`, new RegExp(`<${sum}>`));
      await insist(`eval(S);print("<"+typeof ${helper[0]}+">")`, /<function>/);
    }
  }

  /** Types a line and waits for an answer. With none, the line may lack its end, so it is erased. */
  private async ask(code: string, answer: RegExp, extraMs = 0): Promise<RegExpExecArray | undefined> {
    const match = await this.line.ask(`${QUIET}${code}\n`, answer, ANSWER_MS + extraMs, /Uncaught/);
    if (!match) await this.erase(code);
    return match;
  }

  /** Erases what may still be on the input line. Backspaces can be lost too, so it sends extra ones. */
  private async erase(typed: string): Promise<void> {
    await this.line.send("\b".repeat(Math.ceil(typed.length * 1.1) + 8));
    await sleep(20);
  }
}

/** The board ran the code as it was sent, and the code threw. */
export class BoardError extends Error {}
