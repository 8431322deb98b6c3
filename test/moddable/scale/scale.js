// An app with every part of the two-way link, for the test host, the SDK's Linux build and the emulated Pico.
import { every, openLink } from "wirebind/device";
import { Say, Tare, Tared, Tuning, Weight } from "./scale.records.js";

export const link = openLink({ name: "scale", resendBytes: 4096 });
const weights = link.stream(Weight);
const weight = Weight.create();
const tuning = link.settings(Tuning, { save: true });
let calls = 0;

link.command(Tare, Tared, (request, reply) => {
  if (!request.samples) throw new RangeError("no samples");
  reply.offset = request.samples * tuning.gain;
  reply.calls = ++calls;
});
link.command(Say, Say, (request, reply) => {
  reply.words = `${request.words}!`;
});

every(100, () => {
  weight.grams = 10 * tuning.gain;
  weights.write(weight);
  weight.n++;
});
