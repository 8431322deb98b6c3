// A TMP117 on an Espruino board's I2C bus. With no board:
//   npx wirebind simulate main.ts --sensors sensors.ts --duration 60 --out - | npx wirebind decode -
import { every, openLink } from "wirebind/device";
import { Room } from "./room.records";
import { openTmp117 } from "./tmp117";

const room = openLink({ name: "thermometer" }).stream(Room);
const reading = Room.create();

I2C1.setup({ scl: B6, sda: B7 });
const newTemperature = openTmp117(I2C1);

every(100, () => {
  const temperature = newTemperature();
  if (temperature === undefined) return;
  reading.temperature = temperature;
  room.write(reading);
});
