/**
 * The steps of one `get`, `set` or `call`. They are generators that yield whenever they must wait, and the client
 * resumes them after each arrival and each tick. So nothing can happen between a check and the write that rests on it.
 */
import {
  KIND_ASK,
  KIND_CALL,
  KIND_OPEN,
  KIND_REPLY,
  KIND_SETTINGS,
  STATUS_DONE,
  STATUS_FAILED,
  STATUS_REFUSED,
  STATUS_STALE,
  STATUS_UNFIT,
} from "../wire/constants.ts";
import type { Description, Role } from "../wire/description.ts";
import { readU32 } from "../wire/frame.ts";
import { type Channel, newToken, Request } from "./channel.ts";
import { ControlError, findItem, type Offer } from "./control.ts";
import type { Answered, Offers } from "./offers.ts";

export type Steps<T> = Generator<void, T, void>;

/** An offer comes each second, so a board that has none has shown it after this many heartbeats. */
const BEATS_WITHOUT_OFFER = 3;

export class Operation {
  /** The error to give if the waiting ends now. `why` is such as "within 5 s". */
  giveUp: (why: string) => ControlError = (why) => new ControlError("unavailable", `no board was heard ${why}`);
  /** Once the request may have reached the board: the error that says so, after its cause. */
  uncertain: ((cause: string) => ControlError) | undefined;
  /** The time is up, so an answer that has come is still taken, but nothing more is sent. */
  expired = false;
  private channel!: Channel;
  /** The board as it was when the operation began, or else when it was ready. Opening a port resets some boards. */
  private board: { offers: Offers; boots: number; ticks: number } | undefined;
  private device = "";

  constructor(private readonly now: () => number) {}

  /** Chooses the port, and waits for the operations before it there. */
  *enter(channels: readonly Channel[], device: string | undefined): Steps<void> {
    const channel = yield* this.choose(channels, device);
    const { path, canWrite } = channel.port;
    if (!canWrite) throw new ControlError("unavailable", `${path} only receives, so nothing can be sent to its board`);
    this.channel = channel;
    channel.queue.add(this);
    this.giveUp = (why) =>
      new ControlError("unavailable", `earlier requests to ${path} did not end ${why}; this one was not sent`);
    for (this.bind(); channel.queue.values().next().value !== this; this.bind()) yield;
  }

  leave(): void {
    this.channel?.queue.delete(this);
  }

  /** Waits until all that the board offers is known, or until `enough` is. */
  *offer(enough: (items: Description[]) => boolean = () => false): Steps<Offer> {
    const { port } = this.channel;
    for (; ; yield) {
      const source = port.source();
      const device = source?.offers.device;
      if (!source || device === undefined) {
        const cure = "Check that it runs an app with openLink, and the baud rate.";
        this.giveUp = (why) => new ControlError("unavailable", `no board was heard on ${port.path} ${why}. ${cure}`);
        continue;
      }
      this.device = device;
      const { revisions, complete, beats, items, undescribed } = source.offers;
      if (revisions?.size) {
        if (enough(items) || (complete && undescribed.length === 0)) return { device, items };
        this.giveUp = (why) => this.unanswered(why);
        continue;
      }
      const cure = "Its app adds them with link.settings() and link.command().";
      const nothing = new ControlError(
        "unavailable",
        `${device} offers no settings or commands, so nothing was sent to it. ${cure}`,
      );
      if (complete || (beats >= BEATS_WITHOUT_OFFER && source.seen.damagedBytes === 0)) throw nothing;
      this.giveUp = () => nothing;
    }
  }

  *item(role: Role, name: string): Steps<Description> {
    const offer = yield* this.offer((items) => items.some((item) => item.role === role && item.type.name === name));
    return findItem(offer, role, name);
  }

  /** The state of settings, made after this was asked. Undefined if the board has rebooted, and may offer others. */
  *ask({ id }: Description): Steps<Uint8Array | undefined> {
    this.board = undefined;
    this.bind();
    this.giveUp = (why) => this.unanswered(why);
    return (yield* this.exchange(this.request(KIND_ASK, id, newToken()), KIND_SETTINGS))?.payload;
  }

