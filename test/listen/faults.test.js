import assert from "node:assert/strict";
import { mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openListener } from "#host/listen/open";
import { closePort, openPort, PortError } from "#host/transport/serial/open";
import { choosePort, listFromSysfs } from "#host/transport/serial/ports";
import { SerialTransport } from "#host/transport/serial/transport";
import { Board } from "../support/board.js";
import { cli, ndjson, until } from "../support/cli.js";
import { useLive } from "../support/live.js";
import { tempDir } from "../support/paths.js";
import { Motion, next, noise, recordsOf } from "../support/receive.js";

describe("faults of the link", () => {
  const live = useLive();

  it("says within seconds that a port is silent, prints only text, or has the wrong baud rate (field case 6)", async () => {
    const [silent, chatty, prompt, garbled] = [await live.pty(), await live.pty(), await live.pty(), await live.pty()];
    const paths = [silent, chatty, prompt, garbled].map((pty) => pty.path);
    const run = await live.listen(paths, { ready: /(listening on.*){4}/s });
    prompt.toHost.write("21.5\r21.6\r>"); // text with no end of line
    chatty.toHost.write('{"t":21.5}\r\n'.repeat(5));
    garbled.toHost.write(noise(300));
    await run.says(new RegExp(`no data from ${silent.path}\\.`));
    await run.says(new RegExp(`${chatty.path} sends only text`));
    await run.says(new RegExp(`${prompt.path} sends only text`));
    await run.says(new RegExp(`${garbled.path} sends bytes but no valid frames. The baud rate`));
    assert.equal((await run.stop()).status, 3);
  });

  it("names a bridge that turns LF into CRLF (field case 5)", async () => {
    const pty = await live.pty();
    const run = await live.listen([pty.path]);
    const board = new Board();
    const sent = Buffer.concat([board.announce(Motion), next(board, Motion), board.heartbeat()]);
    pty.toHost.write(Buffer.from(sent.toString("latin1").replaceAll("\n", "\r\n"), "latin1"));
    await run.says(/turns LF into CRLF/);
    assert.equal((await run.stop()).stdout, "");
  });

  it("makes a cooked tty raw, and sends nothing to the board (field cases 5 and 7)", async () => {
    const pty = await live.pty({ cooked: true });
    const echoed = [];
    pty.fromHost.on("data", (chunk) => echoed.push(chunk));
    const run = await live.listen([pty.path, "--count", "256", "--format", "ndjson"]);
    const board = new Board();
    pty.toHost.write(Buffer.concat([board.announce(Motion), next(board, Motion, 256)])); // n takes every byte value
    assert.equal(ndjson((await run.done).stdout).length, 256);
    assert.deepEqual([run.status, echoed], [0, []]);
  });

  it("reconnects after an unplug, counts what it missed, and takes a reboot for a new run (field cases 8 and 9)", async () => {
    const path = join(tempDir(), "board");
    const plug = async () => {
      const pty = await live.pty();
      rmSync(path, { force: true });
      symlinkSync(pty.path, path);
      return pty;
    };
    let pty = await plug();
    const run = await live.listen([path, "--format", "ndjson", "--count", "3", "--dtr", "off", "--rts", "on"]);
    await run.says(/cannot set DTR and RTS/); // a pty has no such lines
    const [board, rebooted] = [new Board(), new Board({ run: 2 })];
    pty.toHost.write(Buffer.concat([board.announce(Motion), next(board, Motion)]));
    await until(() => run.stdout !== "");
    await pty.close();
    await run.says(/is disconnected/);
    const missed = next(board, Motion, 10);
    pty = await plug();
    await run.says(/(listening on.*){2}/s);
    pty.toHost.write(
      Buffer.concat([missed.subarray(60), next(board, Motion), rebooted.announce(Motion), next(rebooted, Motion)]),
    );
    assert.deepEqual(
      ndjson((await run.done).stdout).map((line) => line.seq),
      [0, 11, 0],
    );
    assert.match(run.stderr, /3 records, 10 lost, 1 reboot/);
  });

  it("finds a board again by its serial number, though another has taken its path (field case 8)", async () => {
    const [before, intruder, after] = [await live.pty(), await live.pty(), await live.pty()];
    let ports = [{ path: before.path, usbId: "0483:5740", serialNumber: "A1" }];
    const transports = [new SerialTransport(before.path, {}, async () => ports)];
    const listener = await openListener({ transports, baud: 115200 });
    const events = [];
    listener.subscribe((some) => events.push(...some));
    const running = listener.run();
    live.later(() => listener.stop() ?? running);
    await until(() => events.length > 0);
    await before.close();
    ports = [
      { ...ports[0], path: intruder.path, serialNumber: "B2" },
      { ...ports[0], path: after.path },
    ];
    await until(() => events.length === 3);
    assert.deepEqual(
      events.map(({ path, state }) => [path, state]),
      [
        [before.path, "open"],
        [before.path, "closed"],
        [after.path, "open"],
      ],
    );
    const board = new Board();
    after.toHost.write(Buffer.concat([board.announce(Motion), next(board, Motion)]));
    await until(() => recordsOf(events).length === 1);
  });

  it("retries while another program holds the port (field case 10)", async () => {
    const pty = await live.pty();
    const holder = await openPort(pty.path);
    live.later(() => closePort(holder));
    const run = await live.listen([pty.path], { ready: /busy.*ModemManager.*Retrying/ });
    assert.equal((await cli(["listen", pty.path, "--duration", "0.2"])).status, 1);
    await closePort(holder);
    await run.says(/listening on/);
  });

  it("names the cause and the cure for a port that will not open (field case 10)", async () => {
    const file = join(tempDir(), "plain");
    writeFileSync(file, "");
    const [missing, plain] = await Promise.all([cli(["listen", `${file}-not`]), cli(["listen", file])]);
    assert.deepEqual([missing.status, plain.status], [1, 1]);
    assert.match(missing.stderr, /no such port.*wirebind ports/);
    assert.match(plain.stderr, /not a serial port/);
    // The text that serialport gives: root, which CI runs as, is never denied.
    const denied = new PortError("/dev/ttyACM0", new Error("Error: Permission denied, cannot open /dev/ttyACM0"));
    assert.match(denied.message, /permission denied.*dialout/);
  });
});

