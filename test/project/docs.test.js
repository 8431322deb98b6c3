// Runs the TypeScript samples of the README and docs/. A sample whose first line is a comment with a file name is saved
// under that name. Samples for a board are simulated; the others run beside weather.records.ts and run.wblog.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { promisify } from "node:util";
import { Command } from "commander";
import { build } from "esbuild";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { SimulatedBoard } from "#host/toolchain/simulate/board";
import { Board } from "../support/board.js";
import { ControlBoard } from "../support/control-board.js";
import { root, tempDir } from "../support/paths.js";
import { openPty } from "../support/pty.js";
import { Climate, next, receive } from "../support/receive.js";
import { writeLog } from "../support/recording.js";

const PORT = "/dev/ttyACM0";
const pages = [
  "README.md",
  "CONTRIBUTING.md",
  "CHANGELOG.md",
  ...readdirSync(join(root, "docs")).map((file) => `docs/${file}`),
].filter((file) => file.endsWith(".md"));
const textOf = (page) => readFileSync(join(root, page), "utf8");
const anchorsOf = (page) =>
  [...textOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
const blocksOf = (page, language) =>
  [...textOf(page).matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, "gms"))].map(([, code]) => code);
const samplesOf = (page) =>
  blocksOf(page, "ts").map((code, i) => ({
    code,
    name: /^\/\/ ([\w.-]+\.ts)\b/.exec(code)?.[1] ?? `sample${i + 1}.ts`,
  }));
const node = (cwd, ...args) => promisify(execFile)(process.execPath, args, { cwd });
const explain = (error) => assert.fail(`${error.message}\n${error.stdout}`);

async function runOnBoard(path) {
  const chunks = [];
  const board = new SimulatedBoard((await compileEspruino(path)).code, {
    output: (bytes) => chunks.push(bytes),
    uncaught: assert.ifError,
  });
  board.runUntil(5000);
  board.stop();
  const { report } = receive(chunks);
  assert.deepEqual(report.problems, []);
  if (readFileSync(path, "utf8").includes("openLink")) assert.ok(report.records > 0, `${path} sent no records`);
  else assert.ok(report.consoleLines > 0, `${path} printed nothing`);
}

/** A board with the settings and commands of the page's scale.records.ts, if it has one. */
async function boardFor(folder) {
  const [entry, outfile] = ["ts", "mjs"].map((ending) => join(folder, `scale.records.${ending}`));
  if (!existsSync(entry)) return new ControlBoard();
  await build({ entryPoints: [entry], outfile, format: "esm" });
  const { Tuning, Blink, Tare, Tared } = await import(outfile);
  const commands = [
    [Blink, undefined, () => {}],
    [Tare, Tared, () => ({ offset: 1 })],
  ];
  return new ControlBoard({ settings: [Tuning], commands });
}

/** A sample that listens to a port gets a pty with a board on it, and passes once it has printed something. */
async function runOnHost(path) {
  const outfile = path.replace(/\.ts$/, ".mjs");
  await build({ entryPoints: [path], outfile, bundle: true, packages: "external", platform: "node", format: "esm" });
  const code = readFileSync(outfile, "utf8");
  if (!code.includes(PORT)) return node(dirname(path), outfile).catch(explain);
  const pty = await openPty();
  const board = await boardFor(dirname(path));
  const send = () => {
    board.uptime += 20;
    pty.toHost.write(Buffer.concat([board.announce(Climate), next(board, Climate), board.offer()]));
  };
  const timer = setInterval(send, 20);
  pty.fromHost.on("data", (bytes) => pty.toHost.write(board.receive(bytes)));
  writeFileSync(outfile, code.replaceAll(PORT, pty.path));
  const running = node(dirname(path), outfile);
  running.child.stdout.once("data", () => running.child.kill());
  try {
    await running.catch((error) => (error.killed ? undefined : explain(error)));
  } finally {
    clearInterval(timer);
    await pty.close();
  }
}

describe("the docs", () => {
  let top;
  const folderOf = (page) => join(top, basename(page, ".md"));

  before(async () => {
    top = tempDir();
    mkdirSync(join(top, "node_modules"));
    symlinkSync(root, join(top, "node_modules/wirebind"));
    symlinkSync(join(root, "node_modules/@types"), join(top, "node_modules/@types"));
    writeFileSync(join(top, "package.json"), '{ "type": "module" }');
    const compilerOptions = {
      strict: true,
      noEmit: true,
      module: "preserve",
      target: "es2023",
      moduleDetection: "force",
      types: ["node"],
    };
    writeFileSync(
      join(top, "tsconfig.json"),
      JSON.stringify({ compilerOptions: { ...compilerOptions, allowImportingTsExtensions: true } }),
    );
    const records = samplesOf("README.md").find(({ name }) => name === "weather.records.ts");
    for (const page of pages) {
      mkdirSync(folderOf(page));
      for (const { name, code } of [records, ...samplesOf(page)]) writeFileSync(join(folderOf(page), name), code);
      const board = new Board();
      await writeLog(join(folderOf(page), "run.wblog"), [
        [0, board.announce(Climate)],
        [1, next(board, Climate, 3)],
      ]);
    }
  });

  it("have samples that type-check", () =>
    node(top, join(root, "node_modules/typescript/bin/tsc"), "--singleThreaded").catch(explain));

  it("would fail for a sample that sends no records", async () => {
    const path = join(folderOf("README.md"), "silent.js");
    writeFileSync(path, 'import { openLink } from "wirebind/device"; openLink();');
    await assert.rejects(runOnBoard(path), /sent no records/);
  });

  for (const page of pages.filter((each) => samplesOf(each).length > 0)) {
    it(`have samples that run: ${page}`, async () => {
      for (const { name, code } of samplesOf(page).filter((sample) => !sample.name.endsWith(".records.ts"))) {
        await (code.includes('"wirebind/device"') ? runOnBoard : runOnHost)(join(folderOf(page), name));
      }
    });
  }

  it("use only commands and flags that exist", async () => {
    const uses = pages.flatMap((page) => [...textOf(page).matchAll(/(?:npx |^|`|\| )wirebind ([a-z]+)([^`|#\n]*)/gm)]);
    assert.ok(uses.length > 10);
    for (const [line, name, rest] of uses) {
      const command = new Command(name);
      (await import(`#host/cli/${name}`)).define(command);
      for (const flag of rest.match(/--[a-z-]+/g) ?? []) {
        assert.ok(flag === "--help" || command.options.some((option) => option.long === flag), `${flag} in ${line}`);
      }
    }
  });

  it("link only to files and headings that exist, and the README links to every page", () => {
    for (const page of pages) {
      for (const [, file, anchor] of textOf(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)/g)) {
        const target = file ? join(dirname(page), file) : page;
        assert.ok(existsSync(join(root, target)), `${file} in ${page}`);
        assert.ok(!anchor || anchorsOf(target).includes(anchor), `${file}#${anchor} in ${page}`);
      }
    }
    assert.deepEqual(
      pages.slice(1).filter((page) => !textOf("README.md").includes(`](${page})`)),
      [],
    );
  });
});
