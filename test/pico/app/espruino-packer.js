import { every, openLink } from "wirebind/device";
import { Climate, Note, Ramp } from "./app.records";

const link = openLink({ name: "pico" });
const climate = link.stream(Climate, { batch: 15, maxDelayMs: 60000, compress: true });
const ramp = link.stream(Ramp, { compress: true });
const notes = link.stream(Note);
const block = new Int16Array(99).map((_, i) => 257 * i);

const stop = every(100, () => {
  stop();
  for (let n = 0; n < 30; n++) {
    climate.write({ n, temperature: n / 7, humidity: n / 100, mode: n % 2 ? "heating" : "idle" });
    if (n < 3) notes.write({ n, message: "a\r\nb" });
    if (n === 20) E.defrag();
  }
  ramp.writeSamples(block, 1);
  print(String(notes.write).includes("[native code]") ? "native: done" : "plain: done");
});
