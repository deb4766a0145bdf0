import { expect, it } from "vitest";
import { ofDescription } from "./fixtures.js";

it.each([
  ["sql", "SELECT a FROM logs WHERE b = 1"],
  ["ppl", "PPL [queryId=7]: source=logs | head 90"],
])("never makes a repeat of %s, whose description leaves out the filter that may be sent beside it", (kind, text) => {
  expect(ofDescription(text, kind)).toBeUndefined();
});

it("takes an EQL query's whole text for a name", () => {
  const [acme, again, other] = ["acme", "acme", "zeta"].map((tenant) =>
    ofDescription(`indices[logs], process where tenant == "${tenant}"`, "eql"),
  );
  expect(again).toEqual(acme);
  expect(other.form).toBe(acme.form);
  expect(other.names).not.toEqual(acme.names);
});
