/** Keeps a Web Serial port open: notices when its board is unplugged, and finds it again. */

import { DEFAULT_BAUD, type PortOptions } from "../live/serial-options.ts";
import { readPair, type StreamPair, writeTo } from "../live/streams.ts";
import { pause, type Transport, type TransportSink } from "../live/transport.ts";

/** The parts of the browser's SerialPort that are used. TypeScript's own library has no types for it. */
export interface WebSerialPort extends StreamPair {
  open(options: { baudRate: number; bufferSize: number }): Promise<void>;
  close(): Promise<void>;
  getInfo?(): { usbVendorId?: number; usbProductId?: number };
  setSignals?(signals: { dataTerminalReady?: boolean; requestToSend?: boolean }): Promise<void>;
}

const RETRY_MS = 250;

/** The default of 255 bytes overruns whenever the page is busy. */
const BUFFER_BYTES = 1 << 20;

export class WebSerialTransport implements Transport {
  readonly path = "Web Serial";
  readonly baud: number;
  readonly canWrite = true;

  constructor(
    private port: WebSerialPort,
    private readonly options: PortOptions,
  ) {
    this.baud = options.baud ?? DEFAULT_BAUD;
  }

  async receive(sink: TransportSink, signal: AbortSignal): Promise<void> {
    if (signal.aborted) return;
    await this.open(this.port).catch((cause) => {
      const cure = "Close any other tab or program that has it open.";
      throw new Error(`cannot open the port: ${cause.message} ${cure}`, { cause });
    });
    for (let isOpen = true; isOpen; ) {
      const others = await permittedPorts();
      sink.opened();
      await readPair(this.port, sink, signal).catch(() => {}); // the board has gone
      await this.port.close().catch(() => {});
      sink.closed(signal.aborted ? "stopped" : "lost");
      for (isOpen = false; !isOpen && !signal.aborted; ) isOpen = await this.reopen(others, signal);
    }
  }

  write(bytes: Uint8Array): Promise<void> {
    return writeTo(this.port.writable, bytes);
  }

  private async open(port: WebSerialPort): Promise<void> {
    const { dtr, rts } = this.options;
    await port.open({ baudRate: this.baud, bufferSize: BUFFER_BYTES });
    this.port = port;
    if (dtr === undefined && rts === undefined) return;
    await port.setSignals?.({ dataTerminalReady: dtr ?? true, requestToSend: rts ?? true }).catch(async (error) => {
      await port.close();
      throw error;
    });
  }

  /** A board that is plugged in again is a new port, and a page is not told serial numbers. */
  private async reopen(others: readonly WebSerialPort[], signal: AbortSignal): Promise<boolean> {
    await pause(RETRY_MS, signal);
    if (signal.aborted) return false;
    const model = modelOf(this.port);
    const arrived = (await permittedPorts()).filter((port) => !others.includes(port) && modelOf(port) === model);
    return this.open(arrived.length === 1 ? arrived[0] : this.port).then(
      () => true,
      () => false,
    );
  }
}

function modelOf(port: WebSerialPort): string {
  const { usbVendorId, usbProductId } = port.getInfo?.() ?? {};
  return `${usbVendorId}:${usbProductId}`;
}

/** The ports that are plugged in, of those that the user has given to this site. */
async function permittedPorts(): Promise<WebSerialPort[]> {
  const { navigator } = globalThis as { navigator?: { serial?: { getPorts?(): Promise<WebSerialPort[]> } } };
  return (await navigator?.serial?.getPorts?.().catch(() => [])) ?? [];
}
