import type { Plugin } from "esbuild";

/**
 * Makes esbuild tell ES modules from CommonJS by syntax. In a package of `"type": "commonjs"` it would wrap each module,
 * which hides its imports and exports; it ignores that setting for a path that a plugin resolved. List this plugin last.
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
