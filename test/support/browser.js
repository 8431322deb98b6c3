import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/** The headless shell is the same engine without windows, which cost more than the pages do. */
const NAMES = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"];

/** From CHROMIUM_BIN or the PATH; undefined if there is none. */
export const chromiumPath =
  process.env.CHROMIUM_BIN ||
  NAMES.flatMap((name) => (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, name))).find((path) =>
    existsSync(path),
  );

/** Chromium takes one such list, so this one replaces Playwright's. */
const UNWANTED_FEATURES = [
  // Each new window would load the address bar's pop-ups, which are pages that cost more than ours.
  ...["WebUIOmniboxPopup", "WebUIOmniboxAimPopup"],
  // These call home.
  ...[
    "AimEnabled",
    "LensOverlay",
    "MediaRouter",
    "NetworkTimeServiceQuerying",
    "OptimizationHints",
    "PreconnectToSearch",
  ],
  // These get in the way of Playwright.
  ...["AvoidCorsURLLoaderRestartOnRedirect", "AvoidUnnecessaryBeforeUnloadCheckSync", "DestroyProfileOnBrowserClose"],
  ...["HttpsFirstBalancedModeAutoEnable", "HttpsUpgrades", "PaintHolding", "ThirdPartyStoragePartitioning"],
];

/** A headless browser that makes no connections of its own. */
export async function launchBrowser() {
  const { chromium } = await import("playwright-core");
  return chromium.launch({
    executablePath: chromiumPath,
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--no-first-run",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
      `--disable-features=${UNWANTED_FEATURES}`,
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
    ],
  });
}

/** Notes in `faults` each error of the page, and each request that it makes elsewhere. `later` is given what closes it. */
export async function openPage(browser, url, { faults, later }, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1200, height: 1000 }, timezoneId: "UTC", ...options });
  later(() => page.close());
  page.setDefaultTimeout(30000);
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("console", (message) => /Content Security/.test(message.text()) && faults.push(message.text()));
  page.on("request", (request) => request.url().startsWith(new URL(url).origin) || faults.push(request.url()));
  await page.goto(url);
  return page;
}

/** Runs in the page: for each column of a chart's plotting area, the highest pixel of a hue, from 0 to 1, or null. */
export function columnsOf(figure, hue) {
  // A thin line is blended with the grid and the marks under it, so it never has its exact colour.
  const matches = {
    blue: (r, g, b) => b - r > 50 && g > r,
    amber: (r, g, b) => r - g > 30 && g - b > 30,
    violet: (r, g, b) => b - r > 40 && r - g > 25,
    green: (r, g, b) => g - r > 40 && g - b > 20,
    black: (r, g, b) => r + g + b < 250,
  }[hue];
  const { offsetLeft, offsetTop, clientWidth: width, clientHeight: height } = figure.querySelector(".u-over");
  const { data } = figure.querySelector("canvas").getContext("2d").getImageData(offsetLeft, offsetTop, width, height);
  return Array.from({ length: width }, (_, x) => {
    for (let y = 0, at = 4 * x; y < height; y++, at += 4 * width) {
      if (data[at + 3] > 70 && matches(data[at], data[at + 1], data[at + 2])) return 1 - y / height;
    }
    return null;
  });
}
