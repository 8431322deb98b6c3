import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { root } from "../support/paths.js";

/** Every [file, what it imports at run time] under a folder. Files of the project are given from its root. */
function importsOf(folder) {
  const files = readdirSync(join(root, folder), { recursive: true }).filter((file) => /(?<!\.d)\.ts$/.test(file));
  assert.ok(files.length > 0);
  return files.flatMap((name) => {
    const file = join(root, folder, name);
    const found = readFileSync(file, "utf8").matchAll(
      /(?:^(?:import|export)(?! type)[^;"]*?from |\bimport\()"([^"]+)"/gm,
    );
    return [...found].map(([, to]) => [
      relative(root, file),
      to[0] === "." ? relative(root, join(dirname(file), to)) : to,
    ]);
  });
}

describe("imports", () => {
  it("of protocol/ reach no Node API and nothing else of ours", () => {
    assert.deepEqual(
      importsOf("protocol").filter(([, to]) => /^(node:|host\/|device\/)/.test(to)),
      [],
    );
  });

  it("of device/ reach only the wire's constants", () => {
    const outside = importsOf("device").filter(([, to]) => /^(node:|host\/|protocol\/)/.test(to));
    assert.deepEqual([...new Set(outside.map(([, to]) => to))], ["protocol/wire/constants.ts"]);
  });

  it("of the receiver do no I/O", () => {
    const builtins = importsOf("host/receiver").flatMap(([, to]) => (to.startsWith("node:") ? [to] : []));
    assert.deepEqual([...new Set(builtins)].sort(), ["node:buffer", "node:zlib"]);
  });

  it("of the host name only packages that are installed with it", () => {
    const { dependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
    // The page is bundled, and the starter's imports are text.
    const packages = [...importsOf("host"), ...importsOf("protocol")].filter(
      ([file, to]) =>
        !/^(node:|host\/|protocol\/|device\/)/.test(to) && !/^host\/(web\/page\/|compile\/starter)/.test(file),
    );
    assert.ok(packages.length > 0);
    assert.deepEqual(
      packages.filter(([, to]) => !(/^(@[^/]+\/)?[^/]+/.exec(to)[0] in dependencies)),
      [],
    );
  });
});
