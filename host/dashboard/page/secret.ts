/** Asks for the secret that `listen` prints when it lets other machines control the boards. */
import { tell } from "./client.ts";
import { h, onSubmit, setText } from "./dom.ts";

export class SecretPrompt {
  readonly element: HTMLElement;
  /** It is kept nowhere else, so a reload asks again. */
  secret: string | undefined;

  constructor(onAccepted: () => void) {
    const input = h("input", { type: "password", required: true, autocomplete: "off", "aria-label": "Secret" });
    const form = h("form", {}, input, h("button", "primary", "Unlock"));
    const failure = h("p", { class: "footnote failure", role: "alert" });
    const hint = h("p", "footnote", "To change settings and run commands, enter the secret that listen printed.");
    this.element = h("section", "panel card", h("header", {}, h("h2", {}, "Locked")), hint, form, failure);
    onSubmit(form, async () => {
      const secret = input.value.trim();
      try {
        await tell("POST", "/api/secret", {}, { secret });
        this.secret = secret;
        input.value = "";
        setText(failure, "");
        onAccepted();
      } catch (error) {
        setText(failure, (error as Error).message);
      }
    });
  }
}
