/** On Espruino every object has `on` and `emit`, and drivers use them to hand over readings. */
import type { Machine, Realm } from "./machine.ts";

type Handler = (...args: unknown[]) => void;

export function installEvents(global: Realm, machine: Machine): void {
  const all = new WeakMap<object, Map<string, Handler[]>>();
  const handlersOf = (owner: object, name: string): Handler[] => all.get(owner)?.get(name) ?? [];
  const keep = (owner: object, name: string, handlers: Handler[]): void => {
    all.set(owner, (all.get(owner) ?? new Map()).set(name, handlers));
  };
  const methods = {
    on(name: string, handler: Handler): void {
      keep(this, name, [...handlersOf(this, name), handler]);
    },
    prependListener(name: string, handler: Handler): void {
      keep(this, name, [handler, ...handlersOf(this, name)]);
    },
    /** The handlers run after the code that emitted has returned. */
    emit(name: string, ...args: unknown[]): void {
      for (const handler of handlersOf(this, name)) machine.queue(() => handler.apply(this, args));
    },
    removeListener(name: string, handler: Handler): void {
      const others = handlersOf(this, name).filter((other) => other !== handler);
      keep(this, name, others);
    },
    removeAllListeners(name?: string): void {
      if (name === undefined) all.delete(this);
      else keep(this, name, []);
    },
    clone(): object {
      return global.Object.assign(
        Array.isArray(this) ? new global.Array() : Object.create(Object.getPrototypeOf(this)),
        this,
      );
    },
  };
  for (const [name, value] of Object.entries(methods))
    Object.defineProperty(global.Object.prototype, name, { value, writable: true, configurable: true });
}
