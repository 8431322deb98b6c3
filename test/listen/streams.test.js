import assert from "node:assert/strict";
import { createConnection } from "node:net";
import { join } from "node:path";
import { Duplex } from "node:stream";
import { connect, readLog } from "wirebind/host";
import { Blink, scale, Tuning } from "../control/rig.js";
import { Board } from "../support/board.js";
import { until } from "../support/cli.js";
import { useLive } from "../support/live.js";
import { tempDir } from "../support/paths.js";
import { Motion, next, valueFor } from "../support/receive.js";
import { collect } from "../support/recording.js";
import { serveTcp } from "../support/tcp.js";

describe("connect, to a pair of web streams", () => {
  const live = useLive();
  const threeRecords = (board = new Board()) => Buffer.concat([board.announce(Motion), next(board, Motion, 3)]);

  it("logs and gives the records, in any kind of bytes, until the stream ends", async () => {
    const log = join(tempDir(), "run.wblog");
    const { buffer } = Uint8Array.from(threeRecords());
    const readable = ReadableStream.from([buffer.slice(0, 9), new DataView(buffer, 9, 40), new Uint8Array(buffer, 49)]);
    const records = await collect(connect({ readable }, { log }).records(Motion));
    assert.deepEqual(
      records.map(({ value }) => value),
      [0, 1, 2].map(valueFor.motion),
    );
    assert.deepEqual(await collect(readLog(log).records(Motion)), records);
    assert.equal(readable.locked, false);
  });

  it("sets and calls through a socket of Node's, and closes it", async () => {
    const ran = [];
    const board = scale(ran);
    const server = await serveTcp((socket) => {
      socket.on("data", (bytes) => socket.write(board.receive(bytes))).write(board.boot());
    });
    live.later(server.close);
    const connection = connect(Duplex.toWeb(createConnection(server.port, "127.0.0.1")));
    assert.equal((await connection.set(Tuning, { gain: 2 }, { timeoutMs: 30000 })).gain, 2);
    await connection.call(Blink, { times: 3 }, { timeoutMs: 30000 });
    await connection.close();
    assert.deepEqual([board.valuesOf(Tuning).gain, ran.map(({ times }) => times)], [2, [3]]);
    await until(() => server.sockets[0].destroyed);
  });

  it("gives what came before the stream's error, and then throws it", async () => {
    async function* failing() {
      yield threeRecords();
      throw new Error("out of range");
    }
    const numbers = [];
    await assert.rejects(async () => {
      for await (const { seq } of connect({ readable: ReadableStream.from(failing()) }).records()) numbers.push(seq);
    }, /out of range/);
    assert.deepEqual(numbers, [0, 1, 2]);
  });

  it("says what is wrong with anything else", async () => {
    assert.throws(() => connect(new Duplex()), { name: "TypeError", message: /Duplex\.toWeb/ });
    await assert.rejects(collect(connect({ readable: ReadableStream.from(["text"]) }).records()), /must give bytes/);
    const deaf = connect({ readable: new ReadableStream({ start: (stream) => stream.enqueue(scale().boot()) }) });
    live.later(deaf.close);
    await assert.rejects(deaf.set(Tuning, { gain: 2 }), { code: "unavailable", message: /only receives/ });
  });
});