describe("choosing a port", () => {
  /** The folders that Linux shows for these ports. */
  function listed(devices) {
    const root = tempDir();
    mkdirSync(join(root, "dev"));
    for (const [i, [name, attributes]] of Object.entries(devices).entries()) {
      const device = join(root, "devices", `1-${i}`, `1-${i}:1.0`);
      for (const folder of [device, join(root, "class", name)]) mkdirSync(folder, { recursive: true });
      for (const [key, value] of Object.entries(attributes)) {
        writeFileSync(join(key === "type" ? join(root, "class", name) : join(device, ".."), key), `${value}\n`);
      }
      symlinkSync(device, join(root, "class", name, "device"));
      writeFileSync(join(root, "dev", name), "");
    }
    return listFromSysfs(join(root, "class"), join(root, "dev"));
  }
  const pico = { idVendor: "2e8a", idProduct: "000a", serial: "E66" };
  const modem = { idVendor: "1199", idProduct: "9079", product: "Modem" };

  it("names known boards by USB id, and leaves out ports that have no hardware", () => {
    const ports = listed({ ttyACM0: pico, ttyS0: { type: 4 }, ttyS1: { type: 0 } });
    assert.equal(ports.length, 2);
    assert.match(ports[0].board, /Pico/);
    assert.deepEqual([ports[0].usbId, ports[0].serialNumber], ["2e8a:000a", "E66"]);
  });

  it("takes the only plausible one, or lists the choices", async () => {
    const choose = (devices) => choosePort(async () => listed(devices));
    assert.match(await choose({ ttyUSB0: modem, ttyACM0: pico, ttyS0: {} }), /ttyACM0$/);
    await assert.rejects(choose({ ttyACM0: pico, ttyACM1: pico }), /several ports.*ttyACM0 {2}Raspberry.*ttyACM1/s);
    await assert.rejects(choose({ ttyS0: {} }), /no USB serial port.*ttyS0/s);
  });
});
