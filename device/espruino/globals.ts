/** The parts of Espruino that the port uses. They are declared here, not globally, as the host compiles beside them. */

export interface Serial {
  /** Espruino's own ports return nothing and block when full. One that returns false has dropped the data. */
  write(data: unknown): unknown;
  on(event: "data", listener: (data: string) => void): void;
  setConsole(force?: boolean): void;
  /** Ours: closes the link that last opened this port. */
  wirebind?: () => void;
}

export interface Utilities {
  CRC32?: (data: Uint8Array) => number;
  toUint8Array(...data: unknown[]): Uint8Array;
  on(event: "kill", listener: () => void): void;
}

export interface Global {
  USB?: Serial;
  setTime(seconds: number): void;
}
