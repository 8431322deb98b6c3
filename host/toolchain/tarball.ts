/** This package as npm installs it. `npm pack` would run the build, whose tools an installed copy does not have. */
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { posix } from "node:path";
import { gzipSync } from "node:zlib";
import { packagePath } from "../io/package-root.ts";

const BLOCK = 512;

export function packSelf(): { name: string; bytes: Buffer } {
  const { scripts, devDependencies, ...manifest } = JSON.parse(readFileSync(packagePath("package.json"), "utf8"));
  const paths = ["README.md", "LICENSE", ...manifest.files].flatMap(filesAt);
  const blocks = [
    ...entry("package/package.json", Buffer.from(JSON.stringify(manifest, null, 2))),
    ...paths.flatMap((path) => entry(`package/${path}`, readFileSync(packagePath(path)))),
    Buffer.alloc(2 * BLOCK),
  ];
  return { name: `${manifest.name}-${manifest.version}.tgz`, bytes: gzipSync(Buffer.concat(blocks)) };
}

function filesAt(path: string): string[] {
  if (!existsSync(packagePath(path))) return [];
  if (!statSync(packagePath(path)).isDirectory()) return [path];
  const names = readdirSync(packagePath(path)).filter((name) => name !== "node_modules");
  return names.sort().flatMap((name) => filesAt(`${path}/${name}`));
}

/** A file in the ustar format: its head, its content, and zeros up to a whole block. */
function entry(path: string, content: Buffer): Buffer[] {
  const head = Buffer.alloc(BLOCK);
  const octal = (value: number, at: number, size: number): number =>
    head.write(`${value.toString(8).padStart(size - 1, "0")}\0`, at);
  head.write(posix.basename(path), 0, 100);
  octal(0o644, 100, 8);
  octal(0, 108, 8); // user
  octal(0, 116, 8); // group
  octal(content.length, 124, 12);
  octal(0, 136, 12); // time
  // The checksum's own place counts as spaces. "0" is a plain file.
  head.write("        0", 148);
  head.write("ustar\u000000", 257);
  head.write(posix.dirname(path), 345, 155);
  const checksum = head.reduce((sum, byte) => sum + byte, 0);
  octal(checksum, 148, 7);
  return [head, content, Buffer.alloc(-content.length & (BLOCK - 1))];
}
