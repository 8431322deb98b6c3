import assert from "node:assert/strict";
import { compile } from "../device/support.js";
import { until } from "../support/cli.js";
import { onEachFirmware, startCortex } from "../support/espruino.js";
import { Motion, receive } from "../support/receive.js";

/**
 * The emulated chip has no USB and no radio, so Serial2 and Serial3 stand in for them, by the names given. `connect`
 * does what the firmware of such a board does: it moves the console unless that was forced.
 */
const standIns = (names) => `
  var NAMES = ${JSON.stringify(names)}, FORCED = false, REAL = E.getConsole, PARK = LoopbackA.setConsole.bind(LoopbackA);
  for (var KEY in NAMES) if (NAMES[KEY] !== "Limbo") global[NAMES[KEY]] = global[KEY];
  E.getConsole = function () { return NAMES[REAL()] || REAL(); };
  LoopbackA.setConsole = function (force) { FORCED = force; PARK(force); };
  function connect(port) { if (!FORCED) port.setConsole(); }
`;

onEachFirmware("the link's port", () => {
  /** Runs `before`, opens a link, and writes ten records a second. Each of `steps` comes 2.5 s after the last. */
  async function withBoard({ names = {}, before = "", link = "", steps = [] }, check) {
    const app = await compile(
      { Motion },
      `${before};
      const stream = openLink(${link}).stream(Motion);
      let n = 0;
      const stop = every(100, () => stream.write({ n: n++, x: 3, y: 0x0d0a }));
      ${steps.map((step, i) => `setTimeout(() => { ${step} }, ${2550 + 2500 * i});`).join("")}
      setTimeout(() => { stop(); Serial1.print("\\nCONSOLE " + E.getConsole() + " END"); }, ${2550 + 2500 * steps.length});`,
    );
    const board = await startCortex(standIns(names) + app, undefined, { more: 2 });
    try {
      await until(() => board.bytes.includes(" END"));
      const ports = [board, ...board.uarts];
      const last = 24 + 25 * steps.length;
      const numbers = () => ports.map((port) => receive(port.bytes).records.map(({ value }) => value.n));
      await until(() => numbers().flat().length > last);
      await check({
        ports,
        last,
        numbers: numbers(),
        console: /CONSOLE (\w+)/.exec(board.bytes.toString("latin1"))[1],
      });
    } finally {
      await board.stop();
    }
  }

  async function takeWayBack(port) {
    await port.type("+++repl");
    await until(async () => {
      await port.type("\x10print(6*7e3)\n");
      return port.bytes.includes("42000");
    });
  }

  const counts = (numbers) => numbers.map(({ length }) => length);

  it("is the console's UART, even beside USB, and the way back is heard there (a Nucleo)", () =>
    withBoard({ names: { Serial3: "USB" }, before: "Serial2.setConsole()" }, async ({ ports, numbers, console }) => {
      assert.deepEqual([counts(numbers), console], [[0, 25, 0], "LoopbackA"]);
      await takeWayBack(ports[1]);
    }));

  it("moves from the UART to USB when that is opened, as one run, and stays parked when it is opened again", () => {
    const steps = ["connect(USB)", 'connect(USB); print("on " + E.getConsole())'];
    return withBoard({ names: { Serial2: "USB" }, steps }, async ({ ports, numbers, last }) => {
      assert.deepEqual(numbers.flat(), [...Array(last + 1).keys()]);
      assert.ok(numbers[0].length >= 25 && numbers[0].length <= 36);
      const { report, lines } = receive(ports[1].bytes);
      assert.deepEqual([report.lost, report.reboots, lines.includes("on LoopbackA")], [0, 0, true]);
      await takeWayBack(ports[1]);
    });
  });

  it("waits for a console that is nowhere yet at power-up, and can still go on to USB", () => {
    const names = { Serial2: "USB", Serial3: "Limbo" };
    const steps = ["Serial1.setConsole()", "connect(USB)"];
    return withBoard({ names, before: "Serial3.setConsole()", steps }, ({ numbers, last, console }) => {
      assert.deepEqual([numbers[1][0], numbers[1].at(-1), numbers[2].length, console], [0, last, 0, "LoopbackA"]);
      assert.ok(numbers[0].includes(45));
    });
  });

  it("lets the Web IDE in over Bluetooth, with its echo, and keeps the frames on the wire (a Puck.js)", () =>
    withBoard(
      { names: { Serial3: "Bluetooth" }, steps: ["connect(Bluetooth)"] },
      async ({ ports, numbers, console }) => {
        assert.deepEqual([counts(numbers), console], [[50, 0, 0], "Bluetooth"]);
        await until(async () => {
          await ports[2].type("6*7e3\n");
          return ports[2].bytes.includes("=42000");
        });
      },
    ));

  it("lets it in beside USB too, and parks again when it has left (a Jolt.js)", () => {
    const names = { Serial2: "USB", Serial3: "Bluetooth" };
    const steps = ["connect(Bluetooth)", 'Serial1.println("on " + E.getConsole()); connect(USB)'];
    return withBoard({ names, before: "Serial2.setConsole()", steps }, ({ ports, numbers, console }) => {
      assert.deepEqual([counts(numbers), console], [[0, 75, 0], "LoopbackA"]);
      assert.ok(ports[0].bytes.includes("on Bluetooth"));
    });
  });

  for (const name of ["Bluetooth", "Terminal"]) {
    it(`never parks a console on ${name}, and leaves Serial1 alone (a Bangle.js)`, () => {
      const names = { Serial2: "Terminal", Serial3: "Bluetooth" };
      return withBoard({ names, before: `${name}.setConsole()` }, ({ numbers, console }) => {
        assert.deepEqual([counts(numbers), console], [[0, 0, 25], name]);
      });
    });
  }

  it("has a way back if the app parked the console itself", () =>
    withBoard({ before: "LoopbackA.setConsole(true)" }, ({ ports }) => takeWayBack(ports[0])));

  it("has the REPL again after the app calls reset()", async () => {
    const board = await startCortex(await compile({}, "openLink(); setTimeout(reset, 10);"));
    const banners = () => board.bytes.toString("latin1").split("espruino.com\r\n").length - 1;
    await until(() => banners() === 2).finally(board.stop);
  });

  it("is the app's choice if it makes one, and parks the console only while that is there", async () => {
    const link = "{ port: Serial2 }";
    await withBoard({ link }, ({ numbers, console }) => {
      assert.deepEqual([counts(numbers), console], [[0, 25, 0], "Serial1"]);
    });
    await withBoard({ link, steps: ["connect(Serial2)"] }, ({ numbers, console }) => {
      assert.deepEqual([counts(numbers), console], [[0, 50, 0], "LoopbackA"]);
    });
  });
});
