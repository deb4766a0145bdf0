# The stack's alarms, for Prometheus. Scrape as the job search-reaper, every 30 s or more often.
# docs/runbook.md has a section for each, under its name without "SearchReaper".
groups:
  - name: search-reaper
    rules:
      - alert: SearchReaperNoSuccessfulPass
        expr: |
          up{job="search-reaper"}
            unless on (job, instance) increase(search_reaper_passes_total{result="succeeded"}[2m]) > 0
          or absent(up{job="search-reaper"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: For 4 minutes every pass failed or none ran. Read the latest "Pass failed" line.

      # A pod that is gone leaves no target to be down. This knows each cluster that was seen in the last day.
      # To be told for longer, add a line for each of yours: or absent(search_reaper_info{cluster_name="logs"})
      - alert: SearchReaperVanished
        expr: |
          group by (cluster_name) (last_over_time(search_reaper_info[1d]))
            unless group by (cluster_name) (search_reaper_info)
        for: 4m
        labels: { severity: critical }
        annotations:
          summary: For 4 minutes no reaper has reported for the cluster {{ $labels.cluster_name }}.

      - alert: SearchReaperSettingsInvalid
        expr: search_reaper_settings_valid == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: The settings file is wrong, so an older policy is in force. Mend it before a restart. Read the latest error.

      # A stuck search is counted again each minute.
      - alert: SearchReaperSearchesStuck
        expr: increase(search_reaper_searches_overdue_total{outcome="stuck"}[2m]) > 0
        for: 3m
        labels: { severity: warning }
        annotations:
          summary: For 3 minutes in a row, cancelled searches were still running. The audit lines name their nodes.

      - alert: SearchReaperCancelErrors
        expr: increase(search_reaper_searches_overdue_total{outcome="failed"}[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: The cluster accepted no cancel for an overdue search. Read "error" in its audit line.

      - alert: SearchReaperSearchesDeferred
        expr: |
          count_over_time((
            search_reaper_searches_overdue_total{outcome="deferred"}
              > search_reaper_searches_overdue_total{outcome="deferred"} offset 1m
          )[5m:1m]) >= 2
        labels: { severity: warning }
        annotations:
          summary: In 2 of 5 minutes, more searches were overdue than REAPER_MAX_CANCELS allows.

      - alert: SearchReaperSearchesInDoubt
        expr: count_over_time((max_over_time(search_reaper_searches_in_doubt[1m]) > 0)[5m:1m]) >= 3
        labels: { severity: warning }
        annotations:
          summary: In 3 of 5 minutes, searches that may be overdue ran on. Read the "spared in doubt" warning.

      - alert: SearchReaperNodesUnreachable
        expr: count_over_time((max_over_time(search_reaper_nodes_unreachable[1m]) > 0)[5m:1m]) >= 3
        labels: { severity: warning }
        annotations:
          summary: In 3 of 5 minutes, some nodes did not answer, so their searches were unseen.

      # Shed searches count too: their callers lost answers, and no other alert tells of a flood that is being relieved.
      - alert: SearchReaperManyCancels
        expr: sum without (rule, cause) (increase(search_reaper_searches_cancelled_total[5m])) >= 100
        labels: { severity: warning }
        annotations:
          summary: >-
            100 or more searches were cancelled within 5 minutes. With the cause "wait" they were shed in a flood,
            so slow their sender or add capacity. With another cause, set REAPER_DRY_RUN=true in the settings file if they are healthy.

      # With a wait limit, full threads are no fault, and count only while the wait is over that limit.
      - alert: SearchReaperOverloaded
        expr: increase(search_reaper_overloaded_seconds_total[3m]) >= 100
        labels: { severity: critical }
        annotations:
          summary: For 100 s of the last 3 minutes, a node was overloaded or past the wait limit, in spite of the reaper. Read the warning about overload.
