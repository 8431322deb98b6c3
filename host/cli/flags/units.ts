import { Option } from "commander";
import { UsageError } from "../../io/errors.ts";

export function unitsOption(): Option {
  return new Option("--units", 'put units in the headings of csv and tsv, as in "temperature (Cel)"');
}

export function checkUnits(units: boolean | undefined, format: string): void {
  if (units && format !== "csv" && format !== "tsv") {
    throw new UsageError(`--units is for the headings of csv and tsv, not ${format}. Add --format csv.`);
  }
}
