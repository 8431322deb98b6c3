/** Opens a serial port, with errors that name the cause and the cure. */
import { promisify } from "node:util";
import type { SerialPort } from "serialport";
import { messageOf } from "../../io/errors.ts";
import { DEFAULT_BAUD, type PortOptions } from "./options.ts";

export type PortFault = "missing" | "denied" | "busy" | "other";

export class PortError extends Error {
  override readonly name = "PortError";
  readonly fault: PortFault;

  constructor(path: string, cause: unknown) {
    const reason = messageOf(cause).replace(/^Error:? /, "");
    const fault = faultOf(reason);
    super(`cannot open ${path}: ${adviceFor(fault, reason)}`, { cause });
    this.fault = fault;
  }
}

// serialport reports errors as text alone.
function faultOf(reason: string): PortFault {
  if (/no such (file|device)|not found/i.test(reason)) return "missing";
  if (/busy|cannot lock|temporarily unavailable|access denied/i.test(reason)) return "busy";
  return /permission denied|not permitted/i.test(reason) ? "denied" : "other";
}

function adviceFor(fault: PortFault, reason: string): string {
  switch (fault) {
    case "missing":
      return "there is no such port. Plug the board in with a data cable; `wirebind ports` lists what is there.";
    case "denied":
      return "permission denied. Join the port's group (`sudo usermod -aG dialout $USER`; uucp on Arch) and log in again.";
    case "busy":
      return (
        "the port is busy. Close the IDE or terminal that has it. " +
        "ModemManager holds a new port for about ten seconds, unless it is stopped (`sudo systemctl stop ModemManager`)."
      );
    case "other":
      return /inappropriate ioctl|is a directory/i.test(reason)
        ? "it is not a serial port. `wirebind decode` reads logs and captures."
        : reason;
  }
}

/** Opens the port raw and locked, and sends nothing. Throws a PortError. */
export async function openPort(path: string, { baud = DEFAULT_BAUD }: PortOptions = {}): Promise<SerialPort> {
  const { SerialPort } = await import("serialport");
  const port = new SerialPort({ path, baudRate: baud, autoOpen: false });
  try {
    await promisify(port.open.bind(port))();
  } catch (error) {
    throw new PortError(path, error);
  }
  return port;
}

/** Sets DTR and RTS, if either is asked for. Rejects on a port that has no such lines, such as a pty. */
export async function setLines(port: SerialPort, { dtr, rts }: PortOptions): Promise<void> {
  if (dtr !== undefined || rts !== undefined) await port.port?.set({ dtr: dtr ?? true, rts: rts ?? true });
}

/** Never rejects: closing a port that is unplugged or already closed is no error. */
export function closePort(port: SerialPort): Promise<void> {
  return new Promise((resolve) => (port.isOpen ? port.close(() => resolve()) : resolve()));
}
