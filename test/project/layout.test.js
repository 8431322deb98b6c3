import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { root } from "../support/paths.js";

/** A folder imports only those on earlier rows. Folders on one row do not import each other. */
const ORDER = {
  protocol: [
    ["schema"],
    ["bind"],
    ["declare", "formats", "wire"],
    ["documents"],
    ["receiver"],
    ["log"],
    ["live"],
    ["browser"],
  ],
  host: [
    ["io"],
    ["transport", "sqlite"],
    ["log"],
    ["listen", "convert", "store"],
    ["export", "toolchain"],
    ["mqtt", "dashboard"],
    ["cli"],
  ],
};

/** Real recursion: the cursor of a `binding` reads or writes values of other types, and a matrix holds them. */
const RECURSION = [
  ["protocol/bind/read-cursor.ts", "protocol/bind/read.ts"],
  ["protocol/bind/write-cursor.ts", "protocol/bind/write-matrix.ts", "protocol/bind/write.ts"],
];

/** Every import under a folder, of types too. Files of the project are given from its root. */
function importsOf(folder) {
  const files = readdirSync(join(root, folder), { recursive: true }).filter((file) => /(?<!\.d)\.ts$/.test(file));
  assert.ok(files.length > 0);
  return files.flatMap((name) => {
    const file = join(root, folder, name);
    // Code that is generated for a board has imports of its own, inside template literals.
    const source = readFileSync(file, "utf8").replace(/(?<= = |: |\(|return )`(?:[^`\\]|\\.)*`/gs, "``");
    const found = source.matchAll(/(?:^(?:import|export)( type)?[^;"]*?from |^import |\bimport\()"([^"]+)"/gm);
    return [...found].map(([, typeOnly, to]) => ({
      from: relative(root, file),
      to: to[0] === "." ? relative(root, join(dirname(file), to)) : to,
      typeOnly: typeOnly !== undefined,
    }));
  });
}

/** The groups of files that can reach each other. */
function circlesOf(imports) {
  const next = new Map();
  for (const { from, to } of imports) next.set(from, [...(next.get(from) ?? []), to]);
  const reach = new Map();
  for (const [file, direct] of next) {
    const reached = new Set(direct);
    for (const other of reached) for (const further of next.get(other) ?? []) reached.add(further);
    reach.set(file, reached);
  }
  const circles = [...reach].map(([file, reached]) => [...reached].filter((other) => reach.get(other)?.has(file)));
  return [...new Set(circles.map((files) => files.sort().join(" ")))].filter(Boolean).map((files) => files.split(" "));
}

const [protocol, device, host] = ["protocol", "device", "host"].map(importsOf);
const named = (imports) => imports.map(({ from, to }) => `${from} imports ${to}`);

describe("imports", () => {
  for (const [top, rows] of Object.entries(ORDER)) {
    it(`within ${top}/ go one way`, () => {
      const folderOf = (file) => file.split("/")[1];
      const rowOf = (file) => [...rows, ["index.ts"]].findIndex((row) => row.includes(folderOf(file)));
      const unplaced = readdirSync(join(root, top)).filter((name) => rowOf(`${top}/${name}`) < 0);
      assert.deepEqual(unplaced, [], "each folder needs a place in ORDER");
      const upward = [...protocol, ...host].filter(
        ({ from, to }) =>
          from.startsWith(`${top}/`) &&
          to.startsWith(`${top}/`) &&
          folderOf(from) !== folderOf(to) &&
          rowOf(to) >= rowOf(from),
      );
      assert.deepEqual(named(upward), []);
    });
  }

  it("make no circle but those of real recursion", () => {
    assert.deepEqual(circlesOf([...protocol, ...device, ...host]).sort(), RECURSION);
  });

  it("of protocol/ reach no Node API and nothing else of ours", () => {
    assert.deepEqual(named(protocol.filter(({ to }) => /^(node:|host\/|device\/)/.test(to))), []);
  });

  it("of device/ reach only the wire's constants, and types", () => {
    const outside = device.filter(({ to, typeOnly }) =>
      (typeOnly ? /^(node:|host\/)/ : /^(node:|host\/|protocol\/)/).test(to),
    );
    assert.deepEqual([...new Set(outside.map(({ to }) => to))], ["protocol/wire/constants.ts"]);
  });

  it("of the host name only packages that are installed with it", () => {
    const { dependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
    // The page is bundled.
    const packages = [...host, ...protocol].filter(
      ({ from, to }) => !/^(node:|host\/|protocol\/|device\/)/.test(to) && !from.startsWith("host/dashboard/page/"),
    );
    assert.ok(packages.length > 0);
    assert.deepEqual(named(packages.filter(({ to }) => !(/^(@[^/]+\/)?[^/]+/.exec(to)[0] in dependencies))), []);
  });
});
