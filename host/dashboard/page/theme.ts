/** Light or dark: as the system has it, until the user chooses. */

const KEY = "wirebind-theme";
const system = matchMedia("(prefers-color-scheme: dark)");
const colors = new Map<string, string>();
const listeners: (() => void)[] = [];
let chosen = remembered();

/** A browser may be set to refuse storage, and the choice then lasts until the page is left. */
function remembered(choice?: string): string | null {
  try {
    if (choice) localStorage.setItem(KEY, choice);
    return localStorage.getItem(KEY);
  } catch {
    return choice ?? null;
  }
}

function apply(): void {
  document.documentElement.dataset.theme = chosen ?? (system.matches ? "dark" : "light");
  colors.clear();
  for (const listener of listeners) listener();
}

export function toggleTheme(): void {
  chosen = remembered(document.documentElement.dataset.theme === "dark" ? "light" : "dark");
  apply();
}

export function onTheme(listener: () => void): void {
  listeners.push(listener);
}

/** The value of one of the style sheet's colours, for a canvas. */
export function color(name: string): string {
  const value = colors.get(name) ?? getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
  colors.set(name, value);
  return value;
}

/** The name of the colour of a chart's nth line. */
export function seriesColor(index: number): string {
  return `series-${index % 8}`;
}

system.addEventListener("change", apply);
apply();
