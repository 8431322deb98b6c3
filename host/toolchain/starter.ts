/** The files of a new app. They build before any `npm install`, which gives the editor its types. */
import { packSelf } from "./tarball.ts";

const RECORDS = `// What the board sends. The host imports this file too, and gets the same types.
import { enumeration, f32, type Infer, record, u16 } from "wirebind";

export const Climate = record("climate", {
  temperature: f32({ unit: "Cel", label: "Air temperature" }),
  humidity: u16({ unit: "%RH", label: "Humidity", scale: 0.01 }),
  mode: enumeration(["idle", "heating"]),
});
export type Climate = Infer<typeof Climate>;
`;

const main = (name: string): string => `import { every, openLink } from "wirebind/device";
import { Climate } from "./climate.records";

const link = openLink({ name: ${JSON.stringify(name)} });
const climate = link.stream(Climate);
const reading = Climate.create(); // made once, and reused for every write

let seconds = 0;

every(250, () => {
  // Read your sensors here, in place of these made-up values.
  seconds += 0.25;
  reading.temperature = 20 + 2 * Math.sin(seconds / 10);
  reading.humidity = 50 - 5 * Math.sin(seconds / 7);
  reading.mode = reading.temperature < 20 ? "heating" : "idle";
  climate.write(reading);
});
`;

export function flashCommand(app: string, target: string): string {
  return `wirebind flash ${app} --target ${target}${target === "moddable" ? " --board esp32/nodemcu" : ""}`;
}

const TYPINGS = "node_modules/@moddable/typings";

/** What gives TypeScript the globals and modules of each engine. */
const BOARD_TYPES: Readonly<Record<string, { packages?: object; types: string[]; files: object }>> = {
  espruino: { types: ["wirebind/espruino"], files: { include: ["*.ts"] } },
  moddable: {
    packages: { "@moddable/typings": ">=5.6.0" },
    types: [],
    files: {
      include: ["*.ts", `${TYPINGS}/*.d.ts`, `${TYPINGS}/embedded_*/*.d.ts`],
      // It declares setTimeout and console, which a board lacks.
      exclude: [`${TYPINGS}/mcpack.d.ts`],
    },
  },
};

/** The app itself, and the files around it, which an existing project will have of its own. */
export function starter(folder: string, target: string): Record<"app" | "project", Record<string, string | Buffer>> {
  const name =
    folder
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, "-")
      .replace(/^-|-$/g, "") || "device";
  const json = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;
  const { packages, types, files } = BOARD_TYPES[target];
  // The app carries this very copy of the package, so that it installs wherever it is taken.
  const tarball = packSelf();
  return {
    app: { "main.ts": main(name), "climate.records.ts": RECORDS },
    project: {
      "package.json": json({
        name,
        private: true,
        type: "module",
        scripts: {
          build: `wirebind build main.ts --target ${target} --out build`,
          flash: flashCommand("main.ts", target),
          listen: "wirebind listen",
          check: "tsc",
        },
        dependencies: { wirebind: `file:${tarball.name}` },
        devDependencies: { ...packages, typescript: ">=5.7.0" },
      }),
      [tarball.name]: tarball.bytes,
      "tsconfig.json": json({
        compilerOptions: {
          target: "es2022",
          lib: ["es2022"],
          types,
          module: "preserve",
          strict: true,
          noEmit: true,
          skipLibCheck: true,
        },
        ...files,
      }),
      ".gitignore": "build\nnode_modules\n",
    },
  };
}
