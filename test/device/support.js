import { compileEspruino } from "#host/toolchain/espruino/target";
import { SimulatedBoard } from "#host/toolchain/simulate/board";
import { ESPRUINO_BIN, onEachFirmware, outputUntil, startOn } from "../support/espruino.js";
import { receive } from "../support/receive.js";

const END = "END OF RUN";

/** Declares the same tests for the simulated board and for each real interpreter. Absent ones are skipped by name. */
export function onEachEngine(title, declare) {
  describe(`${title} on the simulated board`, () => declare("simulated"));
  onRealEngines(title, declare);
}

export function onRealEngines(title, declare) {
  (ESPRUINO_BIN ? describe : describe.skip)(`${title} on Espruino for Linux (ESPRUINO_BIN)`, () => declare("linux"));
  onEachFirmware(title, () => declare("cortex"));
}

/** An app around `body`, which has the types by name, and ends by calling `done` with a result. */
export async function compile(types, body, options) {
  const source = `
    import { cborWriter, every, openLink } from "wirebind/device";
    ${Object.keys(types).length ? `import { ${Object.keys(types)} } from "./app.records";` : ""}
    function done(result) {
      setTimeout(() => print("\\nRESULT " + JSON.stringify(result === undefined ? null : result) + "\\n${END}"), 20);
    }
    ${body}`;
  return (await compileEspruino({ source, types }, options)).code;
}

export function boot(code, options) {
  const sent = [];
  const board = new SimulatedBoard(code, { seed: 1, output: (bytes, atMs) => sent.push({ bytes, atMs }), ...options });
  return { board, sent, bytes: () => Buffer.concat(sent.map(({ bytes }) => bytes)) };
}

/** What a receiver makes of the app's output, with the `result` that it gave to `done`. */
export async function run(engine, types, body, { rewrite = (code) => code, data, native } = {}) {
  const code = rewrite(await compile(types, body, { native }));
  let bytes;
  if (engine === "simulated") {
    const simulated = boot(code);
    while (simulated.board.due < 1e6 && !simulated.sent.at(-1)?.bytes.includes(END)) simulated.board.step();
    bytes = simulated.bytes();
  } else bytes = await outputUntil(await startOn(engine, code, data), END, 300000);
  const text = bytes.toString("latin1");
  const result = /RESULT (.*)\r\n/.exec(text);
  if (!result) throw new Error(`the app did not finish: ${text.slice(-500)}`);
  const received = receive(bytes);
  return { ...received, bytes, values: received.records.map(({ value }) => value), result: JSON.parse(result[1]) };
}
