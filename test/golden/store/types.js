/** The versions of the type that wrote these files. `w` is the module "wirebind". */
export function versionsOf(w) {
  const device = (fields, inner) =>
    w.record("device", { serial: w.text({ primaryKey: true }), ...fields, at: w.record("at", inner) });
  const [gain, lat] = [w.f64({ unit: "dB" }), w.f64({ unit: "lat" })];
  const named = (aliases) => w.text({ default: "?", aliases });
  return {
    First: device({ site: named(), gain }, { lat, room: named() }),
    Renamed: device({ place: named(["site"]), gain }, { lat, hall: named(["room"]) }),
    Dropped: device({ place: named(), gain }, { lat, hall: named() }),
  };
}
