/** A type that cannot be declared, cannot go to a device, or does not fit the one in a stream. */
export class SchemaError extends Error {
  override readonly name = "SchemaError";
  /** The field at fault, such as `climate.probes[].name`; empty when no field is involved. */
  readonly path: string;

  constructor(path: string, problem: string) {
    super(path ? `${path}: ${problem}` : problem);
    this.path = path;
  }
}
