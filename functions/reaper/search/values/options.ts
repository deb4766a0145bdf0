/** What the key of a query's option makes of its value. A plain value under any other key is a name. */
export type Role = "ignored" | "form" | "field" | "size" | "optional" | "tokens";

const KEYS: Record<Role, string> = {
  // Labels, weights and places in a result, which change from one search to the next at the same cost.
  ignored: "boost _name format time_zone timeout pit search_after stats pre_tags post_tags seed",
  // How the search is run. Elasticsearch 7 and OpenSearch print most of them always, and as names they would fill the room.
  form: `type operator default_operator analyzer zero_terms_query rewrite flags flags_value lang order mode missing_order
    unmapped_type numeric_type value_type score_mode boost_mode max_boost multi_value_mode modifier tie_breaker slop
    phrase_slop prefix_length fuzzy_prefix_length fuzzy_max_expansions max_determinized_states min_doc_count
    shard_min_doc_count collect_mode execution_hint gap_policy precision track_total_hits terminate_after fragment_size
    distance_type validation_method relation`,
  field: "field fields path default_field includes excludes _source stored_fields docvalue_fields",
  size: `size shard_size from k num_candidates ef_search window_size rank_window_size max_expansions precision_threshold
    compression number_of_significant_value_digits buckets distance max_query_terms number_of_fragments`,
  // A query under one of these does not narrow the whole search.
  optional:
    "functions queries negative post_filter rescore highlight sort suggest retrievers sub_searches knn inner_hits",
  // A sparse vector, whose keys are words.
  tokens: "query_vector query_tokens tokens",
};

export const ROLES: ReadonlyMap<string, Role> = new Map(
  Object.entries(KEYS).flatMap(([role, keys]) => keys.split(/\s+/).map((key) => [key, role as Role] as const)),
);
