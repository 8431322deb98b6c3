/**
 * Runs on Espruino, ahead of a driver. It puts a recorder in the place of every bus, pin, timer, file and socket.
 * `examine` then calls all that the driver exports, and prints what it did. Replies depend only on the calls so far.
 */
// biome-ignore-all lint: this is written in the language that Espruino has
(() => {
  var say = print;
  var CALLS_EACH = 300;
  var seed = 1;
  var calls = 0;
  var time = 0;
  var waiting = [];
  var openings;
  var later = setTimeout;
  var RealDate = Date;

  function show(value, depth) {
    if (typeof value === "function") return value === bus ? "bus" : "function";
    if (typeof value === "string") return "'" + (value.length > 200 ? E.CRC32(value) : btoa(value));
    if (typeof value !== "object" || value === null) return "" + value;
    if (value instanceof Error) return "error";
    if (value.byteLength !== undefined && !(value instanceof DataView)) {
      return "bytes " + value.byteLength + " " + E.CRC32(new Uint8Array(value.buffer || value));
    }
    if (depth > 2) return "object";
    var parts = keysOf(value)
      .slice(0, 80)
      .map((key) => key + ":" + show(value[key], depth + 1));
    return "{" + parts.join() + "}";
  }

  function keysOf(value) {
    return Object.keys(value).filter((key) => key !== "prototype" && key !== "constructor" && key !== "__proto__");
  }

  function byte() {
    seed = (seed * 75 + 74) % 65537;
    return seed & 255;
  }

  function bytes(count) {
    return new Uint8Array(Math.min(count > 0 ? count : 1, 600)).map(byte);
  }

  /** A function that notes its call. It ends a driver's wait for a reply that never comes. */
  function recorder(name, reply) {
    return function (a, b, c) {
      if (++calls > CALLS_EACH) throw "too many calls";
      say("bus " + name + show(arguments, 0));
      for (var i = 0; i < arguments.length; i++) {
        if (typeof arguments[i] === "function" && arguments[i] !== bus) waiting.push(arguments[i]);
      }
      return reply ? reply(a, b, c) : undefined;
    };
  }

  function itself() {
    return bus;
  }

  function now() {
    if (++calls > CALLS_EACH) throw "too many calls";
    time += 0.25;
    return time;
  }

  function record(owner, names, reply) {
    names.split(" ").forEach((name) => {
      owner[name] = recorder(name, reply);
    });
  }

  var bus = recorder("call");
  record(
    bus,
    "writeTo write print println setup unsetup set reset toggle mode pulse select skip send4bit send8bit end",
  );
  record(bus, "on removeListener removeAllListeners emit listen close pipe create");
  record(bus, "connect createServer createSocket request get open requestDevice then catch", itself);
  // As an argument it may also stand for a number or a text.
  bus.valueOf = () => 3;
  bus.toString = () => "3";
  record(bus, "available", byte);
  record(bus, "read", (count) => (count ? bytes(count) : byte()));
  record(bus, "readFrom", (_, count) => bytes(count));
  record(bus, "readReg", (_, __, count) => bytes(count));
  record(bus, "send", (data) => (typeof data === "number" ? byte() : bytes(data && data.length)));
  record(bus, "search", () => ["28aabbccddeeff00"]);
  record(global, "digitalWrite digitalPulse analogWrite pinMode shiftOut print reset load save");
  record(global, "clearTimeout clearInterval clearWatch changeInterval");
  record(
    global,
    "setTimeout setInterval setWatch digitalRead analogRead peek8 peek16 peek32 poke8 poke16 poke32",
    byte,
  );
  record(global, "I2C SPI OneWire Serial Pin Waveform", itself);
  record(E, "openFile reboot nativeCall connectSDCard setUSBHID sendUSBHID", itself);
  global.console = { log: recorder("log") };
  global.getTime = now;
  global.Date = (ms) => new RealDate(ms === undefined ? now() * 1000 : ms);
  Date.prototype = RealDate.prototype;
  Date.now = now;
  Math.random = () => byte() / 256;
  "I2C1 I2C2 I2C3 SPI1 SPI2 SPI3 Serial1 Serial2 Serial3 Serial4 Serial6 NRF LED1 LED2 BTN"
    .split(" ")
    .forEach((name) => {
      global[name] = bus;
    });
  "ABCD".split("").forEach((port) => {
    for (var i = 0; i < 32; i++) global[port + i] = bus;
  });
  global.fakeBus = bus;
  "net tls http dgram fs Wifi NetworkJS TelnetServer Storage Flash neopixel".split(" ").forEach((name) => {
    Modules.addCached(name, "exports=fakeBus");
  });

  function attempt(label, action) {
    var result;
    calls = 0;
    try {
      result = action();
      say(label + " gave " + show(result, 0));
    } catch (error) {
      // The interpreter's own messages quote variables, which the build renames.
      say(label + " threw " + (typeof error === "string" ? error : ""));
    }
    return result;
  }

  /** Calls a function, and then the first few of the callbacks that it left behind. */
  function call(label, action) {
    var result = attempt(label, action);
    for (var turn = 0; turn < 6 && waiting.length; turn++) {
      attempt(label + " later", waiting.shift().bind(undefined, "OK\r\n"));
    }
    waiting = [];
    return result;
  }

  function callMethods(label, object, depth) {
    if (!object || object === bus || (typeof object !== "object" && typeof object !== "function")) return;
    var inherited = typeof object === "object" && object.__proto__ ? keysOf(object.__proto__) : [];
    keysOf(object)
      .concat(inherited)
      .forEach((key) => {
        if (typeof object[key] === "function" && object[key] !== bus)
          callEachWay(label + "." + key, object, object[key], depth);
      });
  }

  function callEachWay(label, owner, method, depth) {
    var lists = depth ? [[bus], [1, 2, bus], ["ab", [3, 200], 4]] : openings;
    var tried = false;
    lists.forEach((list) => {
      var made = call(label, () => {
        var isClass = !depth && method.prototype && keysOf(method.prototype).length;
        return isClass ? new method(list[0], list[1], list[2], list[3]) : method.apply(owner, list);
      });
      if (made && !depth && !tried) {
        tried = true;
        callMethods(label, made, 1);
        say(label + " is " + show(made, 0));
      }
    });
  }

  global.examine = (load, numbersOnly) => {
    openings = numbersOnly ? [[bus, 4]] : [[bus], [bus, bus, bus, bus], [bus, {}, bus], ["ab"]];
    var exported = call("require", load);
    if (typeof exported === "function") callEachWay("exports", undefined, exported, 0);
    callMethods("exports", exported, 0);
    // Promises go on until then.
    later(say, 0, "EXAMINED");
  };
})();
