/** The little of the Moddable SDK that the port uses. */

/** The XS compiler replaces a call of this, whose argument must be a literal, with the C function of that name. */
declare function native<F>(name: string): F;

declare module "timer" {
  const Timer: {
    repeat(callback: () => void, ms: number): object;
    /** With the timer alone, stops it and keeps it for later. */
    schedule(timer: object, ms?: number, repeatMs?: number): void;
    clear(timer: object): void;
  };
  export default Timer;
}

declare module "embedded:io/serial" {
  export default class Serial {
    constructor(options: object);
    read(count: number): ArrayBuffer | undefined;
    close(): void;
  }
}

/** boards/storage.json says which module this is. */
declare module "wirebind-storage" {
  const Storage: {
    get(domain: string, key: string): unknown;
    set(domain: string, key: string, value: ArrayBuffer): void;
  };
  export default Storage;
}
