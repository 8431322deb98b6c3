import type { Type } from "../schema/types.ts";
import type { Refusal } from "./atoms.ts";
import { BindError, type Step, withPath } from "./problems.ts";
import { NOWHERE } from "./transcode.ts";
import { WriteContext } from "./write.ts";

export interface Issue {
  readonly message: string;
  readonly path: readonly Step[];
}

class CheckContext extends WriteContext {
  readonly issues: Issue[] = [];

  override refuse({ reason }: Refusal): void {
    this.issues.push({ message: reason, path: [...this.path] });
  }
}

/** Every reason why a value does not fit a type. */
export function issuesOf(type: Type, value: unknown): Issue[] {
  const context = new CheckContext(NOWHERE, {});
  try {
    context.value(type, value);
  } catch (thrown) {
    const error = withPath(thrown, context.path);
    if (!(error instanceof BindError)) throw error;
    context.issues.push({ message: error.reason, path: [...context.path] });
  }
  return context.issues;
}
