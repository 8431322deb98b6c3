import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { boot, onEachEngine } from "../device/support.js";
import { ESPRUINO_BIN, outputUntil, startLinux, startOn } from "../support/espruino.js";
import { tempDir } from "../support/paths.js";
import { receive } from "../support/receive.js";

const RECORDS = `import { f32, map, record, text } from "wirebind";
  export const N = record("n", { v: f32() });
  export const Note = record("note", { v: text({ max: 4 }) });
  export const ForTheHost = record("host", { m: map(text({ max: 4 }), f32(), { max: 2 }) });`;
const LINK = 'import { openLink } from "wirebind/device"; import { N } from "./n.records";';
const DONE = 'function done(result) { print("\\nRESULT " + JSON.stringify(result) + " END"); }';

/** Builds an app of these files. The first is its main file. */
function compile(files) {
  const dir = tempDir();
  for (const [name, text] of Object.entries({ "n.records.ts": RECORDS, ...files })) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    writeFileSync(join(dir, name), text);
  }
  return compileEspruino(join(dir, Object.keys(files)[0]));
}

/** What the app sent, and the result that it gave to `done`. */
async function run(engine, files) {
  const [main, text] = Object.entries(files)[0];
  const { code } = await compile({ ...files, [main]: `${text}\n${DONE}` });
  let bytes;
  if (engine === "simulated") {
    const { board, sent, bytes: all } = boot(code);
    while (board.due < 1e5 && !sent.at(-1)?.bytes.includes(" END")) board.step();
    bytes = all();
  } else bytes = await outputUntil(await startOn(engine, code), " END");
  const output = bytes.toString("latin1");
  assert.doesNotMatch(output, /Uncaught|WARNING/);
  const received = receive(bytes);
  return {
    heartbeats: output.split("\x83S\xfb\x10").length - 1,
    values: received.records.map(({ value }) => value.v),
    result: JSON.parse(/RESULT (.*) END/.exec(output)[1]),
  };
}

const resultOf = async (engine, files) => (await run(engine, files)).result;

