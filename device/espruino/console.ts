/**
 * Espruino's console, which the link shares a port with. The firmware moves the console by itself: to USB or Bluetooth
 * when one connects, and back when it leaves. For the first second after power-up it may be nowhere ("Limbo").
 */
import type { Serial, Utilities } from "./globals.ts";
import { type WAY_BACK, WAY_BACK_PREFIX } from "./repl.ts";

declare const E: Utilities;
declare const global: Readonly<Record<string, Serial | undefined>>;
declare const LoopbackA: Serial;
declare const LoopbackB: Serial;
declare function echo(on: number): void;

/** The port from which the console was last parked. What the parked console prints goes there. */
let home: Serial | undefined;
let parked: boolean | undefined;

/**
 * The port for a link that is now on `out`. It goes where the console is, but leaves a wired port only for USB: a visit
 * of the Web IDE over Bluetooth must not take the frames away. "Limbo", the loopbacks and a screen lead to no host.
 */
export function portOfConsole(out?: Serial): Serial {
  const name = String(E.getConsole());
  const follows = name === "USB" || (!(out && home) && name[0] !== "L" && name !== "Terminal");
  out = ((follows && global[name]) || out || home || global.USB || global.Bluetooth || global.Serial1) as Serial;
  // If the app has parked the console itself, the link takes that over, so that there is a way back.
  if (name === "LoopbackA" && !home) out.setConsole();
  return out;
}

/**
 * Parks the console if it is on `out`, and `out` is a wire on which `flash` can ask for it back. On the loopback the
 * REPL takes no input, 0x03 included, and what it prints comes out of the other end.
 */
export function guardConsole(out: Serial): void {
  const name = String(E.getConsole());
  if (global[name] === out && (name === "USB" || name.substr(0, 6) === "Serial")) {
    if (!home) {
      LoopbackB.on("data", (text) => (home as Serial).write(text));
      // `reset()` and `load()` would end the way back and leave the console parked.
      E.on("kill", releaseConsole);
    }
    if (home !== out) {
      let typed = "";
      out.on("data", (data) => {
        typed += data;
        // In 2v29, `indexOf` and `includes` also find a word of which only the start is there, at the end of a string.
        if (typed.lastIndexOf("+++repl" satisfies typeof WAY_BACK) >= 0) {
          ((home as Serial).link as () => void)();
          out.setConsole();
        }
        typed = typed.substr(-WAY_BACK_PREFIX);
      });
    }
    home = out;
    parked = true;
    echo(0);
    // Forcing keeps the console parked when USB is opened again. It would also lock out a way in by another port.
    LoopbackA.setConsole(name === "USB" && !global.Bluetooth);
  } else if (name !== "LoopbackA") releaseConsole();
}

/** Undoes the parking, if it was from `out` or no port is given. A console that has been moved on since stays where it is. */
export function releaseConsole(out?: Serial): void {
  if (parked && (out || home) === home) {
    parked = false;
    if (E.getConsole() === "LoopbackA") (home as Serial).setConsole();
    echo(1);
  }
}
