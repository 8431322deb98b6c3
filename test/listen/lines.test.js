import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { planLines } from "#host/transport/serial/lines";
import { closePort, openPort } from "#host/transport/serial/open";
import { cli } from "../support/cli.js";
import { useLive } from "../support/live.js";
import { root, tempDir } from "../support/paths.js";

const [BRIDGE, USB_JTAG, PICO, DEBUG_PROBE, NRF52] = ["10c4:ea60", "303a:1001", "2e8a:000a", "2e8a:000c", "beef:cafe"];
const ON = { dtr: true, rts: true };
const OFF = { dtr: false, rts: false };

describe("DTR and RTS", () => {
  const live = useLive();

  it("are set only as asked on Linux, and on Windows never left with DTR alone on an ESP32", () => {
    for (const [asked, usbId, platform, plan] of [
      [{}, BRIDGE, "linux", { hupcl: true }],
      [OFF, BRIDGE, "linux", { hupcl: true, levels: OFF }],
      [{ rts: false }, DEBUG_PROBE, "darwin", { hupcl: true, levels: { dtr: true, rts: false } }],
      [{}, BRIDGE, "win32", { hupcl: true, levels: ON }],
      [{}, undefined, "win32", { hupcl: true, levels: ON }],
      [OFF, BRIDGE, "win32", { hupcl: false, levels: OFF }],
      [{}, USB_JTAG, "win32", { hupcl: false, levels: ON }],
      [{}, PICO, "win32", { hupcl: true }],
      [ON, NRF52, "win32", { hupcl: true }],
    ]) {
      assert.deepEqual(planLines(asked, usbId, platform), plan, JSON.stringify([asked, usbId, platform]));
    }
  });

  it("are left alone on a Pico's or an nRF52's own port, with the reason", async () => {
    const { path } = await live.pty();
    for (const [asked, usbId, reason] of [
      [{ rts: false }, PICO, /own USB port.*bridges/],
      [OFF, NRF52, /own USB port/],
      // A pty has no such lines, which shows that setting them was tried.
      [{ rts: false }, BRIDGE, /ioctl/],
    ]) {
      const notices = [];
      const list = async () => [{ path, usbId }];
      await closePort(await openPort(path, asked, list, (message) => notices.push(message)));
      assert.match(notices.join(), reason);
    }
  });

  it("are named when a board prints its bootloader's banner", async () => {
    const input = "rst:0x1 (POWERON_RESET),boot:0x3 (DOWNLOAD_BOOT)\r\nwaiting for download\r\n";
    const { stderr } = await cli(["listen", "-"], { input });
    assert.match(stderr, /is in its bootloader.*bridge, listen with --dtr off --rts off/);
    assert.doesNotMatch(stderr, /Flash a program/);
  });

  it("ask an nRF52 for its bootloader only in the order of the SDK's upload tool", () => {
    const folder = tempDir();
    const source = `#include <stdio.h>
      #include "wirebind_upload.h"
      int main(void) {
        WirebindUploadWatch watch = {0};
        for (unsigned lines, ms; scanf("%u@%u", &lines, &ms) == 2;) printf("%d", wirebindAsksForUpload(&watch, lines, ms));
      }`;
    writeFileSync(join(folder, "watch.c"), source);
    execFileSync(process.env.CC ?? "cc", ["-I", join(root, "device/moddable/boards"), "watch.c"], { cwd: folder });
    // Each step is lines@ms, with 1 for DTR and 2 for RTS. The board sees those in which DTR changes.
    for (const [what, steps, asks] of [
      ["the upload tool", "3@0 2@10 1@110 0@160", "0001"],
      ["opening and closing on Windows", "1@0 0@50", "00"],
      ["opening with both lines, and closing RTS first", "3@0 0@50", "00"],
      ["closing DTR first, and a later opening on Windows", "3@0 2@50 1@900 0@950", "0000"],
    ]) {
      assert.equal(execFileSync(join(folder, "a.out"), { input: steps, encoding: "utf8" }), asks, what);
    }
  });
});
