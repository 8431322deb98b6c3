import { bool, enumeration, f32, type Infer, i16, optional, record, text, u16 } from "wirebind";

/** Fixed size, so it travels packed. */
export const Weather = record("weather", {
  station: u16({ label: "Station" }),
  temperature: f32({ unit: "Cel", label: "Air temperature" }),
  dewPoint: f32({ unit: "Cel", label: "Dew point" }),
  humidity: f32({ unit: "%RH", label: "Humidity" }),
  pressure: f32({ unit: "hPa", label: "Pressure" }),
  windSpeed: f32({ unit: "m/s", label: "Wind speed" }),
  windDirection: f32({ unit: "deg", label: "Wind direction" }),
  rainRate: f32({ unit: "mm/h", label: "Rain" }),
  battery: f32({ unit: "V", label: "Battery" }),
});
export type Weather = Infer<typeof Weather>;

const acceleration = i16({ unit: "g", scale: 0.001 });
const rotation = i16({ unit: "deg/s", scale: 0.01 });

/** The sway of the mast. Scaled integers take half the bytes of floats. */
export const Imu = record("imu", {
  ax: acceleration,
  ay: acceleration,
  az: acceleration,
  gx: rotation,
  gy: rotation,
  gz: rotation,
});
export type Imu = Infer<typeof Imu>;

/** Text makes its size vary, so it travels as ordinary CBOR. */
export const Event = record("event", {
  level: enumeration(["info", "warning"], { label: "Level" }),
  message: text({ max: 48, label: "Message" }),
  raining: bool({ label: "Raining" }),
  gust: optional(f32({ unit: "m/s", label: "Gust" })),
});
export type Event = Infer<typeof Event>;

/** Settings: `wirebind set site station=12`. */
export const Site = record("site", { station: u16({ label: "Station", default: 7, min: 1 }) });

/** A command that puts a remark among the events: `wirebind call remark message="Cleaned the gauge"`. */
export const Remark = record("remark", { message: text({ max: 48, label: "Message" }) });
