// Runs on XS. The board around a built app: the SDK's Timer and Serial, a wire with a FIFO, and simulated time.
// Nothing here allocates once it is set up, so the meter can run across it.
/* global native */
const setTicks = native("host_set_ticks");
const room = native("host_room");
const print = native("host_report");
const measure = native("host_meter");
const inUse = native("host_memory");
const arrived = native("host_arrived");
const nextStep = native("host_next_step");

/** The file that the test passed, as an ArrayBuffer. */
export const input = native("host_input");

/** Makes the default port native USB, not a Serial. */
export const useUsb = native("host_use_usb");

/** Sets the run number that the next link draws. */
export const useRun = native("host_use_run");

/** Ends the event loop, as an uncaught error does. From then on the wire takes `bytesPerMs` while the board sleeps. */
export const stopLoop = native("host_stop");

/** The board's counter, which also moves while it sleeps. */
export const ticks = native("host_ticks");

/** The FIFO empties at `bytesPerMs`; at 0 nobody reads. `startTicks` is the board's counter at time 0. */
export const wire = { fifo: 128, bytesPerMs: Number.POSITIVE_INFINITY, startTicks: 0 };

const timers = [];
let serial;
let now = 0;
/** When the FIFO will be empty again, or -1 if it is, or if nobody reads. */
let emptyAt = 0;

export function report(value) {
  print(JSON.stringify(value));
}

export function meter(work) {
  const [cost, slots, chunkBytes, collections, mallocs] = new Float64Array(measure(work));
  return { cost, allocated: { slots, chunkBytes, collections, mallocs } };
}

export function memory() {
  const [slotBytes, chunkBytes, mallocBytes] = new Float64Array(inUse());
  return { slotBytes, chunkBytes, mallocBytes };
}

/** Moves the clock and runs nothing, as a busy program does. */
export function stall(ms) {
  now += ms;
  setTicks(wire.startTicks + Math.floor(now));
}

/** Lets time pass, running timers and the wire. Returns early if `ms` is Infinity and nothing is left to happen. */
export function advance(ms) {
  const end = now + ms;
  for (;;) {
    if (emptyAt < 0 && room() < wire.fifo && wire.bytesPerMs) emptyAt = now + (wire.fifo - room()) / wire.bytesPerMs;
    let due = emptyAt < 0 ? Number.POSITIVE_INFINITY : emptyAt;
    let next;
    for (let i = 0; i < timers.length; i++) {
      if (timers[i].due < due) {
        next = timers[i];
        due = next.due;
      }
    }
    if (due > end || due === Number.POSITIVE_INFINITY) break;
    stall(Math.max(0, due - now));
    if (next) {
      next.due = now + next.repeatMs;
      next.callback(next);
      // As in the SDK, a timer that is still a one-shot after its callback is gone.
      if (next.repeatMs === 0) Timer.clear(next);
    } else {
      emptyAt = -1;
      room(wire.fifo);
      serial?.onWritable(wire.fifo);
    }
  }
  if (end > now && end < Number.POSITIVE_INFINITY) stall(end - now);
}

/** In place of a step's milliseconds. */
const START_METER = -1;
const STOP_METER = -2;

/** Runs the steps that live.js sends. */
export function serve() {
  for (let ms = nextStep(); ms !== STOP_METER; ms = nextStep()) {
    if (ms === START_METER) report(meter(serve));
    while (arrived() && serial?.options.onReadable)
      serial.options.onReadable.call(serial, Math.min(arrived(), wire.fifo));
    if (ms >= 0) advance(ms);
  }
}

/** The stored preferences by key, and each change to them as `[key, bytes or null]`. When it is `full`, writes fail. */
export const flash = { stored: {}, onChange() {}, full: false };

/** As an ESP32's: names are short, and the old value is erased first. */
export const Preference = {
  get: (domain, key) => flash.stored[`${domain}/${key}`] && Uint8Array.from(flash.stored[`${domain}/${key}`]).buffer,
  set(domain, key, value) {
    if (domain.length > 15 || key.length > 15) throw new Error("too long");
    for (const bytes of [null, Array.from(new Uint8Array(value))]) {
      if (bytes && flash.full) throw new Error("can't save prefs");
      flash.stored[`${domain}/${key}`] = bytes;
      flash.onChange([`${domain}/${key}`, bytes]);
    }
  },
};

export const Timer = {
  set(callback, ms = 0, repeatMs = 0) {
    const timer = { callback, due: now + (ms | 0), repeatMs: repeatMs | 0, cleared: false };
    timers.push(timer);
    return timer;
  },
  repeat: (callback, ms) => Timer.set(callback, ms, ms),
  schedule(timer, ms, repeatMs) {
    if (timer.cleared) throw new Error("invalid timer");
    timer.due = ms === undefined ? Number.POSITIVE_INFINITY : now + (ms | 0);
    timer.repeatMs = ms === undefined ? -1 : repeatMs | 0;
  },
  clear(timer) {
    if (!timer.cleared) timers.splice(timers.indexOf(timer), 1);
    timer.cleared = true;
  },
};

export class Serial {
  constructor(options) {
    if (serial) throw new Error("in use");
    serial = this;
    emptyAt = now;
    this.options = options;
    this.onWritable = options.onWritable;
  }

  close() {
    serial = undefined;
  }
}
Serial.prototype.write = native("host_serial_write");
Serial.prototype.read = native("host_serial_read");

/** The Serial that is open, if one is. */
export function openSerial() {
  return serial;
}
