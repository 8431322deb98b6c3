// Only compiled, never run. A line under @ts-expect-error that compiles is an error itself.
import { enumeration, f32, record } from "wirebind";
import { type CborDone, cborWriter, openLink } from "wirebind/device";

const Climate = record("climate", { temperature: f32(), mode: enumeration(["idle", "heating"]) });
const stream = openLink().stream(Climate, { batch: 16 });
stream.write(Climate.create());
// @ts-expect-error a field is missing
stream.write({ temperature: 1 });
// @ts-expect-error not one of the enumeration's names
stream.write({ temperature: 1, mode: "off" });
// @ts-expect-error samples are a typed array
stream.writeSamples([1, 2], 1);

const writer = cborWriter(new Uint8Array(64));
writer.start().record().field("a").sequence().null().bool(true).out().out() satisfies CborDone;
// @ts-expect-error the record is left open
writer.start().record().field("a").null().end();
// @ts-expect-error a record's items have names
writer.start().record().null();
// @ts-expect-error a sequence's items have none
writer.start().sequence().field("a");
// @ts-expect-error a field needs its value
writer.start().record().field("a").out();
// @ts-expect-error there is only one value at the top
writer.start().null().null();
