/** Lists serial ports, and chooses among them. */
import { existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { printable } from "../../../protocol/receiver/printable.ts";
import { boardName } from "./boards.ts";

export interface PortInfo {
  readonly path: string;
  /** "vendor:product" in hex, for a USB port. */
  readonly usbId?: string;
  readonly serialNumber?: string;
  /** Tells apart the ports of a device that has several. */
  readonly usbInterface?: string;
  /** What the device calls itself. */
  readonly product?: string;
  /** The board that is known by this USB id. */
  readonly board?: string;
}

export type PortLister = () => Promise<PortInfo[]>;

export async function listPorts(): Promise<PortInfo[]> {
  // On Linux, serialport's own list needs udevadm, which containers and small distributions lack.
  if (process.platform === "linux") return listFromSysfs("/sys/class/tty", "/dev");
  const { SerialPort } = await import("serialport");
  return (await SerialPort.list()).map(({ path, vendorId, productId, serialNumber, manufacturer }) => {
    const usbId = vendorId && `${vendorId}:${productId}`.toLowerCase();
    return { path, usbId, serialNumber, product: manufacturer, board: usbId && boardName(usbId) };
  });
}

export function listFromSysfs(classFolder: string, devFolder: string): PortInfo[] {
  const names = existsSync(classFolder) ? readdirSync(classFolder) : [];
  return names
    .sort((a, b) => a.localeCompare(b, "en", { numeric: true }))
    .flatMap((name) => {
      const folder = join(classFolder, name);
      const path = join(devFolder, name);
      // Virtual terminals have no device, and a UART of type 0 is a placeholder with no hardware behind it.
      if (!existsSync(join(folder, "device")) || attribute(folder, "type") === "0" || !existsSync(path)) return [];
      try {
        return [{ path, ...usbDetails(realpathSync(join(folder, "device"))) }];
      } catch {
        return []; // unplugged just now
      }
    });
}

function usbDetails(device: string): Omit<PortInfo, "path"> {
  for (let child = device; dirname(child) !== child; child = dirname(child)) {
    const folder = dirname(child);
    const vendor = attribute(folder, "idVendor");
    if (!vendor) continue;
    const usbId = `${vendor}:${attribute(folder, "idProduct")}`;
    return {
      usbId,
      serialNumber: attribute(folder, "serial"),
      usbInterface: basename(child).split(":")[1],
      product: attribute(folder, "product"),
      board: boardName(usbId),
    };
  }
  return {};
}

function attribute(folder: string, name: string): string | undefined {
  const path = join(folder, name);
  return existsSync(path) ? readFileSync(path, "utf8").trim() : undefined;
}

export function portAt(path: string, ports: readonly PortInfo[]): PortInfo | undefined {
  const real = realPort(path);
  return ports.find((port) => (process.platform === "win32" ? realPort(port.path) : port.path) === real);
}

/** One name for a port that has several, such as links in /dev/serial/by-id. Windows takes `com3` for `COM3`. */
export function realPort(path: string): string {
  if (path.includes("://")) return path;
  if (process.platform === "win32") return path.toUpperCase();
  // macOS lists each port as tty.NAME, and also offers it as cu.NAME.
  return resolved(path).replace(/^\/dev\/cu\./, "/dev/tty.");
}

function resolved(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return resolve(path);
  }
}

export function describePort({ path, usbId, board, product, serialNumber }: PortInfo): string {
  const details = [board ?? product, usbId && `USB ${usbId}`, serialNumber && `serial number ${serialNumber}`];
  return printable([path, details.filter(Boolean).join(", ")].join("  ").trimEnd());
}

/** The only known board, or else the only USB port. If there is no such one, the error lists the choices. */
export async function choosePort(list: PortLister = listPorts): Promise<string> {
  const ports = await list();
  const known = ports.filter((port) => port.board);
  const plausible = known.length > 0 ? known : ports.filter((port) => port.usbId);
  if (plausible.length === 1) return plausible[0].path;
  const choices = ports.map((port) => `\n  ${describePort(port)}`).join("");
  if (plausible.length > 1) throw new Error(`several ports could be the board. Name one:${choices}`);
  throw new Error(
    `no USB serial port found. Plug the board in with a data cable, or name a port${choices ? ":" : "."}${choices}`,
  );
}
