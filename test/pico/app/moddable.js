// One image for every test: the GPIO that is high at boot picks what it does.
import Digital from "embedded:io/digital";
import Timer from "timer";
import { every, openLink } from "wirebind/device";
import { Climate, Ramp } from "./app.records";
import { stream } from "./stream.js";

function readSensor() {
  throw new RangeError("no sensor");
}

function withBatchWaiting(then) {
  const climate = openLink({ name: "pico" }).stream(Climate, { batch: 16, maxDelayMs: 60000 });
  climate.write(Climate.create());
  Timer.set(() => then(climate), 300);
}

const hoard = [];
globalThis.hoard = hoard;
const APPS = {
  2: () => stream(20),
  3: readSensor,
  4: () => withBatchWaiting(readSensor),
  5: () => withBatchWaiting(() => hoard.push((async () => readSensor())())),
  6: () =>
    withBatchWaiting(() => {
      for (;;) hoard.push(new ArrayBuffer(4000));
    }),
  7: () =>
    withBatchWaiting(() => {
      // Small strings, so that no room is left even for the words "memory full".
      const texts = new Array(800).fill(0);
      hoard.push(new ArrayBuffer(92000));
      for (let i = 0; i < texts.length; i++) texts[i] = String.fromCharCode(65, 66, 67, 68, 69, 70, 71, 72);
    }),
  8: () =>
    withBatchWaiting((climate) => {
      const reading = { ...Climate.create(), humidity: 700 };
      every(20, () => climate.write(reading));
    }),
  9: () => {
    const link = openLink();
    const climate = link.stream(Climate, { batch: 15, compress: true });
    for (let n = 0; n < 30; n++)
      climate.write({ n, temperature: n / 7, humidity: n / 100, mode: n % 2 ? "heating" : "idle" });
    const block = Int16Array.from({ length: 99 }, (_, i) => 257 * i);
    link.stream(Ramp, { compress: true }).writeSamples(block, 1);
  },
};

for (const pin in APPS) if (new Digital({ pin: Number(pin), mode: Digital.Input }).read()) APPS[pin]();
