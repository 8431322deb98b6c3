/** The files of a new app. They build before any `npm install`, which gives the editor its types. */
import { packSelf } from "./tarball.ts";

const RECORDS = `// What the board sends and accepts. The host imports this file too, and gets the same types.
import { enumeration, f32, type Infer, record, u16 } from "wirebind";

export const Climate = record("climate", {
  temperature: f32({ unit: "Cel", label: "Air temperature" }),
  humidity: u16({ unit: "%RH", label: "Humidity", scale: 0.01 }),
  mode: enumeration(["idle", "heating"]),
});
export type Climate = Infer<typeof Climate>;

// Settings. Change them with: wirebind set thermostat target=22
export const Thermostat = record("thermostat", { target: f32({ unit: "Cel", default: 20, min: 5, max: 35 }) });

// A command, whose reply is a Climate. Run it with: wirebind call measure
export const Measure = record("measure", {});
`;

const main = (name: string): string => `import { every, openLink } from "wirebind/device";
import { Climate, Measure, Thermostat } from "./climate.records";

const link = openLink({ name: ${JSON.stringify(name)} });
const climate = link.stream(Climate);
const thermostat = link.settings(Thermostat, { save: true }); // changes in place, and outlasts a power cycle
const reading = Climate.create(); // made once, and reused for every write

let seconds = 0;

function measure(into: Climate): void {
  // Read your sensors here, in place of these made-up values.
  into.temperature = 20 + 2 * Math.sin(seconds / 10);
  into.humidity = 50 - 5 * Math.sin(seconds / 7);
  into.mode = into.temperature < thermostat.target ? "heating" : "idle";
}

link.command(Measure, Climate, (_request, reply) => measure(reply));

every(250, () => {
  seconds += 0.25;
  measure(reading);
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
