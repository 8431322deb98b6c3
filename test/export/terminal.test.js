import assert from "node:assert/strict";
import { closeSync, constants, openSync, writeFileSync } from "node:fs";
import { escapeControls, printableJson } from "#host/io/terminal";
import { cli, until } from "../support/cli.js";
import { openPty } from "../support/pty.js";
import { captureOf, climates } from "./fixtures.js";

const NAME = "a\x9b2J\u202e\x7f\x1b\u2028é😀";
const CONTROLS = /[^\P{Cc}\t\r\n]|[\u202e\u2028]/u;

/** Runs the command with a real terminal as its stdout. `args` may be a function of the terminal's path. */
async function onTerminal(args, input) {
  const pty = await openPty();
  const chunks = [];
  pty.fromHost.on("data", (chunk) => chunks.push(chunk));
  const fd = openSync(pty.path, constants.O_WRONLY | constants.O_NOCTTY);
  try {
    const stdio = ["pipe", typeof args === "function" ? "ignore" : fd, "pipe"];
    const { status, stderr } = await cli(typeof args === "function" ? args(pty.path) : args, { input, stdio });
    writeFileSync(fd, "END");
    await until(() => String(Buffer.concat(chunks)).endsWith("END"));
    return { status, stderr, shown: String(Buffer.concat(chunks)).slice(0, -3) };
  } finally {
    closeSync(fd);
    await pty.close();
  }
}

describe("control characters", () => {
  it("are escaped in JSON, which keeps its value", () => {
    const all = String.fromCharCode(...Array.from({ length: 0x3000 }, (_, code) => code));
    for (const json of [printableJson({ [all]: all }), escapeControls(JSON.stringify({ [all]: all }), "ndjson")]) {
      assert.doesNotMatch(json, CONTROLS);
      assert.deepEqual(JSON.parse(json), { [all]: all });
    }
  });

  it("in a device's name do not leave check --json raw", async () => {
    const { stdout } = await cli(["check", "-", "--json"], { input: captureOf(climates(1), { name: NAME }) });
    assert.doesNotMatch(stdout, CONTROLS);
    assert.ok(JSON.parse(stdout).streams[0].device.includes("\x9b2J\u202e"));
  });

  it("do not reach a terminal from convert, nor from decode through --out", async () => {
    const input = JSON.stringify([{ name: NAME }]);
    const convert = (to) => onTerminal(["convert", "-", "--to", to], input);
    const capture = captureOf(climates(1), { name: NAME });
    const [json, csv, cbor, decoded] = await Promise.all([
      ...["json", "csv", "cbor"].map(convert),
      onTerminal((path) => ["decode", "-", "--format", "csv", "--out", path], capture),
    ]);
    for (const { shown } of [json, csv, decoded]) assert.doesNotMatch(shown, CONTROLS);
    assert.deepEqual(JSON.parse(json.shown), [{ name: NAME }]);
    for (const { shown } of [csv, decoded]) assert.match(shown, /a\\x9b2J\\u202e/);
    assert.deepEqual([cbor.status, cbor.shown], [2, ""]);
  });
});
