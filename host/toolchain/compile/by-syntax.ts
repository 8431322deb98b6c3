import type { Plugin } from "esbuild";

/**
 * Has a user's modules told apart by their syntax. In a package of `"type": "commonjs"`, esbuild would wrap each one, which
 * hides what it uses and exports. A path that a plugin has resolved has no such type. It goes last among the plugins.
 */
export const bySyntax: Plugin = {
  name: "wirebind-by-syntax",
  setup(plugin) {
    plugin.onResolve({ filter: /./ }, async ({ path, kind, resolveDir, pluginData }) => {
      if (pluginData === bySyntax || !(kind === "entry-point" || path.startsWith("."))) return undefined;
      const found = await plugin.resolve(path, { kind, resolveDir, pluginData: bySyntax });
      if (found.errors.length > 0 || found.external || found.namespace !== "file") return undefined;
      return { path: found.path, sideEffects: found.sideEffects };
    });
  },
};
