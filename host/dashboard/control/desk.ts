/** Carries out the page's forms, in the process that holds the ports. */
import type { Client } from "../../../protocol/receiver/client.ts";
import { ControlError } from "../../../protocol/receiver/control.ts";
import type { Description } from "../../../protocol/wire/description.ts";
import { messageOf } from "../../io/errors.ts";
import { CONTROL_IS_OFF, type Form, type Outcome, type Submission } from "../api.ts";
import { entriesOf } from "../data/leaves.ts";
import { FieldError, formOf, valuesOf } from "./forms.ts";

export class Desk {
  private offered = "[]";

  /** Without `control`, it refuses everything, whatever the server lets through. */
  constructor(private readonly control: Client | undefined) {}

  /** All the forms, if they differ from those of the last call. */
  changedForms(): Form[] | undefined {
    const offers = this.control?.knownOffers() ?? [];
    const offered = JSON.stringify(offers.map(({ device, items }) => [device, items.map(({ id }) => id)]));
    if (offered === this.offered) return undefined;
    this.offered = offered;
    return offers.flatMap(({ device, items }) => items.map((item) => formOf(device, item)));
  }

  /** Never rejects. */
  async submit({ device, id, texts }: Submission): Promise<Outcome> {
    const { control } = this;
    if (!control) return { code: "invalid", message: CONTROL_IS_OFF };
    try {
      const offer = control.knownOffers().find((each) => each.device === device);
      const gone = new ControlError("unavailable", `the board ${device} is not connected, or no longer offers this`);
      const { role, type, reply } = offer?.items.find((item) => item.id === id) ?? {};
      if (!type) throw gone;
      const values = valuesOf(type, texts);
      // The board may be flashed while this waits its turn, and a field of the same name may then have another unit.
      const prepare = (item: Description): unknown => {
        if (item.id !== id) throw gone;
        return values;
      };
      const answer = await control[role === "settings" ? "set" : "call"](type.name, prepare, { device });
      const answered = role === "settings" ? type : reply;
      return { code: "done", entries: answered ? entriesOf(answered, answer) : [] };
    } catch (error) {
      if (error instanceof FieldError) return { code: "invalid", message: error.message, field: error.field };
      return { code: error instanceof ControlError ? error.code : "unknown", message: messageOf(error) };
    }
  }
}
