/** The requests to one port: sends each until it is answered, and fetches what the board's offer shows to be missing. */
import { KIND_ASK } from "../wire/constants.ts";
import { encodeRequest } from "../wire/control.ts";
import type { FrameHead } from "../wire/frame.ts";
import type { Source } from "./source.ts";

/** One end of a link, as the client needs it. */
export interface ControlPort {
  readonly path: string;
  readonly canWrite: boolean;
  /** What the receiver makes of the port; undefined while it is closed. */
  source(): Source | undefined;
  write(bytes: Uint8Array): Promise<void>;
}

const FIRST_WAIT_MS = 200;
const LONGEST_WAIT_MS = 1000;

/** A request may be on a wire of 9600 baud. */
const MS_PER_BYTE = 1;

/** Never 0, which in a request stands for no token. */
export function newToken(): number {
  return crypto.getRandomValues(new Uint32Array(1))[0] || 1;
}

/** A request that is sent again, less and less often. */
export class Request {
  readonly bytes: Uint8Array;
  sent = 0;
  due = Number.NEGATIVE_INFINITY;

  constructor(
    readonly head: Required<Omit<FrameHead, "ticks">>,
    payload?: Uint8Array,
  ) {
    this.bytes = encodeRequest(head, payload);
  }
}

export class Channel {
  /** The operations that wait for this port. Only the first may send, since a board holds one ticket. */
  readonly queue = new Set<object>();
  private fetching: Request | undefined;
  private writing = false;

  constructor(
    readonly port: ControlPort,
    private readonly onWritten: () => void,
  ) {}

  /** Sends the request if it is due, and if the run that it is meant for is there and has made an offer. */
  send(request: Request, now: number): void {
    const offers = this.port.source()?.offers;
    const mayWrite = this.port.canWrite && offers?.heard && offers.revisions && offers.run === request.head.run;
    if (!mayWrite || this.writing || now < request.due) return;
    const wait = Math.min(LONGEST_WAIT_MS, FIRST_WAIT_MS * 1.5 ** request.sent++);
    request.due = now + wait + request.bytes.length * MS_PER_BYTE;
    this.writing = true;
    // A write that fails is like a request that is lost: the port reports its own trouble.
    const done = (): void => {
      this.writing = false;
      this.onWritten();
    };
    this.port.write(request.bytes).then(done, done);
  }

  /** Asks for one description or one set of values at a time, so that the answers fit the board's queue. */
  fetchMissing(now: number): void {
    const offers = this.port.source()?.offers;
    if (!offers?.revisions || offers.device === undefined) return;
    const { undescribed, outdated } = offers;
    const run = offers.run as number;
    const [fingerprint] = [...undescribed, ...outdated];
    if (fingerprint === undefined) {
      this.fetching = undefined;
      return;
    }
    const head = this.fetching?.head;
    const describes = undescribed.length > 0;
    if (head?.fingerprint !== fingerprint || head.run !== run || describes !== (head.seq === 0)) {
      this.fetching = new Request({ kind: KIND_ASK, run, fingerprint, seq: describes ? 0 : newToken() });
    }
    this.send(this.fetching as Request, now);
  }
}
