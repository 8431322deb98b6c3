import type { Type } from "../schema/types.ts";
import type { Refusal } from "./atoms.ts";
import { BindError, type Step, withPath } from "./problems.ts";
import { NOWHERE } from "./transcode.ts";
import { Writing } from "./write.ts";

export interface Issue {
  readonly message: string;
  readonly path: readonly Step[];
}

class Checking extends Writing {
  readonly issues: Issue[] = [];

  override refuse({ reason }: Refusal): void {
    this.issues.push({ message: reason, path: [...this.path] });
  }
}

/** All that keeps a value from being written as this type. */
export function issuesOf(type: Type, value: unknown): Issue[] {
  const checking = new Checking(NOWHERE, {});
  try {
    checking.value(type, value);
  } catch (thrown) {
    const error = withPath(thrown, checking.path);
    if (!(error instanceof BindError)) throw error;
    checking.issues.push({ message: error.reason, path: [...checking.path] });
  }
  return checking.issues;
}
