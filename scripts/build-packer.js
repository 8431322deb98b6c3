// Compiles Espruino's native packer into device/espruino/c/packer.json, which is kept so that users need no compiler.
// Run it after a change to the C. It needs arm-none-eabi-gcc.
import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const folder = fileURLToPath(new URL("../device/espruino/c/", import.meta.url));
export const PACKER_FILE = join(folder, "packer.json");
const COMPILER = "arm-none-eabi-gcc";

const SOURCES = [
  "packer.c",
  "record.h",
  "job.h",
  "cells.h",
  "../../c/wirebind_compress.h",
  "../../c/wirebind_number.h",
];
const FLAGS = `-Os -mthumb -mcpu=cortex-m0 -ffreestanding -fpie -ffixed-r7 -fomit-frame-pointer -fno-jump-tables
  -fno-tree-loop-optimize -ffunction-sections -fdata-sections -Wall -Wextra -Werror`.split(/\s+/);

/** R_ARM_REL32 and R_ARM_THM_CALL. Any other relocation would tie the code to an address. */
const RELOCATIONS = { 3: "word", 10: "call" };

const sourceText = () => SOURCES.map((file) => readFileSync(join(folder, file), "utf8").replaceAll("\r", "")).join("");

export function sourceHash() {
  return createHash("sha256").update(FLAGS.join(" ")).update(sourceText()).digest("hex");
}

/** Undefined if the compiler is not installed. */
export function compilerVersion() {
  return spawnSync(COMPILER, ["--version"], { encoding: "utf8" }).stdout?.split("\n")[0];
}

/** Each function or datum of an ELF object, with the places at which it names another. */
function piecesOf(elf) {
  const sections = Array.from({ length: elf.readUInt16LE(48) }, (_, index) => {
    const [name, type, flags, , at, size, link, info] = Array.from({ length: 8 }, (_, word) =>
      elf.readUInt32LE(elf.readUInt32LE(32) + 40 * index + 4 * word),
    );
    // A section of zeros takes no room in the file.
    return { name, type, flags, link, info, bytes: type === 8 ? Buffer.alloc(size) : elf.subarray(at, at + size) };
  });
  const text = (table, at) => table.bytes.toString("latin1", at, table.bytes.indexOf(0, at));
  const nameOf = (index) =>
    text(sections[elf.readUInt16LE(50)], sections[index].name).replace(/^\.(text|rodata|bss)\./, "");
  const pieces = {};
  for (const [index, { flags, bytes }] of sections.entries()) {
    if (flags & 2 && bytes.length) pieces[nameOf(index)] = { code: bytes.toString("base64"), links: [] };
  }
  for (const { bytes, link, info } of sections.filter(({ type }) => type === 9)) {
    for (let at = 0; at < bytes.length; at += 8) {
      const symbol = sections[link].bytes.subarray(16 * (bytes.readUInt32LE(at + 4) >>> 8));
      const [kind, section] = [RELOCATIONS[bytes[at + 4]], symbol.readUInt16LE(14)];
      if (!kind || !section) {
        throw new Error(`${nameOf(info)} needs ${text(sections[sections[link].link], symbol.readUInt32LE(0))}`);
      }
      pieces[nameOf(info)].links.push([kind, bytes.readUInt32LE(at), nameOf(section), symbol.readUInt32LE(4)]);
    }
  }
  return pieces;
}

/** The text of packer.json. */
export function compilePacker() {
  const dir = mkdtempSync(join(tmpdir(), "wirebind-"));
  try {
    execFileSync(COMPILER, [...FLAGS, "-c", SOURCES[0], "-o", join(dir, "packer.o")], {
      cwd: folder,
      stdio: "inherit",
    });
    const pieces = Object.entries(piecesOf(readFileSync(join(dir, "packer.o"))));
    const parts = [...sourceText().matchAll(/^PART \w+ (\w+)/gm)].map(([, name]) => name);
    const head = JSON.stringify({ compiler: compilerVersion(), sources: sourceHash(), parts }).slice(0, -1);
    const lines = pieces.map(([name, piece]) => `"${name}":${JSON.stringify(piece)}`);
    return `${head},"pieces":{\n${lines.join(",\n")}\n}}\n`;
  } finally {
    rmSync(dir, { recursive: true });
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(PACKER_FILE, compilePacker());
