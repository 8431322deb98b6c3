// A TMP117 for `wirebind simulate --sensors`, in a room that cools from 5 °C by a degree a second, down to -10 °C.
import type { SensorBoard } from "wirebind/host";

export default (board: SensorBoard): void => {
  const configuration = 0x0120; // as the driver sets it
  let steps = -0x8000; // until the first conversion
  let ready = false;

  board.every(250, () => {
    steps = Math.round(128 * Math.max(-10, 5 - board.now / 1000));
    ready = true;
  });

  board.i2c(0x48, {
    0: () => [steps >> 8, steps],
    // Reading the configuration clears its flag.
    1: () => {
      const word = configuration | (ready ? 0x2000 : 0);
      ready = false;
      return [word >> 8, word];
    },
    15: [0x01, 0x17],
  });
};
