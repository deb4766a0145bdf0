import { join } from "node:path";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { findChromium, openPage, startBrowser } from "../rig/browser.js";
import { cli } from "../rig/cli.js";
import { scratchDir } from "../rig/scratch.js";
import { describeWith } from "../rig/suite.js";
import { group, loadLine, saved, stormLines } from "./load-lines.js";

const MARKUP = `</script><img src="http://127.0.0.1:1/x" onerror="alert(1)"><!--`;

describeWith(findChromium, "the profile's page", () => {
  let browser;
  beforeAll(async () => {
    browser = await startBrowser();
  }, 60_000);
  afterAll(() => browser?.close());

  /** No page may make a request, or write to the console. */
  async function open(lines, options) {
    const dir = scratchDir();
    await cli(["profile", "--from", saved(dir, "log", lines), "--html", join(dir, "page.html")]);
    const { page, requests, errors } = await openPage(browser, join(dir, "page.html"), options);
    onTestFinished(async () => {
      await page.close();
      expect({ requests, errors }).toEqual({ requests: [], errors: [] });
    });
    const ranking = () => page.locator("#ranking tbody th").allTextContents();
    return { page, ranking, headline: () => page.textContent("h1") };
  }

  it("ranks the span that is dragged over, and all of the time again", async () => {
    const { page, ranking, headline } = await open(stormLines());
    expect([await headline(), await ranking()]).toEqual(["web had 63% of the thread time", ["web", "reports"]]);

    const { x, y, width } = await page.locator("#threads .u-over").boundingBox();
    await page.mouse.move(x + 0.82 * width, y + 50);
    await page.mouse.down();
    await page.mouse.move(x + 0.95 * width, y + 50, { steps: 5 });
    await page.mouse.up();
    expect([await headline(), await ranking()]).toEqual(["reports had 75% of the thread time", ["reports", "web"]]);

    await page.click("#all");
    expect(await ranking()).toEqual(["web", "reports"]);
  });

  it("sums the smallest of thousands of senders, and still names a short storm", async () => {
    const jobs = (n) => Array.from({ length: 10 }, (_, k) => group(`job-${n}-${k}`, 0.1));
    const lines = Array.from({ length: 600 }, (_, n) => loadLine(n, n === 500 ? [group("storm", 4)] : jobs(n)));
    const { ranking } = await open(lines);
    expect((await ranking()).slice(0, 2)).toEqual(["(other)", "storm"]);
  });

  it("can be used with the keyboard alone", async () => {
    const { page, ranking } = await open(stormLines());
    for (const key of ["Tab", "Tab", "End", "Tab", "Tab", "Tab", "Enter"]) await page.keyboard.press(key);
    expect(await ranking()).toEqual(["reports", "web"]);
    const details = await page.locator("dl:visible").innerText();
    expect(details).toMatch(/range:\{@timestamp:\?\}.*range of 22d.*"fingerprint":"ba9876543210"/s);

    await page.focus("#by :checked");
    await page.keyboard.press("ArrowRight");
    expect(await ranking()).toEqual(["ba9876543210", "0123456789ab"]);
  });

  it("keeps a caller, a shape, an index, a node and a cluster that are named with markup as text", async () => {
    const nodes = [{ node: MARKUP, threads: 1 }];
    const line = loadLine(0, [group(MARKUP, 1, { shape: MARKUP, indices: MARKUP })], { cluster: MARKUP, nodes });
    const { page, ranking } = await open([line]);
    await page.click("#ranking tbody button");
    expect((await page.locator("dd").allTextContents()).filter((text) => text === MARKUP)).toHaveLength(2);
    for (const by of ["index", "node", "caller"]) {
      await page.check(`[value=${by}]`);
      expect([await ranking(), await page.locator("img").count()]).toEqual([[MARKUP], 0]);
    }
  });

  it("does not take time that was unseen for calm", async () => {
    expect(await (await open([loadLine(0, [])])).headline()).toBe("No search was seen on a thread");
    const { page, headline } = await open([loadLine(0, [], { seenMs: 0, samples: 0 })]);
    expect([await headline(), await page.textContent("#gaps")]).toEqual([
      "The cluster was not seen in this time",
      expect.stringMatching("unknown, not calm"),
    ]);
  });

  it("fits a phone, in the dark, whatever a caller's name", async () => {
    const { page } = await open(stormLines("x".repeat(100)), {
      viewport: { width: 360, height: 700 },
      colorScheme: "dark",
    });
    await page.locator("#ranking tbody button").last().click();
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(360);
  });
});
