/** Builds elements. Strings only ever become text nodes and attribute values, so nothing from a device is markup. */

import { printable } from "../../../protocol/receiver/printable.ts";

export type Child = Node | string | false | null | undefined;
type Attributes = Readonly<Record<string, string | number | boolean | undefined>>;

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes | string = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag: "svg" | "path", attributes: Attributes, ...children: Child[]): SVGElement {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** A string in place of the attributes is the class. */
function fill<E extends Element>(element: E, attributes: Attributes | string, children: Child[]): E {
  for (const [name, value] of Object.entries(typeof attributes === "string" ? { class: attributes } : attributes)) {
    if (value !== undefined && value !== false) element.setAttribute(name, value === true ? "" : String(value));
  }
  element.append(...children.filter((child): child is Node | string => Boolean(child)));
  return element;
}

/** Leaves equal text alone, so that it can be selected, and is not read out again. */
export function setText(element: Element, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

const builtFor = new WeakMap<Element, string>();

/** Replaces an element's children only when `inputs` have changed, so that updates do not take the focus away. */
export function rebuild(element: Element, inputs: unknown, build: () => Child[]): void {
  const key = JSON.stringify(inputs);
  if (builtFor.get(element) === key) return;
  builtFor.set(element, key);
  element.replaceChildren();
  fill(element, {}, build());
}

const ICONS = {
  pause: "M5.5 3v10M10.5 3v10",
  play: "M4.5 2.8v10.4L13 8z",
  plus: "M8 3v10M3 8h10",
  minus: "M3 8h10",
  left: "M10 3 5 8l5 5",
  right: "m6 3 5 5-5 5",
  download: "M8 2v8M4.5 7 8 10.5 11.5 7M2.5 13.5h11",
  note: "M4 14V2.5h8.5L10.5 5.5l2 3H4",
  edit: "m10.5 2.5 3 3-8 8h-3v-3z",
  remove: "M2.5 4.5h11M6 4.5v-2h4v2M4 4.5l.6 9h6.8l.6-9",
  theme: "M13.5 9.5A5.8 5.8 0 0 1 6.5 2.5a5.8 5.8 0 1 0 7 7z",
  wave: "M1 8h3l2-5 4 10 2-5h3",
} as const;

export type IconName = keyof typeof ICONS;

export function icon(name: IconName): SVGElement {
  return svg("svg", { class: "icon", viewBox: "0 0 16 16", "aria-hidden": "true" }, svg("path", { d: ICONS[name] }));
}

export function button(attributes: Attributes, onClick: () => void, ...children: Child[]): HTMLButtonElement {
  const element = h("button", { type: "button", ...attributes }, ...children);
  element.addEventListener("click", onClick);
  return element;
}

export function iconButton(name: IconName, label: string, onClick: () => void): HTMLButtonElement {
  return button({ class: "square", "aria-label": label, title: label }, onClick, icon(name));
}

/** A message that was written for a terminal, as a sentence, with what is in backticks as code. */
export function sentence(message: string): HTMLElement {
  const parts = printable(message.replace(/^[a-z]+ /, (word) => word[0].toUpperCase() + word.slice(1))).split("`");
  return h("span", {}, ...parts.map((part, i) => (i % 2 ? h("code", {}, part) : part)));
}

/** Stands in for content that is not there, and says why. */
export function placeholder(title: string, ...lines: Child[]): HTMLElement {
  return h(
    "div",
    "placeholder card",
    icon("wave"),
    h("h2", {}, title),
    ...lines.map((line) => line && h("p", {}, line)),
  );
}

/** A second Enter during a slow save must not save twice. */
export function onSubmit(form: HTMLFormElement, save: () => Promise<void>): void {
  let saving = false;
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (saving) return;
    saving = true;
    void save().finally(() => {
      saving = false;
    });
  });
}
