import type { Shape } from "../engine/repeats.js";
import { readDescription } from "../search/description.js";
import type { Search } from "../search/searches.js";
import { type Details, detailsOf } from "./audit.js";

/** All that is kept of a search's description. */
export interface Described extends Shape {
  /** The same, cut for printing. */
  readonly details: Details;
}

export function describe({ kind }: Search, description: string | undefined, logQueries: boolean): Described {
  const request = readDescription(description ?? "", kind);
  const details = detailsOf(request, logQueries);
  const queryLength = request.queries.reduce((sum, query) => sum + query.length, 0);
  // Cloned, because a slice of a string keeps all of it alive, and one description can be megabytes.
  return structuredClone({ indices: request.indices, fingerprint: details.fingerprint, queryLength, details });
}
