import { every, openLink } from "wirebind/device";
import { Climate, Note, Ramp } from "./app.records";

/** Writes values that follow from each record's number, on either engine. */
export function stream(periodMs) {
  const link = openLink({ name: "pico" });
  const climate = link.stream(Climate);
  const ramps = link.stream(Ramp);
  const notes = link.stream(Note);
  const reading = Climate.create();
  const note = { n: 0, message: "a\r\nb" };
  const block = new Int16Array(256);
  for (let i = 0; i < block.length; i++) block[i] = 257 * i;
  let n = 0;
  every(periodMs, () => {
    reading.n = n;
    reading.temperature = n / 7;
    reading.humidity = (n % 10000) / 100;
    reading.mode = n % 2 ? "heating" : "idle";
    climate.write(reading);
    if (n % 10 === 0) {
      note.n = n / 10;
      notes.write(note);
      ramps.writeSamples(block, 0.01);
    }
    n++;
  });
}
