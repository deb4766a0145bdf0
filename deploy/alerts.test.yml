# promtool test rules alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 15s
tests:
  - name: four minutes with no successful pass, and not a fresh start
    interval: 15s
    input_series:
      - series: 'up{job="search-reaper", instance="well"}'
        values: 1x40
      - series: 'search_reaper_passes_total{job="search-reaper", instance="well", result="succeeded"}'
        values: 0x3 1x3 2x3 3x3 4x3 5x3 6x3 7x3 8x3 9x3
      - series: 'up{job="search-reaper", instance="blind"}'
        values: 1x40
      - series: 'search_reaper_passes_total{job="search-reaper", instance="blind", result="succeeded"}'
        values: 0x3 1x27 2x8
      - series: 'up{job="search-reaper", instance="down"}'
        values: 0x40
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="SearchReaperNoSuccessfulPass", alertstate="firing"})
        eval_time: 1m45s
        exp_samples: []
      - expr: count by (instance) (ALERTS{alertname="SearchReaperNoSuccessfulPass", alertstate="firing"})
        eval_time: 6m
        exp_samples: [{ labels: '{instance="blind"}', value: 1 }, { labels: '{instance="down"}', value: 1 }]
      - expr: count by (instance) (ALERTS{alertname="SearchReaperNoSuccessfulPass", alertstate="firing"})
        eval_time: 9m
        exp_samples: [{ labels: '{instance="down"}', value: 1 }]

  - name: no target at all
    interval: 15s
    input_series:
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="SearchReaperNoSuccessfulPass", alertstate="firing"})
        eval_time: 3m
        exp_samples: [{ labels: "{}", value: 1 }]

  - name: one of several reapers vanishes, and not one whose pod is replaced or whose mode changes
    interval: 15s
    input_series:
      - series: 'search_reaper_info{cluster_name="gone", instance="a", mode="enforcing"}'
        values: 1x8 stale
      - series: 'search_reaper_info{cluster_name="moved", instance="b", mode="dry run"}'
        values: 1x8 stale
      - series: 'search_reaper_info{cluster_name="moved", instance="c", mode="enforcing"}'
        values: _x12 1x240
    promql_expr_test:
      - expr: count by (cluster_name) (ALERTS{alertstate="firing", cluster_name!=""})
        eval_time: 5m
        exp_samples: []
      - expr: count by (alertname, cluster_name) (ALERTS{alertstate="firing", cluster_name!=""})
        eval_time: 1h
        exp_samples: [{ labels: '{alertname="SearchReaperVanished", cluster_name="gone"}', value: 1 }]

  - name: a settings file that stays wrong, and not one that is soon mended
    interval: 15s
    input_series:
      - series: 'search_reaper_settings_valid{instance="wrong"}'
        values: 1 0x16 1x8
      - series: 'search_reaper_settings_valid{instance="mended"}'
        values: 1x4 0x2 1x20
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="SearchReaperSettingsInvalid", alertstate="firing"})
        eval_time: 1m45s
        exp_samples: [{ labels: '{instance="wrong"}', value: 1 }]
      - expr: count by (instance) (ALERTS{alertname="SearchReaperSettingsInvalid", alertstate="firing"})
        eval_time: 5m
        exp_samples: []

  - name: stuck for three minutes, and not for two
    interval: 15s
    input_series:
      - series: 'search_reaper_searches_overdue_total{outcome="stuck", instance="three"}'
        values: 0x3 1x3 2x3 3x28
      - series: 'search_reaper_searches_overdue_total{outcome="stuck", instance="two"}'
        values: 0x3 1x3 2x32
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="SearchReaperSearchesStuck", alertstate="firing"})
        eval_time: 4m15s
        exp_samples: [{ labels: '{instance="three"}', value: 1 }]
      - expr: count by (instance) (ALERTS{alertname="SearchReaperSearchesStuck", alertstate="firing"})
        eval_time: 6m
        exp_samples: []

  - name: one failed cancel
    interval: 15s
    input_series:
      - series: 'search_reaper_searches_overdue_total{outcome="failed", instance="one"}'
        values: 0x3 1x36
      - series: 'search_reaper_searches_overdue_total{outcome="failed", instance="none"}'
        values: 0x40
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="SearchReaperCancelErrors", alertstate="firing"})
        eval_time: 2m
        exp_samples: [{ labels: '{instance="one"}', value: 1 }]
      - expr: count by (instance) (ALERTS{alertname="SearchReaperCancelErrors", alertstate="firing"})
        eval_time: 7m
        exp_samples: []

  - name: deferred in two minutes, and not in one
    interval: 15s
    input_series:
      - series: 'search_reaper_searches_overdue_total{outcome="deferred", instance="two"}'
        values: 0x3 9x7 20x28
      - series: 'search_reaper_searches_overdue_total{outcome="deferred", instance="one"}'
        values: 0x3 900x36
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="SearchReaperSearchesDeferred", alertstate="firing"})
        eval_time: 4m
        exp_samples: [{ labels: '{instance="two"}', value: 1 }]
      - expr: count by (instance) (ALERTS{alertname="SearchReaperSearchesDeferred", alertstate="firing"})
        eval_time: 9m
        exp_samples: []

  - name: gauges that are raised in three minutes, and not in one
    interval: 15s
    input_series:
      - series: 'search_reaper_searches_in_doubt{instance="three"}'
        values: 0 1x10 0x28
      - series: 'search_reaper_searches_in_doubt{instance="one"}'
        values: 0 5x2 0x36
      - series: 'search_reaper_nodes_unreachable{instance="three"}'
        values: 0 1x10 0x28
      - series: 'search_reaper_nodes_unreachable{instance="one"}'
        values: 0 5x2 0x36
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="SearchReaperSearchesInDoubt", alertstate="firing"})
        eval_time: 4m
        exp_samples: [{ labels: '{instance="three"}', value: 1 }]
      - expr: count by (instance) (ALERTS{alertname="SearchReaperNodesUnreachable", alertstate="firing"})
        eval_time: 4m
        exp_samples: [{ labels: '{instance="three"}', value: 1 }]
      - expr: count by (instance) (ALERTS{alertname="SearchReaperSearchesInDoubt", alertstate="firing"})
        eval_time: 9m
        exp_samples: []
      - expr: count by (instance) (ALERTS{alertname="SearchReaperNodesUnreachable", alertstate="firing"})
        eval_time: 9m
        exp_samples: []

  - name: a hundred cancels by all rules together
    interval: 15s
    input_series:
      - series: 'search_reaper_searches_cancelled_total{rule="a", cause="age", instance="many"}'
        values: 0x20 60x24
      - series: 'search_reaper_searches_cancelled_total{rule="b", cause="age", instance="many"}'
        values: 0x20 60x24
      - series: 'search_reaper_searches_cancelled_total{rule="a", cause="age", instance="few"}'
        values: 0x20 60x24
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="SearchReaperManyCancels", alertstate="firing"})
        eval_time: 6m
        exp_samples: [{ labels: '{instance="many"}', value: 1 }]
      - expr: count by (instance) (ALERTS{alertname="SearchReaperManyCancels", alertstate="firing"})
        eval_time: 11m
        exp_samples: []

  - name: a flood that is shed is many cancels, and overload only while the wait stays over its limit
    interval: 15s
    input_series:
      - series: 'search_reaper_searches_cancelled_total{rule="*", cause="wait", instance="relieved"}'
        values: 0+75x20
      - series: 'search_reaper_overloaded_seconds_total{instance="relieved"}'
        values: 0 4x19
      - series: 'search_reaper_searches_cancelled_total{rule="*", cause="wait", instance="waiting"}'
        values: 0x20
      - series: 'search_reaper_overloaded_seconds_total{instance="waiting"}'
        values: 0+15x20
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing", instance!=""})
        eval_time: 4m
        exp_samples:
          - { labels: '{alertname="SearchReaperManyCancels", instance="relieved"}', value: 1 }
          - { labels: '{alertname="SearchReaperOverloaded", instance="waiting"}', value: 1 }

  - name: overload that lasts
    interval: 15s
    input_series:
      - series: 'search_reaper_overloaded_seconds_total{instance="long"}'
        values: 0+15x12 180x24
      - series: 'search_reaper_overloaded_seconds_total{instance="brief"}'
        values: 0+15x4 60x32
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="SearchReaperOverloaded", alertstate="firing"})
        eval_time: 3m
        exp_samples: [{ labels: '{instance="long"}', value: 1 }]
      - expr: count by (instance) (ALERTS{alertname="SearchReaperOverloaded", alertstate="firing"})
        eval_time: 7m
        exp_samples: []
