/** A command's side: finds the user's running listeners, and asks them things. */
import type { Socket } from "node:net";
import { ControlError } from "../../../protocol/receiver/control.ts";
import { messageOf } from "../../io/errors.ts";
import { realPort } from "../../transport/serial/ports.ts";
import { connectToAll, runtimeFolder } from "./folder.ts";
import { type Answer, type HeldPort, type Request, receive, send } from "./messages.ts";

export type Say = (line: string) => void;

/** A listener answers at once, unless it is suspended or its program is busy. */
export const PATIENCE_MS = 5000;

/** The listener may or may not have acted on the request. */
export class NoAnswer extends Error {}

export class Remote {
  onData: (bytes: Uint8Array) => void = () => {};
  readonly closed: Promise<unknown>;
  private readonly waiting = new Map<number, (outcome: { result: unknown } | Error) => void>();
  private asked = 0;

  constructor(
    readonly socket: Socket,
    readonly pid: number,
  ) {
    this.closed = new Promise((resolve) => socket.on("close", resolve));
    void this.closed.then(() => {
      for (const settle of this.waiting.values()) settle(this.noAnswer("has stopped"));
    });
    receive<Answer>(socket, (answer) => {
      if ("data" in answer) return this.onData(answer.data);
      const outcome = "error" in answer ? new ControlError(answer.code ?? "unavailable", answer.error) : answer;
      this.waiting.get(answer.id)?.(outcome);
    });
  }

  get isOpen(): boolean {
    return this.socket.writable;
  }

  ask<T = void>(request: Request, patienceMs = PATIENCE_MS): Promise<T> {
    const id = ++this.asked;
    return new Promise((resolve, reject) => {
      if (!this.isOpen) return reject(new ControlError("unavailable", this.noAnswer("has stopped").message));
      const settle = (outcome: { result: unknown } | Error): void => {
        clearTimeout(timer);
        this.waiting.delete(id);
        if (outcome instanceof Error) reject(outcome);
        else resolve(outcome.result as T);
      };
      const timer = setTimeout(() => settle(this.noAnswer("does not answer")), Math.min(patienceMs, 2 ** 31 - 1));
      this.waiting.set(id, settle);
      send(this.socket, { id, request });
    });
  }

  /** Asks, and waits for no answer. */
  tell(request: Request): void {
    send(this.socket, { id: 0, request });
  }

  /** A shutdown, unlike a close, also reaches the listener while a child process has a copy of the socket. */
  close(): void {
    this.socket.destroySoon();
  }

  private noAnswer(why: string): NoAnswer {
    return new NoAnswer(`the listener in process ${this.pid} ${why}`);
  }
}

/** A port that a listener has open, or is waiting for. */
export interface Held extends HeldPort {
  readonly remote: Remote;
}

export function isAt(path: string): (port: HeldPort) => boolean {
  const real = realPort(path);
  return ({ realPath }) => realPath === real;
}

/**
 * Gives `choose` the listeners' ports, the open ones first, and stays connected for those that it returns. Once a
 * port that is `enough` is known, no slower listener is waited for.
 */
export async function findPorts(
  choose: (ports: Held[]) => Held[] | Promise<Held[]>,
  say: Say,
  enough: (port: Held) => boolean = () => false,
): Promise<Held[]> {
  const found = await connectToAll(runtimeFolder()).catch((error) => {
    say(`warning: running listeners cannot be reached: ${messageOf(error)}`);
    return [];
  });
  const remotes = found.map(({ socket, pid }) => new Remote(socket, pid));
  const ports: Held[] = [];
  await new Promise((done) => {
    const asked = remotes.map(async (remote) => {
      try {
        for (const port of await remote.ask<HeldPort[]>({ kind: "ports" })) ports.push({ ...port, remote });
        if (ports.some(enough)) done(undefined);
      } catch (error) {
        if (remote.isOpen) say(`warning: ${messageOf(error)}. Is it suspended?`);
      }
    });
    void Promise.all(asked).then(done);
  });
  let chosen: Held[] = [];
  try {
    chosen = await choose(ports.toSorted((a, b) => Number(b.open) - Number(a.open)));
    return chosen;
  } finally {
    for (const remote of remotes) if (!chosen.some((port) => port.remote === remote)) remote.close();
  }
}