  /** Has the board act once, or not at all, and returns the data of its reply. */
  *perform({ id, role, type }: Description, payload: Uint8Array): Steps<Uint8Array> {
    const { device } = this;
    this.bind();
    const [what, notDone, done] =
      role === "command"
        ? [`the command ${type.name}`, "did not run", "ran"]
        : [`the change of ${type.name}`, "was not made", "was made"];
    this.giveUp = (why) => this.unanswered(why, `, and ${what} ${notDone}`);
    const opened = yield* this.exchange(this.request(KIND_OPEN, 0, newToken()), KIND_REPLY);
    if (!opened || this.rebooted || ((opened.ticks - (this.board?.ticks ?? 0)) | 0) < 0) {
      throw new ControlError("unavailable", `${device} has rebooted, so ${what} ${notDone}`);
    }

    const unknown = (cause: string): ControlError =>
      new ControlError("unknown", `${cause}, so the outcome is unknown: ${what} ${done} once, or not at all`);
    if (this.expired) yield;
    this.uncertain = unknown;
    this.giveUp = (why) => unknown(`timed out: ${device} gave no answer ${why}`);
    const reply = yield* this.exchange(this.request(KIND_CALL, id, readU32(opened.payload, 1), payload), KIND_REPLY);
    if (!reply) throw unknown(`${device} rebooted before it answered`);
    const data = reply.payload.subarray(1);
    switch (reply.payload[0]) {
      case STATUS_DONE:
        return data;
      case STATUS_STALE:
        throw unknown(`${device} has rebooted, or has had a request from elsewhere`);
      case STATUS_REFUSED:
        throw new ControlError("refused", `${device} refused the request as unfit, so ${what} ${notDone}`);
      case STATUS_FAILED: {
        const failed = role === "command" ? `${what} failed` : `${what} is in force, but an error followed`;
        // With `stream`, a character that the board has cut in two is left out.
        throw new ControlError("failed", `${failed} on ${device}: ${new TextDecoder().decode(data, { stream: true })}`);
      }
      case STATUS_UNFIT:
        throw new ControlError("failed", `${what} ran on ${device}, but left a reply that does not fit its type`);
      default:
        throw unknown(`${device} gave an answer that this release cannot read`);
    }
  }

  private *choose(channels: readonly Channel[], device: string | undefined): Steps<Channel> {
    if (device === undefined && channels.length === 1) return channels[0];
    for (; ; yield) {
      const names = channels.map(({ port }) => port.source()?.offers.device);
      const found = channels.find(({ port }, i) => device !== undefined && [names[i], port.path].includes(device));
      if (found) return found;
      const there = channels.map(({ port }, i) => `${names[i] ?? "none yet"} on ${port.path}`).join(", ");
      const problem =
        device === undefined ? "there are several boards, so name the device" : `no board is named "${device}"`;
      const isFinal = !names.includes(undefined);
      const error = new ControlError(
        isFinal || device === undefined ? "invalid" : "unavailable",
        `${problem}. The boards are: ${there}.`,
      );
      if (isFinal) throw error;
      this.giveUp = () => error;
    }
  }

  private bind(): void {
    const offers = this.channel.port.source()?.offers;
    if (offers?.heard && offers.revisions) this.board ??= { offers, boots: offers.boots, ticks: offers.ticks };
  }

  private get rebooted(): boolean {
    return this.board?.boots !== this.board?.offers.boots;
  }

  private request(kind: number, fingerprint: number, seq: number, payload?: Uint8Array): Request {
    return new Request({ kind, run: this.board?.offers.run ?? 0, fingerprint, seq }, payload);
  }

  /** Undefined if the board reboots before it answers. */
  private *exchange(request: Request, answerKind: number): Steps<Answered | undefined> {
    for (; ; yield) {
      const answer = this.board?.offers.answer(answerKind, request.head.fingerprint, request.head.seq);
      if (answer || this.rebooted) return answer;
      if (!this.expired) this.channel.send(request, this.now());
    }
  }

  private unanswered(why: string, outcome = ""): ControlError {
    const cure = "Check that it is still connected, and that its receive line is wired.";
    return new ControlError("unavailable", `timed out: ${this.device} gave no answer ${why}${outcome}. ${cure}`);
  }
}
