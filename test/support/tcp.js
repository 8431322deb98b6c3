import { once } from "node:events";
import { createServer } from "node:net";

/** A server on loopback, at `url`. `sockets` are all that it has accepted, and `close()` also drops them. */
export async function serveTcp(onSocket = () => {}, port = 0) {
  const sockets = [];
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.push(socket.on("error", () => {})); // the host may hang up at any time
    onSocket(socket);
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  return {
    port: server.address().port,
    url: `tcp://127.0.0.1:${server.address().port}`,
    sockets,
    close() {
      for (const socket of sockets) socket.destroy();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}

/** An address on loopback where a server has just been. */
export async function vacantAddress() {
  const server = await serveTcp();
  await server.close();
  return server;
}
