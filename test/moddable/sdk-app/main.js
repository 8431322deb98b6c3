// Built by the real SDK, in the 32 KB heap that manifest.json gives it (a slot is 32 bytes on a 64-bit machine).
import { every, openLink } from "wirebind/device";
import { Axes, Climate, Note } from "./app.records";

const startMeter = native("meter_start");
const reportMeter = native("meter_report");

const link = openLink({ name: "régie", queueBytes: 65536 });
const climate = link.stream(Climate, { batch: 16, maxDelayMs: 20, compress: true });
const axes = link.stream(Axes);
const notes = link.stream(Note);
const reading = Climate.create();
const note = { n: 0, message: "é€😀\0" };
// Larger than the 1,024 bytes that a Serial takes at once on Linux.
const block = new Int16Array(600);
for (let i = 0; i < block.length; i++) block[i] = -i;
const unreadable = {
  get n() {
    throw new Error("no sensor");
  },
};
climate.write(unreadable);

let n = 0;
const stop = every(2.5, () => {
  if (n === 0) startMeter();
  reading.n = n;
  reading.temperature = n / 7;
  reading.humidity = n / 100;
  reading.mode = n % 2 ? "heating" : "idle";
  climate.write(reading);
  if (n % 20 === 0) {
    note.n = n;
    notes.write(note);
    axes.writeSamples(block, 0.01);
  }
  if (++n < 1000) return;
  reportMeter();
  // The control.
  startMeter();
  climate.write({ ...reading, n });
  reportMeter();
  stop();
  link.close();
});
