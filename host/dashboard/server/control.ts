/** Decides which requests may change a board's settings or run its commands. Other sites are kept out in guard.ts. */
import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import { CONTROL_IS_OFF, type Form, type Outcome, type State, type Submission } from "../api.ts";
import { isLoopback } from "./guard.ts";
import { HttpError } from "./http.ts";

/** The boards, as the server sees them. */
export interface Boards {
  readonly forms: readonly Form[];
  submit(submission: Submission): Promise<Outcome>;
}

/** Too many to guess, so wrong guesses need not be counted. */
const SECRET_BYTES = 12;
const KEPT_OUTCOMES = 256;

export class ControlGate {
  readonly secret: string | undefined;
  /** By the token that the page makes for each press. A browser repeats a request by itself if a connection breaks. */
  private readonly outcomes = new Map<string, Promise<Outcome>>();

  /** `address` is the one being served on. */
  constructor(
    private readonly boards: Boards | undefined,
    address: string,
  ) {
    if (boards && !isLoopback(address)) this.secret = randomBytes(SECRET_BYTES).toString("hex");
  }

  get mode(): State["control"] {
    return !this.boards ? "off" : this.secret ? "secret" : "on";
  }

  get forms(): readonly Form[] {
    return this.boards?.forms ?? [];
  }

  admit({ secret }: Record<string, unknown>): Boards {
    if (!this.boards) throw new HttpError(403, CONTROL_IS_OFF);
    if (this.secret && !(typeof secret === "string" && timingSafeEqual(digest(secret), digest(this.secret)))) {
      throw new HttpError(403, "That needs the secret that listen printed when it last started.");
    }
    return this.boards;
  }

  submit(body: Record<string, unknown>): Promise<Outcome> {
    const boards = this.admit(body);
    const { token, device, id, texts } = body;
    const typed = Array.isArray(texts) && texts.every((text) => text === null || typeof text === "string");
    if (typeof token !== "string" || typeof device !== "string" || typeof id !== "number" || !typed) {
      throw new HttpError(400, "That is not a form of this page. Reload it.");
    }
    const outcome = this.outcomes.get(token) ?? boards.submit({ device, id, texts });
    this.outcomes.set(token, outcome);
    if (this.outcomes.size > KEPT_OUTCOMES) this.outcomes.delete(this.outcomes.keys().next().value as string);
    return outcome;
  }
}

/** Gives both sides of the comparison one length. */
function digest(text: string): Buffer {
  return createHash("sha256").update(text).digest();
}
