import { f32, record } from "wirebind";

export const Room = record("room", { temperature: f32({ unit: "Cel", label: "Room temperature" }) });
