// Run: node examples/custom-format/gps.js < track.nmea
import { convert, f32, f64, optional, record, text, u8 } from "wirebind";
import { nmea } from "./nmea.js";

const Fix = record("fix", {
  time: optional(text({ meta: { cell: 1 } })),
  latitude: optional(f64({ meta: { cell: 2 } })),
  longitude: optional(f64({ meta: { cell: 4 } })),
  satellites: u8({ meta: { cell: 7 }, default: 0 }),
  altitude: optional(f32({ meta: { cell: 9 }, unit: "m" })),
});

const options = { type: Fix, onProblem: (problem) => console.error(problem.message) };
for await (const lines of convert(process.stdin, nmea("GGA"), "ndjson", options)) process.stdout.write(lines);
