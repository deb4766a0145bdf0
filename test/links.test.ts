import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { ROOT } from "./rig/tools.js";

const DOCS = readdirSync(join(ROOT, "docs")).filter((name) => name.endsWith(".md"));
const PAGES = ["README.md", ...DOCS.map((name) => `docs/${name}`)];

/** A comment in a block of code would pass for a heading. */
const proseOf = (page) => readFileSync(join(ROOT, page), "utf8").replace(/^ *```[\s\S]*?^ *```/gm, "");

/** As GitHub makes them from the headings. */
const anchorsOf = (page) =>
  [...proseOf(page).matchAll(/^#+ (.+)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

const linksOf = (page) =>
  [...proseOf(page).matchAll(/\]\(([^)\s]+)\)/g)].map(([, link]) => link).filter((link) => !/^\w+:/.test(link));

function resolves(page, link) {
  const [file, anchor] = link.split("#");
  const target = file ? join(dirname(page), file) : page;
  return existsSync(join(ROOT, target)) && (anchor === undefined || anchorsOf(target).includes(anchor));
}

it.each(PAGES)("finds the file and the heading of every relative link in %s", (page) => {
  expect(linksOf(page).filter((link) => !resolves(page, link))).toEqual([]);
});

it("sees a page's links, and tells a missing file or heading", () => {
  expect(linksOf("docs/runbook.md")).toContain("#stopping-all-cancels");
  const links = ["policy.md#rules", "policy.md#nowhere", "nowhere.md", "#rules"];
  expect(links.filter((link) => resolves("docs/runbook.md", link))).toEqual(["policy.md#rules"]);
});
