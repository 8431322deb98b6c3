// A driver for Texas Instruments' TMP117. Each register has 16 bits, the high byte first.
const TEMPERATURE = 0x00;
const CONFIGURATION = 0x01;
const DEVICE_ID = 0x0f;

/** In the configuration: a conversion has ended since the last read. */
const DATA_READY = 0x2000;
/** Converts without pause, every 250 ms (CONV = 2), and averages 8 samples (AVG = 1). */
const CONTINUOUS = (2 << 7) | (1 << 5);
const STEPS_PER_DEGREE = 128;

/** Gives a function that returns each new temperature in °C once, and otherwise undefined. */
export function openTmp117(i2c: I2C, address = 0x48): () => number | undefined {
  function read(register: number): number {
    i2c.writeTo(address, register);
    const bytes = i2c.readFrom(address, 2);
    return (bytes[0] << 8) | bytes[1];
  }

  // The top four bits are the chip's revision.
  if ((read(DEVICE_ID) & 0x0fff) !== 0x117) throw new Error("this is no TMP117");
  i2c.writeTo(address, CONFIGURATION, CONTINUOUS >> 8, CONTINUOUS & 0xff);

  return () => {
    if (!(read(CONFIGURATION) & DATA_READY)) return undefined;
    const steps = read(TEMPERATURE);
    return (steps & 0x8000 ? steps - 0x10000 : steps) / STEPS_PER_DEGREE;
  };
}
