const words = (text: string): ReadonlySet<string> => new Set(text.split(/\s+/));

/** Queries whose keys are fields: `{ term: { tenant: … } }`. */
export const KEYED_BY_FIELD = words(`term terms terms_set match match_phrase match_phrase_prefix match_bool_prefix
  prefix wildcard regexp fuzzy range common span_term intervals geo_distance geo_bounding_box geo_polygon geo_shape
  geo_grid shape xy_shape neural neural_sparse text_expansion weighted_tokens knn`);

/** Queries whose keys are the server's own words. The body of any other type, such as a plugin's, is not shown. */
export const KEYED_BY_OPTION = words(`bool boosting constant_score dis_max function_score script_score script nested
  has_child has_parent exists multi_match combined_fields query_string simple_query_string more_like_this percolate
  pinned rank_feature distance_feature sparse_vector semantic hybrid rule match_all match_none span_near span_or
  span_not span_first span_multi span_containing span_within span_field_masking field_masking_span`);

/** Options that hold a query, or a list of them. */
export const HOLDS_QUERIES = words(`query post_filter filter must should must_not queries positive negative organic
  clauses match big little background_filter`);

/** Options that hold more options. */
export const HOLDS_OPTIONS = words(`functions script_score field_value_factor collapse inner_hits knn retriever
  retrievers standard rrf sub_searches terms`);

export const DECAY_FUNCTIONS = words("gauss exp linear");

export const NAMES_FIELDS = words("field fields path default_field");

/** Where the servers print the value of a query on one field. */
export const HOLDS_VALUE = words("value query wildcard");

/** The options of a query on one field that bear on its cost. */
export const FIELD_OPTIONS = words(`value query wildcard fuzziness operator slop max_expansions case_insensitive rewrite
  minimum_should_match minimum_should_match_script k filter`);

/** Labels, weights and formats, which say nothing of what a search does or costs. */
export const UNTELLING = words(`boost _name meta format time_zone keyed version seq_no_primary_term stats lang
  include_unmapped unmapped_type ignore_unmapped validation_method distance_type multi_value_mode`);

/** What the servers print for an option that was not given, as JSON. */
const DEFAULTS: ReadonlyMap<string, readonly string[]> = new Map(
  Object.entries({
    true: `adjust_pure_negative auto_generate_synonyms_phrase_query fuzzy_transpositions transpositions
      enable_position_increments`,
    false:
      "lenient escape explain profile analyze_wildcard case_insensitive show_term_doc_count_error missing_bucket other_bucket",
    0: "from offset slop phrase_slop prefix_length fuzzy_prefix_length shard_min_doc_count min_doc_count tie_breaker",
    1: "min_doc_count",
    10: "size",
    50: "max_expansions fuzzy_max_expansions",
    10000: "max_determinized_states",
    "-1": "flags",
    "3.4028235e+38": "max_boost",
    '"or"': "operator default_operator",
    '"none"': "zero_terms_query",
    '"best_fields"': "type",
    '"multiply"': "score_mode",
    '"_other_"': "other_bucket_key",
    '{"compression":100}': "tdigest",
    '{"match_all":{"boost":1}}': "filter",
    '"skip"': "gap_policy",
    '"asc"': "order",
    '{"_key":"asc"}': "order",
    '[{"_count":"desc"},{"_key":"asc"}]': "order",
  }).reduce((byKey, [json, keys]) => {
    for (const key of words(keys)) byKey.set(key, [...(byKey.get(key) ?? []), json]);
    return byKey;
  }, new Map<string, string[]>()),
);

export function isDefault(key: string, value: unknown): boolean {
  if (value === null || (Array.isArray(value) && value.length === 0)) return true;
  const defaults = DEFAULTS.get(key);
  return !!defaults && isSmall(value, 2) && defaults.includes(JSON.stringify(value).toLowerCase());
}

function isSmall(value: unknown, depth: number): boolean {
  if (typeof value !== "object" || value === null) return typeof value !== "string" || value.length < 20;
  const members = Object.values(value);
  return depth > 0 && members.length <= 2 && members.every((member) => isSmall(member, depth - 1));
}
