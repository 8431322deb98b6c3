/** `build --target moddable`: a project folder for `mcconfig`. */
import { existsSync, readFileSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import { makeFolder } from "../../io/files.ts";
import { writeFolder } from "../../io/output-file.ts";
import { packagePath } from "../../io/package-root.ts";
import type { Built, Target } from "../compile/target.ts";
import { bundleForXs, RUNTIME_MODULE } from "./engine.ts";

export interface Project extends Built {
  readonly manifest: string;
  readonly sdkModules: string[];
}

/** Marks a manifest as one that a build may replace. */
const NOTICE = "Written by `wirebind build`. Put your own settings in a manifest.json beside the app.";

export async function buildProject(app: string, outDir: string): Promise<Project> {
  const { code, runtime, records, sdkModules, saves } = await bundleForXs(app);
  const manifest = join(outDir, "manifest.json");
  const ownManifest = resolve(dirname(app), "manifest.json");
  if (resolve(outDir) === resolve(dirname(app)) || isHandWritten(manifest)) {
    throw new Error(`${outDir} holds the app or a manifest.json of your own. Give --out a folder of its own.`);
  }
  makeFolder(outDir);
  // The app's own manifest comes last, so that its settings win.
  const includes = [
    packagePath("manifest.json"),
    ...(saves ? [packagePath("device", "moddable", "boards", "storage.json")] : []),
    ...(existsSync(ownManifest) ? [ownManifest] : []),
  ];
  const settings = {
    "//": NOTICE,
    include: [...new Set(includes.map((path) => pathFrom(outDir, path)))],
    modules: { main: "./main", [RUNTIME_MODULE]: "./runtime" },
    preload: [RUNTIME_MODULE],
  };
  const contents = {
    "main.js": code,
    "runtime.js": runtime,
    "manifest.json": `${JSON.stringify(settings, null, 2)}\n`,
  };
  const files = await writeFolder(outDir, contents, [app]);
  return { files, codeBytes: Buffer.byteLength(code + runtime), records, manifest, sdkModules };
}

export const moddable: Target = { build: buildProject };

function isHandWritten(manifest: string): boolean {
  return existsSync(manifest) && !readFileSync(manifest, "utf8").includes(NOTICE);
}

/** Relative where it can be, so that the project still builds when its parent folder moves. */
function pathFrom(folder: string, file: string): string {
  const path = relative(realpathSync(folder), realpathSync(file));
  return (isAbsolute(path) ? path : `./${path}`).replaceAll("\\", "/");
}
