import { isObject } from "../../json.js";
import { printable } from "../../text.js";
import type { Kind } from "../actions.js";
import { Outline } from "./outline.js";
import { sourceShape } from "./source.js";
import { statementShape } from "./statement.js";

export const MAX_SHAPE_LENGTH = 512;

/**
 * A request's queries with their values replaced by `?`, for people to read. `sources` are those queries, parsed as JSON.
 * The names of fields stay, and so do the server's own words. Whatever is not known to be one of those is left out.
 */
export function shapeOf(kind: Kind, queries: readonly string[], sources: readonly unknown[]): string | undefined {
  if (queries.length === 0) return undefined;
  const draw = (outline: Outline): string =>
    outline
      .each(queries, (query, at) => {
        const source = sources[at];
        return isObject(source) ? sourceShape(outline, source, MAX_SHAPE_LENGTH) : statementShape(outline, query, kind);
      })
      .join(" + ");
  const first = new Outline();
  const shape = draw(first);
  // A user in a field's name may be told only by a value that comes later in the query.
  const { users } = first;
  return printable(users.size === 0 ? shape : draw(new Outline(users)), MAX_SHAPE_LENGTH);
}
