/** I2C, SPI and OneWire, byte by byte. A transfer takes no time. */
import type { Chip } from "./chip.ts";
import type { Machine, Realm } from "./machine.ts";
import type { Pins } from "./pins.ts";
import { binaryString, flatten } from "./typed-arrays.ts";
import type { Wire } from "./wire.ts";

type Address = number | { address: number };

const READ_ROM = 0x33;
const MATCH_ROM = 0x55;
const SKIP_ROM = 0xcc;
const SEARCH_ROM = 0xf0;
const ROM_BYTES = 8;

const SCRIPT_IT = "Script a sensor there with --sensors FILE.";

export class Buses {
  /** Whether a script says which sensors there are. Without one, every I2C address answers. */
  scripted = false;
  private readonly i2cChips = new Map<number, { chip: Chip; written: number[] }>();
  private readonly spiChips = new Map<Wire | null, { chip: Chip; written: number[] }>();
  private readonly oneWireChips: { wire: Wire; rom: string; chip: Chip }[] = [];

  constructor(
    private readonly global: Realm,
    private readonly machine: Machine,
    private readonly pins: Pins,
  ) {}

  addI2c(address: number, chip: Chip): void {
    this.i2cChips.set(address, { chip, written: [] });
  }

  /** A chip with no select line takes each call as a transfer of its own. */
  addSpi(select: Wire | null, chip: Chip): void {
    const transfer = { chip, written: [] };
    this.spiChips.set(select, transfer);
    // Breakout boards pull this line up.
    select?.drive(true);
    select?.listeners.add(() => (transfer.written = []));
  }

  addOneWire(wire: Wire, rom: string, chip: Chip): void {
    this.oneWireChips.push({ wire, rom, chip });
  }

  globals(): object {
    const [I2C, SPI] = [this.i2c(), this.spi()];
    const hardware = [1, 2, 3].flatMap((n) => [
      [`I2C${n}`, new I2C()],
      [`SPI${n}`, new SPI()],
    ]);
    return { I2C, SPI, OneWire: this.oneWire(), ...Object.fromEntries(hardware) };
  }

  /** All buses of a kind are one, so an app may use any, in hardware or in software. */
  private i2c(): new () => object {
    const { global, machine } = this;
    const find = (target: Address): { chip: Chip; written: number[] } | undefined => {
      const address = typeof target === "object" ? target.address : target;
      const found = this.i2cChips.get(address);
      const name = `I2C address 0x${Number(address).toString(16)}`;
      if (!found && this.scripted) throw new global.Error(`nothing answers at ${name}`);
      if (!found) machine.warn(`${name} reads as zeros. ${SCRIPT_IT}`);
      return found;
    };
    return class I2C extends global.Object {
      static find = (): object => new I2C();
      setup(): void {}
      writeTo(address: Address, ...data: unknown[]): void {
        const written = [...flatten(data)];
        const found = written.length > 0 ? find(address) : undefined;
        if (found) found.written = written;
        found?.chip.store(written);
      }
      readFrom(address: Address, count: number): Uint8Array | undefined {
        if (!(count > 0)) return undefined;
        const found = find(address);
        const bytes = new global.Uint8Array(count);
        if (found) bytes.set(found.chip.reply(found.written, count));
        return bytes;
      }
      readReg(address: number, register: number, count: number): Uint8Array | undefined {
        this.writeTo(address, register);
        return this.readFrom(address, count);
      }
    };
  }

  private spi(): new () => object {
    const { global, machine, pins } = this;
    const exchange = (bytes: Uint8Array, select: unknown): number[] | undefined => {
      const wire = pins.find(select);
      wire?.write(false);
      const [line = null] = [...this.spiChips.keys()].filter((other) => other && !other.level);
      const found = this.spiChips.get(line);
      let reply: number[] | undefined;
      if (found) {
        const { chip } = found;
        const written = found.written.concat([...bytes]);
        if (line) found.written = written;
        // A register's content can only follow its number.
        reply = chip.hasTable ? [0, ...chip.reply(written, written.length - 1)] : chip.reply(written, written.length);
      }
      wire?.write(true);
      return reply?.slice(reply.length - bytes.length);
    };
    return class SPI extends global.Object {
      static find = (): object => new SPI();
      setup(): void {}
      send(data: unknown, select?: unknown): number | string | Uint8Array {
        const sent = flatten(data);
        const reply = exchange(sent, select);
        if (!reply) machine.warn(`SPI reads as zeros while no sensor is selected. ${SCRIPT_IT}`);
        const bytes = new global.Uint8Array(reply ?? Array(sent.length).fill(0));
        return typeof data === "number" ? bytes[0] : typeof data === "string" ? binaryString(bytes) : bytes;
      }
      write(...data: unknown[]): void {
        const select = pins.isPin(data.at(-1)) ? data.pop() : undefined;
        exchange(flatten(data), select);
      }
      send4bit(): void {}
      send8bit(): void {}
    };
  }

  private oneWire(): new (pin: unknown) => object {
    const { global, machine, pins, oneWireChips } = this;
    return class OneWire extends global.Object {
      readonly pin: unknown;
      /** Since the last reset. */
      #written: number[] = [];
      #read = 0;

      constructor(pin: unknown) {
        super();
        this.pin = pin;
      }
      reset(): boolean {
        this.#written = [];
        return this.#present().length > 0;
      }
      select(rom: unknown): void {
        if (typeof rom !== "string" || rom.length !== 2 * ROM_BYTES)
          throw new global.TypeError(`Invalid OneWire device address ${JSON.stringify(rom)}`);
        this.reset();
        this.write([MATCH_ROM, Buffer.from(rom, "hex")]);
      }
      skip(): void {
        this.write(SKIP_ROM);
      }
      /** No sensor here is ever in alarm, so the other searches find none. */
      search(command = SEARCH_ROM): string[] {
        return new global.Array(...(command === SEARCH_ROM ? this.#present().map(({ rom }) => rom) : []));
      }
      write(data: unknown): void {
        this.#written.push(...flatten(data));
        this.#read = 0;
      }
      read(count?: number): number | Uint8Array {
        const from = this.#read;
        this.#read += count ?? 1;
        // The line is high unless a sensor pulls it low.
        const bytes = new global.Uint8Array(count ?? 1).fill(0xff);
        for (const reply of this.#replies()) for (let i = 0; i < bytes.length; i++) bytes[i] &= reply[from + i] ?? 0xff;
        return count === undefined ? bytes[0] : bytes;
      }

      #present(): typeof oneWireChips {
        const wire = pins.wireOf(this.pin);
        const present = oneWireChips.filter((other) => other.wire === wire);
        if (present.length === 0) machine.warn(`OneWire finds nothing on ${wire.name}. ${SCRIPT_IT}`);
        return present;
      }
      #replies(): ArrayLike<number>[] {
        const [first, ...rest] = this.#written;
        const wanted = first === MATCH_ROM && Buffer.from(rest.splice(0, ROM_BYTES)).toString("hex");
        return this.#present().flatMap(({ rom, chip }): ArrayLike<number>[] => {
          if (first === READ_ROM) return [Buffer.from(rom, "hex")];
          return rest.length > 0 && (first === SKIP_ROM || rom === wanted) ? [chip.reply(rest, this.#read)] : [];
        });
      }
    };
  }
}
