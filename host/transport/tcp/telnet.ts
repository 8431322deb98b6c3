/**
 * A serial server in its telnet mode (RFC 854) mixes commands into the data and doubles each byte ff, which would
 * damage the frames. This takes both out again, on a connection that opens as only such a server's does.
 */
import { concat } from "../../../protocol/bind/values/bytes.ts";

const [SE, SB, WILL, WONT, DO, DONT, IAC] = [240, 250, 251, 252, 253, 254, 255];
const [BINARY, SUPPRESS_GO_AHEAD, LAST_COMMON_OPTION] = [0, 3, 49];

/** Two negotiations. One could be chance, in a board's stream that is joined in the middle of a frame. */
const OPENING_BYTES = 6;

function fitsOpening(byte: number, at: number): boolean {
  return [byte === IAC, byte >= WILL && byte <= DONT, byte <= LAST_COMMON_OPTION][at % 3];
}

export class Telnet {
  /** Undefined until the first bytes have told. */
  private active: boolean | undefined;
  private opening: Uint8Array = new Uint8Array(0);
  /** IAC, or the verb after it, while a command is incomplete. */
  private command = 0;
  private inSubnegotiation = false;
  /** Each request is answered once, so that the two ends cannot go on answering each other. */
  private readonly answered = new Set<number>();

  constructor(private readonly answer: (bytes: Uint8Array) => void) {}

  /** The board's bytes among those that have arrived. */
  read(chunk: Uint8Array): Uint8Array {
    if (this.active === undefined) {
      chunk = this.opening = concat(this.opening, chunk);
      if (!chunk.subarray(0, OPENING_BYTES).every(fitsOpening)) this.active = false;
      else if (chunk.length >= OPENING_BYTES) this.active = true;
      else return chunk.subarray(0, 0);
    }
    return this.active ? chunk.filter((byte) => this.isData(byte)) : chunk;
  }

  /** What to send for these bytes to reach the board. */
  escape(bytes: Uint8Array): Uint8Array {
    return Uint8Array.from(this.active ? [...bytes].flatMap((byte) => (byte === IAC ? [IAC, IAC] : byte)) : bytes);
  }

  private isData(byte: number): boolean {
    const { command } = this;
    this.command = 0;
    if (command === 0 && byte === IAC) this.command = IAC;
    else if (command === 0 || (command === IAC && byte === IAC)) return !this.inSubnegotiation;
    else if (command !== IAC) this.negotiate(command, byte);
    else if (byte >= WILL) this.command = byte;
    else if (byte === SB || byte === SE) this.inSubnegotiation = byte === SB;
    return false;
  }

  /** Agrees to what makes the connection a plain pipe, and to nothing else. */
  private negotiate(verb: number, option: number): void {
    const request = (verb << 8) | option;
    if ((verb !== WILL && verb !== DO) || this.answered.has(request)) return;
    this.answered.add(request);
    const [yes, no] = verb === WILL ? [DO, DONT] : [WILL, WONT];
    this.answer(Uint8Array.of(IAC, option === BINARY || option === SUPPRESS_GO_AHEAD ? yes : no, option));
  }
}
