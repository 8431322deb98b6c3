// Runs in a page. A stand-in for navigator.serial that keeps the rules of the Web Serial specification for a port's
// state and its streams. The test plays the board through `cable`, and gets the page's bytes from `toBoard`.
/* global toBoard */

const failure = (name) => new DOMException(`${name} in the stand-in.`, name);

class Port {
  options;
  #readable = null;
  #writable = null;
  #controller;

  get #usable() {
    return this.options !== undefined && cable.port === this;
  }

  get readable() {
    if (!this.#readable && this.#usable) {
      this.#readable = new ReadableStream({
        type: "bytes",
        start: (controller) => {
          this.#controller = controller;
        },
        cancel: () => {
          this.#readable = null;
        },
      });
    }
    return this.#readable;
  }

  get writable() {
    if (!this.#writable && this.#usable) {
      this.#writable = new WritableStream({
        write: (bytes) => (this.#usable ? toBoard([...bytes]) : Promise.reject(failure("NetworkError"))),
      });
    }
    return this.#writable;
  }

  getInfo() {
    return { usbVendorId: 0x2e8a, usbProductId: 0x000a };
  }

  async open(options) {
    if (this.options) throw failure("InvalidStateError");
    if (cable.port !== this || cable.busy) throw failure("NetworkError");
    this.options = options;
  }

  async close() {
    if (!this.options) throw failure("InvalidStateError");
    await Promise.all([this.#readable?.cancel(), this.#writable?.abort()]); // which fail on a locked stream
    this.#writable = null;
    this.options = undefined;
  }

  receive(bytes) {
    if (this.readable && bytes.length > 0) this.#controller.enqueue(Uint8Array.from(bytes));
  }

  fail(name) {
    if (this.#readable) this.#controller.error(failure(name));
    this.#readable = null;
  }
}

const cable = {
  port: new Port(),
  busy: false,
  unplug() {
    const { port } = this;
    this.port = undefined;
    port.fail("NetworkError");
  },
  plug() {
    this.port = new Port();
  },
};

const serial = { requestPort: async () => cable.port, getPorts: async () => (cable.port ? [cable.port] : []) };
Object.defineProperty(navigator, "serial", { value: serial });
globalThis.cable = cable;
document.addEventListener("securitypolicyviolation", ({ blockedURI }) => {
  throw new Error(`the security policy blocked ${blockedURI}`);
});
