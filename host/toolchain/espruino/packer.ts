/** Generates each stream with the native packer in front of it, and then puts the packer's code into the program. */
import type { Layout } from "../../../protocol/schema/layout.ts";
import type { RecordShape } from "../../../protocol/schema/types.ts";
import type { Usage } from "../compile/target.ts";
import { markedBytes } from "./bytes.ts";
import { linkPacker, type Part } from "./linker.ts";
import { packedOpen } from "./packed.ts";
import { type Recipe, recipeOf } from "./recipe.ts";

export class Packer {
  private readonly parts = new Set<Part>();

  /** If it is not `wanted`, the program has only the plain writers. */
  constructor(readonly wanted: boolean) {}

  readonly packed = (type: RecordShape, layout: Layout, usage: Usage): string => {
    const recipe = this.recipeFor(type, usage, layout);
    const compress = this.wanted && usage.compress;
    if (compress) this.parts.add("compressFrame");
    if (recipe && usage.batched) this.parts.add("addToBatch");
    if (recipe && usage.batched && compress) this.parts.add("compress");
    return packedOpen(type, layout, { ...usage, compress }, recipe);
  };

  readonly adapt = (open: string, type: RecordShape, usage: Usage): string => {
    const recipe = this.recipeFor(type, usage);
    const stream = `(${open})(sharedPort(port), batch, maxDelayMs)`;
    if (!recipe) return `function (port, batch, maxDelayMs) { return ${stream}; }`;
    return `function (port, batch, maxDelayMs) {
      var stream = ${stream}, frame = stream.writer.buffer;
      if (native) hastenVariable(stream, port, bytesOf(${markedBytes(recipe.bytes)}), [${recipe.operands}]);
      return stream;
    }`;
  };

  /**
   * Fills in the constants of device/espruino/packer.ts. The address of Thumb code is odd. The Web IDE's tokeniser would
   * decode `atob` of a bare string itself, and leave the code in flash.
   */
  link(program: string): string {
    if (!program.includes("WIREBIND_PACKER_CODE")) return program;
    const { code, starts } = linkPacker(this.parts);
    return program
      .replace("WIREBIND_PACKER_CODE", `"${code.toString("base64")}"+""`)
      .replace("WIREBIND_PACKER_WRITE", `${(starts.get("write") as number) + 1}`)
      .replace("WIREBIND_PACKER_COMPRESS", `${(starts.get("compressFrame") as number) + 1}`);
  }

  private recipeFor(type: RecordShape, usage: Usage, layout?: Layout): Recipe | undefined {
    const recipe = this.wanted ? recipeOf(type, layout) : undefined;
    for (const part of recipe?.parts ?? []) this.parts.add(part);
    if (recipe && usage.resends) this.parts.add("keep");
    return recipe;
  }
}
