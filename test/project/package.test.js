import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { cpSync, existsSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { npmEnv, root, tempDir } from "../support/paths.js";

// Without what `npm test` adds, which would point the inner npm at this checkout.
const env = Object.fromEntries(
  Object.entries(npmEnv).filter(([name]) => !/^npm_(?!config_(cache|registry|userconfig)$)/.test(name)),
);
const run = (cwd, command, ...args) =>
  promisify(execFile)(command, args, {
    cwd,
    env: command === "npm" ? env : { ...env, NODE_EXTRA_CA_CERTS: undefined },
  }).catch((error) => assert.fail(`${error.message}\n${error.stdout}`));

// That install fetches every development dependency and builds again, so only .ci/run asks for it.
const { INSTALL_FROM_GIT } = process.env;

const HOST_PROGRAM = `
  import { decode, encode, enumeration, f32, type Infer, record } from "wirebind";
  import * as browser from "wirebind/browser";
  import type { Stream } from "wirebind/device";
  import { readLog } from "wirebind/host";

  const Sample = record("sample", { x: f32(), mode: enumeration(["a", "b"]) });
  const sample: Infer<typeof Sample> = decode(Sample, encode(Sample, { x: 1.5, mode: "b" }, "cbor"), "cbor");
  // @ts-expect-error the types are real, so a wrong name does not compile
  export const misuse = (stream: Stream<typeof sample>) => stream.write({ x: 1, mode: "c" });
  export const page = (file: File, pair: TransformStream<Uint8Array, Uint8Array>) =>
    [browser.readLog(file).records(Sample), browser.connect(pair).set(Sample, { x: 1 })];
  let count = 0;
  for await (const { seq } of readLog("run.cbor").records()) count = seq + 1;
  console.log(sample.x, count > 0, typeof (await import("wirebind/device")).openLink);
`;

describe("the package", function () {
  this.timeout(600_000);
  let installs;

  /** A copy of the sources, since packing builds, and other tests are using this checkout's build. */
  function copyOfSources() {
    const folder = tempDir();
    cpSync(root, folder, {
      recursive: true,
      filter: (path) => !/^(node_modules|dist|build|\.git|\.cache)$/.test(relative(root, path)),
    });
    return folder;
  }

  async function install(spec) {
    const folder = tempDir();
    writeFileSync(join(folder, "package.json"), '{ "type": "module", "private": true }');
    await run(folder, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", await spec);
    return folder;
  }

  async function tarball() {
    const folder = copyOfSources();
    symlinkSync(join(root, "node_modules"), join(folder, "node_modules"));
    return join(folder, (await run(folder, "npm", "pack", "--silent")).stdout.trim().split("\n").at(-1));
  }

  async function gitUrl() {
    const folder = copyOfSources();
    const settings = ["user.name=test", "user.email=test@example.invalid", "commit.gpgsign=false"].flatMap(
      (setting) => ["-c", setting],
    );
    for (const args of [
      ["init", "-q"],
      ["add", "-A"],
      [...settings, "commit", "-qm", "test"],
    ])
      await run(folder, "git", ...args);
    return `git+${pathToFileURL(folder)}`;
  }

  before(() => {
    installs = { "npm pack": install(tarball()), ...(INSTALL_FROM_GIT && { "a git URL": install(gitUrl()) }) };
    for (const pending of Object.values(installs)) pending.catch(() => {}); // its own test reports it
  });

  for (const source of ["npm pack", "a git URL"]) {
    const skipped = source === "a git URL" && !INSTALL_FROM_GIT;
    (skipped ? it.skip : it)(
      `installed from ${source} has a working command and typed entry points${skipped ? " (INSTALL_FROM_GIT)" : ""}`,
      async () => {
        const folder = await installs[source];
        const wirebind = (...args) => run(folder, join(folder, "node_modules/.bin/wirebind"), ...args);
        await wirebind("init", "app", "--target", "espruino");
        await wirebind("build", "app/main.ts", "--target", "moddable", "--out", "project");
        await wirebind("simulate", "app/main.ts", "--out", "run.cbor", "--duration", "3");
        await wirebind("decode", "run.cbor", "--out", "run.sqlite");
        assert.ok(existsSync(join(folder, "project/manifest.json")) && existsSync(join(folder, "run.sqlite")));
        assert.ok(existsSync(join(folder, "node_modules/wirebind/examples/browser/wirebind.js")));

        writeFileSync(join(folder, "host.ts"), HOST_PROGRAM);
        const options = [
          "--singleThreaded",
          "--strict",
          "--module",
          "nodenext",
          "--target",
          "es2023",
          "--types",
          "node",
        ];
        await run(folder, process.execPath, join(root, "node_modules/typescript/bin/tsc"), ...options, "host.ts");
        assert.equal((await run(folder, process.execPath, "host.js")).stdout, "1.5 true function\n");
      },
    );
  }

  it("names no registry in its lock file", () => {
    assert.doesNotMatch(readFileSync(join(root, "package-lock.json"), "utf8"), /"resolved"/);
  });

  it("has a demo that builds the example, shows it live, and says how to decode its log", async () => {
    const folder = tempDir();
    const { stdout, stderr } = await run(folder, process.execPath, join(root, "scripts/demo.js"));
    assert.match(stdout, /weather-station\/weather .* temperature=[\d.]+ Cel/);
    const [, log] = /npx wirebind decode (\S+)\n/.exec(stderr);
    const decoded = await run(folder, process.execPath, join(root, "bin/wirebind.js"), "decode", log);
    assert.match(decoded.stderr, /none lost.*event.*weather.*imu: 400 records/s);
  });
});