onEachEngine("Espruino's habits", (engine) => {
  it("finds drivers by name, and takes their exports as Espruino does", async () => {
    const result = await resultOf(engine, {
      "main.ts": `import Imported from "Assigned"; import Beside from "./Beside.js";
        done([new (require("Assigned"))().n, new Imported().n, Beside, require("late"), require("both"), require("self"),
          require("declared"), require("umd"), require("small"), typeof require("Storage").read]);`,
      "Beside.js": "exports = 2;",
      "Storage.js": "exports.read = 0;",
      "modules/Assigned.js": 'function A() { this.n = require("Beside") + require("inner").n; } exports = A;',
      "modules/inner.js": "exports.n = 1;",
      "modules/late.js": "exports = { a: 1 }; module.exports.b = 2;",
      "modules/both.js": "module.exports = { a: 1 }; exports.b = 2;",
      "modules/self.js": "this.a = 1; function f(exports) { exports = 3; } f();",
      "modules/declared.js": "var exports = { a: 1 }; exports.b = 2;",
      "modules/umd.js": "(function (module) { module.exports = 1; })({}); exports.a = 1;",
      "modules/small.min.js": "exports=7",
    });
    const ab = { a: 1, b: 2 };
    assert.deepEqual(result, [3, 3, 2, ab, ab, { a: 1 }, ab, { a: 1 }, 7, "function"]);
  });

  it("keeps a byte a byte in JavaScript, and takes what only Espruino would", async () => {
    const result = await resultOf(engine, {
      "main.js": 'var gain = 5; done(require("odd"));',
      "odd.js": String.raw`function bytes(text) { return [].concat(E.toUint8Array(text).join()); }
        function first(a, a) { "compiled"; return a; }
        var big = [1], table = { "\xfd": 1 }, package = 010;
        delete big;
        exports = [bytes("\xB5\x62\n\\x80"), bytes('\265\0\1'), bytes(${`\`\\x80\${package}\\xfe\``}), bytes(Object.keys(table)[0]),
          bytes(String.fromCharCode(200)), "\x80".charCodeAt(0), first(1, 2), typeof big, gain];`,
    });
    const bytes = [["181,98,10,92,120,56,48"], ["181,0,1"], ["128,56,254"], ["253"], ["200"]];
    assert.deepEqual(result, [...bytes, 128, 1, "undefined", 5]);
  });

  it("clears the app's timers and not the link's", async () => {
    const { values, result, heartbeats } = await run(engine, {
      "main.js": `${LINK} import { Note } from "./n.records"; import { every } from "wirebind/device";
        const link = openLink(), options = { batch: 9, maxDelayMs: 200 };
        const stream = link.stream(N, options), notes = link.stream(Note, options);
        let fired = 0;
        const own = setTimeout(() => fired++, 900);
        clearInterval(own);
        every(900, () => fired++);
        stream.write({ v: 1 });
        notes.write({ v: "a" });
        clearInterval();
        setTimeout("setTimeout(function () { fired++; }, 900); clearTimeout(); setTimeout(last, 1300)", 1);
        function last() { done(fired); }`,
    });
    assert.deepEqual([values.sort(), result], [[1, "a"], 0]);
    assert.ok(heartbeats > 1, "only the link's first heartbeat came");
  });

  it("runs the listeners for init and then onInit, once", async () => {
    const { values } = await run(engine, {
      "main.js": `${LINK} const stream = openLink().stream(N);
        function onInit() { stream.write({ v: 3 }); setTimeout(done, 30, 0); }
        E.on("init", () => stream.write({ v: 2 }));
        stream.write({ v: 1 });`,
    });
    assert.deepEqual(values, [1, 2, 3]);
  });

  it("leaves onInit to an app that calls it, and finds one that is only assigned", async () => {
    const body = "() { if (!calls++) setTimeout(() => done(calls), 30); }";
    assert.equal(await resultOf(engine, { "main.js": `var calls = 0; function onInit${body} onInit();` }), 1);
    assert.equal(await resultOf(engine, { "main.js": `var calls = 0; onInit = function ${body};` }), 1);
  });

  it("lets code in a string use the names of the main file", async () => {
    const { values, result } = await run(engine, {
      "main.ts": `${LINK} import { twice } from "./more";
        const stream = openLink().stream(N), STEP = 2;
        let count: number = 0, unset;
        function sample() { stream.write({ v: count }); }
        function later(code: string) { setTimeout(code, 2); }
        function last() { done([{ count }, unset]); }
        setTimeout("count += twice(STEP); a = e = t = n = unset = 7; sample(); later('last()')", 1);`,
      "more.ts": "export const twice = (n: number) => 2 * n;",
    });
    assert.deepEqual([values, result], [[4], [{ count: 4 }, 7]]);
  });

  it("makes every name of the main file a global for code that is put together at run time", async () => {
    const body = `var { a, b: [c] } = { a: 1, b: [2] }, echo = 3; class K { m() { return 4; } }
      for (var i = 0; i < 5; i++); for (var key in { k: 0 });
      function f(x) { return x + a; }
      var text = ["[a, c, new K().m(), i, key, f(5)", "]"].join("");`;
    const expected = [1, 2, 4, 5, "k", 6];
    const timer = `${LINK} ${body} openLink().close(); var code = "done(" + text + ")"; setTimeout(code, 1);`;
    assert.deepEqual(await resultOf(engine, { "main.js": timer }), expected);
    const evaluated = `${body} setTimeout(function () { done([eval(text), global.a, this.a]); }.bind(this), 1);`;
    assert.deepEqual(await resultOf(engine, { "main.js": evaluated }), [expected, 1, 1]);
  });

  it("takes require for the records and for the link", async () => {
    const open =
      'var N = require("./n.records").N, { every } = require("wirebind/device"), wb = require("wirebind/device");';
    const script = `${open} wb.openLink().stream(N).write({ v: 1 }); every(1, () => done(require("./n.records").N.create()));`;
    const { values, result } = await run(engine, { "main.js": script });
    assert.deepEqual([values, result], [[1], { v: 0 }]);
    const typed = await run(engine, { "main.ts": script, "n.records.ts": RECORDS.replace(/export const For.*/, "") });
    assert.deepEqual(typed.values, [1]);
  });

  it("has drivers in the firmware's cache for an app that looks there", async () => {
    // QEMU cannot write to flash.
    const stores = engine !== "cortex";
    const result = await resultOf(engine, {
      "main.js": `Modules.addCached("made", function () { exports = "\\xe9".length; });
        ${stores ? 'require("Storage").write("kept", "exports = 3");' : ""}
        var name = ["gau", "ge"].join(""), same = require(name) === require("gauge");
        Modules.removeCached(name);
        done([same, require("made"), ${stores ? 'require("kept")' : 3}]);`,
      "gauge.js": "exports.n = 1;",
    });
    assert.deepEqual(result, [true, 1, 3]);
  });
});

(ESPRUINO_BIN ? describe : describe.skip)("Espruino's habits in boot code (ESPRUINO_BIN)", () => {
  it("runs onInit once when the firmware calls it", async () => {
    const { code } = await compile({
      "main.js": `var seen = []; E.on("init", () => seen.push(1)); ${DONE}
        function onInit() { seen.push(2); setTimeout(done, 30, seen); }`,
    });
    const dir = tempDir();
    await outputUntil(startLinux(`E.setBootCode(${JSON.stringify(code)}); print("saved")`, dir), "saved");
    assert.match(String(await outputUntil(startLinux(undefined, dir), " END")), /RESULT \[1,2\] END/);
  });
});

describe("the build for Espruino", () => {
  const REFUSED = [
    [
      "C",
      { "main.js": "\nvar c = E.compiledC(`int f() { return 1; }`);" },
      /main\.js:2:\d+: .*E\.compiledC.*in JavaScript/,
    ],
    ["assembly", { "main.js": 'require("d");', "d.js": '\n\nE.asm("int()", "bx lr");' }, /d\.js:3:\d+: .*E\.asm/],
    ["save()", { "main.ts": "\nsave();" }, /main\.ts:2:1: .*save\(\).*wirebind flash/],
    [
      "a URL",
      { "main.js": '\nrequire("https://example.invalid/a/PCD8544.js");' },
      /main\.js:2:.*modules\/PCD8544\.js.*require\("PCD8544"\)/,
    ],
    ["an import that is not there", { "main.ts": 'import B from "BME280"; B();' }, /main\.ts:1:.*wirebind add BME280/],
    [
      "a string that names a module's own function",
      { "main.ts": 'import "./more";', "more.ts": 'function poll() {}\nsetInterval("poll()", 9);' },
      /more\.ts:2: .*\(\) => \{ poll\(\) \}/,
    ],
  ];
  for (const [what, files, message] of REFUSED) it(`refuses ${what}`, () => assert.rejects(compile(files), message));

  it("takes the last of two functions of one name", async () => {
    const { board, bytes } = boot(
      (await compile({ "main.js": "function onInit() { print(1); } function onInit() { print(2); }" })).code,
    );
    board.runUntil(10);
    assert.equal(String(bytes()), "2\r\n");
  });

  it("lets an app have a save of its own", async () => {
    await compile({ "main.js": "function save() { print(1); } save(); save();" });
    await compile({ "main.js": "save = function () {}; save();" });
  });

  it("names a module that it found nowhere, and tells which ones the board must have", async () => {
    const { warnings, boardModules } = await compile({
      "main.js": `require("Wifi"); require("d").connect();
        try { require("optional"); } catch (e) {}
        Modules.addCached("made", ""); require("made");`,
      "modules/d.js": 'exports.connect = function () {\n require("AT"); require("http"); };',
    });
    assert.deepEqual(boardModules.map(({ name }) => name).sort(), ["AT", "Wifi"]);
    assert.equal(warnings.length, 2);
    assert.match(warnings[0], /d\.js:2:\d+: there is no AT\.js .*`wirebind add AT`/);
    assert.match(warnings[1], /main\.js:2:\d+: there is no optional\.js/);
  });

  it("takes a module in modules/ before a package, but not for a package", async () => {
    const { code } = await compile({
      "main.js": 'print(require("ws"), require("lib"));',
      "modules/ws.js": 'exports = "driver";',
      "node_modules/ws/index.js": 'module.exports = "package";',
      "node_modules/lib/index.js": 'module.exports = require("ws");',
    });
    assert.equal(String(boot(code).bytes()), "driver package\r\n");
  });

  it("keeps an escape in TypeScript a letter, and warns of it", async () => {
    const { code, warnings } = await compile({
      "main.ts": '// "\\xb5"\nprint("\\\\xff", "\\xe9".charCodeAt(+!print));',
    });
    assert.equal(String(boot(code).bytes()), "\\xff 195\r\n");
    assert.equal(warnings.length, 1);
    assert.match(warnings[0], /main\.ts:2: .*"\\xe9".*String\.fromCharCode\(0xe9\)/);
  });

  it("costs an app without these habits nothing", async () => {
    const { code } = await compile({ "main.js": `${LINK} openLink().stream(N, { batch: 4 }).write({ v: 1 });` });
    assert.doesNotMatch(code, /timers|init|WIREBIND|function \w+\((\w+)\)\{return \1\}/);
  });

  it("makes no more code of require than of import", async () => {
    const rest = "openLink().stream(N).write({ v: 1 });";
    const required = `const { openLink } = require("wirebind/device"), { N } = require("./n.records"); ${rest}`;
    const [a, b] = await Promise.all([required, LINK + rest].map((text) => compile({ "main.js": text })));
    assert.ok(a.code.length <= b.code.length + 8, `${a.code.length} bytes against ${b.code.length}`);
  });
});
