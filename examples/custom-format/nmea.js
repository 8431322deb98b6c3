// An input format of one's own: the NMEA 0183 sentences that a GPS receiver prints, such as
// $GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47
import { BaseReader } from "wirebind";

const SENTENCE = /\$([^$*]*)\*([0-9A-F]{2})\s*$/i;
const checksum = (body) => [...body].reduce((sum, char) => sum ^ char.charCodeAt(0), 0);

/** Reads each sentence as a record whose keys are the positions of its cells. */
class NmeaReader extends BaseReader {
  list = true;

  constructor(options, name) {
    super(options);
    this.name = name;
  }

  parse() {
    const { input, output } = this;
    const line = input.line();
    if (line.trim() === "") return;
    const [, body, sum] = SENTENCE.exec(line) ?? [];
    if (body === undefined) return input.reject("the line is no whole sentence");
    if (checksum(body) !== Number.parseInt(sum, 16)) return input.reject("the checksum is wrong");
    const cells = body.split(",");
    if (!cells[0].endsWith(this.name)) return;

    output.open("record");
    for (const [position, cell] of cells.entries()) {
      if (cell === "") continue;
      output.key(String(position));
      // A latitude or a longitude is degrees and minutes, and the next cell has its sign.
      const angle = /^(\d{2,3})(\d\d\.\d+),([NSEW])$/.exec(`${cell},${cells[position + 1]}`);
      if (angle) output.value((Number(angle[1]) + angle[2] / 60) * ("SW".includes(angle[3]) ? -1 : 1));
      else output.text(cell);
    }
    output.close();
  }

  keyOf(name, field) {
    return String(field.meta?.cell ?? name);
  }
}

/**
 * The sentences of one name, such as "GGA", from any talker. A field names its cell with `meta: { cell }`.
 * @returns {import("wirebind").Format}
 */
export const nmea = (name) => ({ name: "nmea", reader: (options) => new NmeaReader(options, name) });
