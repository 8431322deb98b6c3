// An Espruino board that serves its link on TCP port 2000. Join your network first, once, at the board's REPL:
//   require("Wifi").connect("name", { password: "..." }, () => require("Wifi").save())
// Then flash this, and:
//   npx wirebind listen tcp://ADDRESS:2000 --log shed.wblog
//   npx wirebind call calibrate actual=21.5 --port tcp://ADDRESS:2000
import { every, openLink } from "wirebind/device";
import { Calibrate, Calibration, Chip } from "./shed.records";
import { tcpPort } from "./tcp-port";

const link = openLink({ name: "shed", port: tcpPort(2000), resendBytes: 4096 });
const calibration = link.settings(Calibration);
link.command(Calibrate, (request) => {
  calibration.offset = request.actual - E.getTemperature();
});

const chip = link.stream(Chip);
const reading = Chip.create();

every(200, () => {
  reading.temperature = E.getTemperature() + calibration.offset;
  chip.write(reading);
});
