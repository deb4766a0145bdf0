import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { needCommand } from "./tools.js";

export const findChromium = () => needCommand("chromium", "Chromium", "apt install chromium");

/** No name resolves, so neither the browser nor a page can reach anything. */
export const startBrowser = () =>
  chromium.launch({
    executablePath: findChromium(),
    args: ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"],
  });

/** Opens a profile's page, and waits until it is drawn. `requests` has all but the page itself. */
export async function openPage(browser, path, options = {}) {
  const page = await browser.newPage(options);
  const [url, requests, errors] = [pathToFileURL(path).href, [], []];
  page.on("request", (request) => request.url() !== url && requests.push(request.url()));
  page.on("console", (message) => errors.push(message.text()));
  page.on("pageerror", (error) => errors.push(error.message));
  page.on("dialog", (dialog) => errors.push(`a dialog: ${dialog.message()}`) && dialog.dismiss());
  await page.goto(url);
  await page.locator("#place:not(:empty)").waitFor();
  return { page, requests, errors };
}
