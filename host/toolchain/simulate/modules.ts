/** `require` of what is not in the program: the cache of modules, and Storage. */
import type { Realm } from "./machine.ts";
import { binaryString, flatten } from "./typed-arrays.ts";

export function modules(global: Realm, files: Map<string, string>): object {
  const cached = new Map<string, unknown>();
  const Storage = storage(global, files);
  const addCached = (name: string, code: string | (() => void)): void => {
    const module = { exports: new global.Object() };
    const body = typeof code === "string" ? code : `(${code}).call(this)`;
    // On Espruino `module` is the module's scope, so `exports = x` sets `module.exports`.
    global.Function("module", `with(module){${body}\n}`).call(module.exports, module);
    cached.set(name, module.exports);
  };
  return {
    require(name: string): unknown {
      if (name === "Storage") return Storage;
      const stored = files.get(name);
      if (!cached.has(name) && stored !== undefined) addCached(name, stored);
      if (!cached.has(name)) throw new global.Error(`the simulated board has no module "${name}"`);
      return cached.get(name);
    },
    Modules: {
      addCached,
      getCached: () => new global.Array(...cached.keys()),
      removeCached: (name: string) => void cached.delete(name),
      removeAllCached: () => cached.clear(),
    },
  };
}

function storage(global: Realm, files: Map<string, string>): object {
  const write = (name: string, data: unknown, offset = 0, size = 0): boolean => {
    const isPlain = typeof data === "object" && !Array.isArray(data) && !(data && "byteLength" in data);
    const text = isPlain ? JSON.stringify(data) : binaryString(flatten(data));
    const old = offset ? (files.get(name) ?? "") : "\xff".repeat(size);
    files.set(name, old.slice(0, offset) + text + old.slice(offset + text.length));
    return true;
  };
  return {
    write,
    writeJSON: (name: string, value: unknown) => write(name, JSON.stringify(value)),
    read: (name: string, offset = 0, length = 0) =>
      files.get(name)?.slice(offset, length ? offset + length : undefined),
    readJSON(name: string, quietly?: boolean) {
      try {
        return files.has(name) ? global.JSON.parse(files.get(name) as string) : undefined;
      } catch (error) {
        if (quietly) return undefined;
        throw error;
      }
    },
    erase: (name: string) => void files.delete(name),
    list: (pattern = "") => new global.Array(...[...files.keys()].filter((name) => name.match(pattern))),
  };
}
