import { f32, record } from "wirebind";

export const Chip = record("chip", { temperature: f32({ unit: "Cel" }) });
export const Calibration = record("calibration", { offset: f32({ unit: "Cel", default: 0 }) });
export const Calibrate = record("calibrate", { actual: f32({ unit: "Cel", min: -40, max: 85 }) });
