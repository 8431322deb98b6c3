/** Opens a serial port, with errors that name the cause and the cure. */
import { promisify } from "node:util";
import type { SerialPort } from "serialport";
import { DEFAULT_BAUD, type PortOptions } from "../../../protocol/live/serial-options.ts";
import { messageOf } from "../../io/errors.ts";
import { planLines } from "./lines.ts";
import { listPorts, type PortLister, portAt } from "./ports.ts";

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
        "the port is busy. Close the IDE or terminal that has it. A listener shares it only with its own user. " +
        "ModemManager holds a new port for about ten seconds, unless it is stopped (`sudo systemctl stop ModemManager`)."
      );
    case "other":
      return /inappropriate ioctl|is a directory/i.test(reason)
        ? "it is not a serial port. `wirebind decode` reads logs and captures."
        : reason;
  }
}

/** Opens the port raw and locked, sets DTR and RTS, and sends nothing. Throws a PortError. */
export async function openPort(
  path: string,
  options: PortOptions = {},
  list: PortLister = listPorts,
  notice: (message: string) => void = () => {},
): Promise<SerialPort> {
  const { SerialPort } = await import("serialport");
  const asked = options.dtr !== undefined || options.rts !== undefined;
  const usbId = asked || process.platform === "win32" ? portAt(path, await list())?.usbId : undefined;
  const { hupcl, levels, refusal } = planLines(options, usbId, process.platform);
  const port = new SerialPort({ path, baudRate: options.baud ?? DEFAULT_BAUD, hupcl, autoOpen: false });
  try {
    await promisify(port.open.bind(port))();
  } catch (error) {
    throw new PortError(path, error);
  }
  // Setting fails on a port that has no such lines, such as a pty.
  const failure = levels ? await port.port?.set(levels).catch(messageOf) : refusal;
  if (failure && asked) notice(`cannot set DTR and RTS on ${path}, so they stay as they are: ${failure}`);
  return port;
}

/** Never rejects: closing a port that is unplugged or already closed is no error. */
export function closePort(port: SerialPort): Promise<void> {
  return new Promise((resolve) => (port.isOpen ? port.close(() => resolve()) : resolve()));
}
