// A Raspberry Pi Pico, emulated by rp2040js, with this process as the USB host of its serial port.
import { readFileSync } from "node:fs";
import { ConsoleLogger, createSetupPacket, LogLevel, Simulator, USBCDC } from "rp2040js";

const FLASH_START = 0x10000000;
const UF2_BLOCK_BYTES = 512;
/** A 16 MHz core, which an emulator can about keep up with. The board's timers keep their rate. */
const CYCLE_NS = 62.5;
const SLICE_NS = 2e6;
/** In the USB controller's memory, the first word that starts a transfer to the host on a data endpoint. */
const EP1_IN_CONTROL = 0x88;
const EP_CONTROL_END = 0x100;
const WATCHDOG = 0x40058000;
const ROM_END = 0x4000;
/** The end of the flash, where Moddable's files and preferences and the saved settings lie. */
const STORAGE = [0x1e0000, 0x200000];

/** The boot ROM lists its functions as two letters and an address each. */
function romFunction(rom, code) {
  return rom.readUInt16LE(rom.indexOf(code, rom.readUInt16LE(0x14)) + 2) & ~1;
}

export class Pico {
  /** Undefined while it runs; then "restart" or "bootloader". It does not start again. */
  ended;
  /** That storage after each erase and each write of flash. Any of them can be given to the next boot. */
  flashStates = [];
  #simulator = new Simulator();
  #chip = this.#simulator.rp2040;
  #serial = new USBCDC(this.#chip.usbCtrl);
  #input = [];
  /** While the host does not read, the transfers that wait for it. */
  #held;
  #timer;
  /** By address, the boot ROM's functions that are carried out here. */
  #romCalls;

  /** Boots a UF2 image. `pins` are the GPIOs held high. With `open: false` the host leaves the port closed. */
  constructor(firmware, pty, { pins = [], open = true, storage } = {}) {
    const chip = this.#chip;
    const rom = readFileSync(process.env.RP2040_BOOTROM);
    chip.logger = new ConsoleLogger(LogLevel.Error, false);
    chip.loadBootrom(Uint32Array.from({ length: rom.length / 4 }, (_, i) => rom.readUInt32LE(4 * i)));
    const image = readFileSync(firmware);
    for (let at = 0; at < image.length; at += UF2_BLOCK_BYTES) {
      const payload = image.subarray(at + 32, at + 32 + image.readUInt32LE(at + 16));
      chip.flash.set(payload, image.readUInt32LE(at + 12) - FLASH_START);
    }
    if (storage) chip.flash.set(storage, STORAGE[0]);
    chip.core.PC = FLASH_START;
    for (const pin of pins) chip.gpio[pin].setInputValue(true);

    // The emulator has no flash chip to take commands. As in one, a write can only clear bits.
    const calls = {
      UB: () => (this.ended = "bootloader"),
      RE: (at, count) => this.#changeFlash(at, count, () => 0xff),
      RP: (at, from, count) => this.#changeFlash(at, count, (byte, i) => byte & chip.readUint8(from + i)),
      IF() {},
      EX() {},
      FC() {},
    };
    this.#romCalls = new Map(Object.entries(calls).map(([code, call]) => [romFunction(rom, code), call]));
    chip.findPeripheral(WATCHDOG).onWatchdogTrigger = () => {
      this.ended = "restart";
    };
    const usb = chip.usbCtrl;
    const transfer = usb.DPRAMUpdated.bind(usb);
    usb.DPRAMUpdated = (offset, value) => {
      if (this.#held && offset >= EP1_IN_CONTROL && offset < EP_CONTROL_END && offset % 8 === 0) {
        this.#held.set(offset, value);
      } else transfer(offset, value);
    };
    if (!open) {
      this.#serial.cdcSetControlLineState = () => {
        this.#serial.initialized = true;
      };
    }
    this.#serial.onSerialData = (bytes) => pty.toHost.write(Buffer.from(bytes));
    pty.fromHost.on("data", (bytes) => this.#input.push(...bytes));
    this.#run();
  }

  /** The board's own time. */
  get ms() {
    return this.#simulator.clock.nanos / 1e6;
  }

  /** The host keeps the port open and asks for no data, as when its program is suspended. */
  stopReading() {
    this.#held = new Map();
  }

  resumeReading() {
    const held = this.#held;
    this.#held = undefined;
    for (const [offset, value] of held) this.#chip.usbCtrl.DPRAMUpdated(offset, value);
  }

  /** A pty has no DTR or RTS, so a test sets them here. */
  setLines({ dtr, rts }) {
    const request = { dataDirection: 0, type: 1, recipient: 0, bRequest: 0x22, wIndex: 0, wLength: 0 };
    this.#chip.usbCtrl.sendSetupPacket(createSetupPacket({ ...request, wValue: (dtr ? 1 : 0) | (rts ? 2 : 0) }));
  }

  stop() {
    clearTimeout(this.#timer);
  }

  #changeFlash(at, count, change) {
    const { flash } = this.#chip;
    flash.set(flash.subarray(at, at + count).map(change), at);
    this.flashStates.push(flash.slice(...STORAGE));
  }

  /** A slice at a time, with a pause between, so that the board's time is never far ahead of the host's. */
  #run() {
    const { clock } = this.#simulator;
    const { core } = this.#chip;
    while (this.#input.length && !this.#serial.txFIFO.full) this.#serial.sendSerialByte(this.#input.shift());
    for (const end = clock.nanos + SLICE_NS; clock.nanos < end && !this.ended; ) {
      if (core.PC < ROM_END && this.#romCalls.has(core.PC)) {
        this.#romCalls.get(core.PC)(...core.registers);
        core.PC = core.LR & ~1;
      } else if (core.waiting) clock.tick(Math.min(clock.nanosToNextAlarm || SLICE_NS, SLICE_NS));
      else clock.tick(core.executeInstruction() * CYCLE_NS);
    }
    if (!this.ended) this.#timer = setTimeout(() => this.#run(), 1);
  }
}
