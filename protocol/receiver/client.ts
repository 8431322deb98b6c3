/** Gets and sets settings and calls commands, on the boards of some ports. It has no timers: its owner calls `advance`. */
import { concat } from "../bind/values/bytes.ts";
import type { RecordShape } from "../schema/types.ts";
import { readState } from "../wire/control.ts";
import type { Description, Role } from "../wire/description.ts";
import { maskOf, packFlat, unpackFlat } from "../wire/flat.ts";
import { MalformedFrame } from "../wire/item-reader.ts";
import { Channel, type ControlPort } from "./channel.ts";
import {
  type Control,
  ControlError,
  type ControlOptions,
  DEFAULT_TIMEOUT_MS,
  type Offer,
  type Values,
} from "./control.ts";
import { Operation, type Steps } from "./operation.ts";
import { checkedChanges, checkedRequest } from "./request-values.ts";

/** Makes the values to send, once the board's own description of the item is known. */
type Prepare = (item: Description) => unknown;

export class Client implements Control {
  private readonly channels: Channel[];
  private readonly running = new Set<() => void>();
  /** Why no more can be done, once that is so. */
  private ended: { error?: unknown } | undefined;

  constructor(
    ports: readonly ControlPort[],
    private readonly now: () => number = () => performance.now(),
  ) {
    this.channels = ports.map((port) => new Channel(port, () => this.advance()));
  }

  /** To be called after bytes have arrived, and several times a second. */
  advance(): void {
    for (const resume of this.running) resume();
    if (!this.ended) for (const channel of this.channels) channel.fetchMissing(this.now());
  }

  /** The ports are closed for good, perhaps by this error. */
  end(error?: unknown): void {
    this.ended ??= { error };
    this.advance();
  }

  /** What is known now, of each board that has something to offer. */
  knownOffers(): Offer[] {
    return this.channels.flatMap(({ port }) => {
      const { device, items = [] } = port.source()?.offers ?? {};
      return device !== undefined && items.length > 0 ? { device, items } : [];
    });
  }

  offer(options?: ControlOptions): Promise<Offer> {
    return this.run(options, (operation) => operation.offer());
  }

  get(name: string, options?: ControlOptions, prepare?: Prepare): Promise<Values> {
    return this.run(options, function* (operation) {
      for (;;) {
        const item = yield* operation.item("settings", name);
        prepare?.(item);
        const state = yield* operation.ask(item);
        if (state) return readAnswer(item.type, () => readState(state).values);
      }
    });
  }

  set(name: string, changes: Values | Prepare, options?: ControlOptions): Promise<Values> {
    return this.perform("settings", name, changes, options) as Promise<Values>;
  }

  call(name: string, request: Values | Prepare, options?: ControlOptions): Promise<Values | undefined> {
    return this.perform("command", name, request, options);
  }

  private perform(
    role: Role,
    name: string,
    given: Values | Prepare,
    options?: ControlOptions,
  ): Promise<Values | undefined> {
    return this.run(options, function* (operation) {
      const item = yield* operation.item(role, name);
      const { type, reply } = item;
      const values = typeof given === "function" ? given(item) : given;
      if (role === "command") {
        const data = yield* operation.perform(item, packFlat(type, checkedRequest(type, values)));
        return reply && readAnswer(reply, () => data);
      }
      const changes = checkedChanges(type, values);
      const state = yield* operation.perform(item, concat(packFlat(type, changes), maskOf(type, changes)));
      return readAnswer(type, () => readState(state).values);
    });
  }

  private run<T>(options: ControlOptions = {}, body: (operation: Operation) => Steps<T>): Promise<T> {
    const { device, timeoutMs = DEFAULT_TIMEOUT_MS, signal } = options;
    const { channels } = this;
    const operation = new Operation(this.now);
    const deadline = this.now() + timeoutMs;
    const steps = (function* () {
      if (!(timeoutMs > 0)) throw new ControlError("invalid", "timeoutMs must be a number above 0");
      yield* operation.enter(channels, device);
      return yield* body(operation);
    })();
    return new Promise((resolve, reject) => {
      const finish = (settle: () => void): void => {
        this.running.delete(resume);
        operation.leave();
        settle();
      };
      const resume = (): void => {
        try {
          if (this.ended) throw interrupted(operation, "the connection was closed", this.ended.error);
          if (signal?.aborted) throw interrupted(operation, "the request was aborted");
          operation.expired = this.now() >= deadline;
          const step = steps.next();
          if (step.done) finish(() => resolve(step.value));
          else if (operation.expired) throw operation.giveUp(`within ${timeoutMs / 1000} s`);
        } catch (error) {
          finish(() => reject(error));
        }
      };
      this.running.add(resume);
      resume();
    });
  }
}

/** The error for an operation that is stopped from outside. The port's own `error` says more, if nothing can have run. */
function interrupted(operation: Operation, cause: string, error?: unknown): unknown {
  if (operation.uncertain) return operation.uncertain(error instanceof Error ? error.message : cause);
  return error ?? new ControlError("unavailable", `${cause}, and nothing was changed on the board`);
}

function readAnswer(type: RecordShape, bytes: () => Uint8Array): Values {
  try {
    return unpackFlat(type, bytes()) as Values;
  } catch (error) {
    if (!(error instanceof MalformedFrame)) throw error;
    throw new ControlError("failed", `the board has answered, but its ${type.name} is unreadable: ${error.message}`);
  }
}
