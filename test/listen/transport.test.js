import assert from "node:assert/strict";
import { join } from "node:path";
import { readLog } from "wirebind/host";
import { openListener } from "#host/listen/open";
import { chooseTransports } from "#host/transport/choose";
import { Board } from "../support/board.js";
import { until } from "../support/cli.js";
import { useLive } from "../support/live.js";
import { tempDir } from "../support/paths.js";
import { Motion, next, noise, recordsOf } from "../support/receive.js";
import { collect } from "../support/recording.js";
import { memoryTransport } from "../support/transport.js";

describe("transports", () => {
  const live = useLive();

  async function serial() {
    const pty = await live.pty();
    const [transport] = await chooseTransports([pty.path], {});
    await assert.rejects(transport.write(Buffer.of(1)), /cannot write to .*not open/);
    const [news, received, stop] = [[], [], new AbortController()];
    const sink = {
      opened: () => news.push("opened"),
      data: (chunk) => received.push(Buffer.from(chunk)),
      closed: (why) => news.push(why),
    };
    const done = transport.receive(sink, stop.signal);
    live.later(() => stop.abort() ?? done);
    await until(() => news.length > 0);
    return { pty, transport, news, received };
  }

  it("write to a serial port whole and in order, and go on receiving while it is full", async () => {
    const { pty, transport, received } = await serial();
    assert.equal(transport.canWrite, true);
    const sent = Buffer.from(noise(600_000));
    const reused = Buffer.from(sent.subarray(0, 300_000));
    const writes = [transport.write(reused), transport.write(sent.copy(reused, 0, 300_000) && reused)];
    pty.toHost.write("hello");
    await until(() => Buffer.concat(received).toString() === "hello");
    const arrived = [];
    pty.fromHost.on("data", (chunk) => arrived.push(chunk));
    await Promise.all(writes);
    await until(() => Buffer.concat(arrived).length >= sent.length);
    assert.ok(Buffer.concat(arrived).equals(sent));
  });

  it("fail a write that an unplugging cuts short", async () => {
    const { pty, transport, news } = await serial();
    const failed = assert.rejects(transport.write(Buffer.alloc(4 << 20)), /cannot write to/);
    await pty.close();
    await failed;
    await until(() => news.at(-1) === "lost");
  });

  it("say that stdin cannot write", async () => {
    const [stdin] = await chooseTransports(["-"], {});
    assert.equal(stdin.canWrite, false);
    await assert.rejects(stdin.write(Buffer.of(1)), /stdin only receives/);
  });

  it("of any kind feed the listener and its log, and are sent nothing", async () => {
    const [log, transports] = [join(tempDir(), "run.wblog"), [memoryTransport("a"), memoryTransport("b")]];
    const listener = await openListener({ transports, baud: 9600, log });
    const events = [];
    listener.subscribe((some) => events.push(...some));
    const running = listener.run();
    for (const { path, sink } of transports) {
      const board = new Board({ name: `board-${path}` });
      sink.data(Buffer.concat([board.announce(Motion), next(board, Motion, 2)]));
    }
    transports[1].sink.closed("lost");
    assert.deepEqual(
      listener.status().map(({ path, open, device }) => `${path} ${open} ${device}`),
      ["a true board-a", "b false board-b"],
    );
    listener.stop();
    await running;
    assert.equal(recordsOf(events).length, 4);
    assert.deepEqual(await collect(readLog(log).records()), recordsOf(events));
    assert.deepEqual([transports[0].written, transports[1].written], [[], []]);
  });
});
