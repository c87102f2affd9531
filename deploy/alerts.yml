# Prometheus alert rules. Give each deployment a job of its own, and scrape each process, not a load balancer.
#
# The two rules on counts end in a clause that keeps a firing alert firing while no process gives a count,
# whether the series is NaN or missing. Only a count of 0 clears them.
groups:
  - name: btp
    rules:
      - alert: BTPNeedsAttention
        expr: |
          max by (job) (btp_transactions_needing_attention > 0)
          or (max by (job) (ALERTS{alertname="BTPNeedsAttention", alertstate="firing"})
              unless on (job) btp_transactions_needing_attention >= 0)
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: A transaction needs a person, or the transactions cannot be counted.
          description: Run "temporal-btp list --attention", then "temporal-btp status ID".
          runbook_url: https://github.com/temporal-btp/btp/blob/main/docs/guides/runbook.md

      - alert: BTPInDoubt
        expr: |
          max by (job) (btp_transactions_in_doubt > 0)
          or (max by (job) (ALERTS{alertname="BTPInDoubt", alertstate="firing"})
              unless on (job) btp_transactions_in_doubt >= 0)
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: For 30 minutes, some transaction has always been waiting for an outcome or its acknowledgement.
          description: Run "temporal-btp list --state open --older-than 30m". Steady heavy traffic can also cause this.

      - alert: BTPDeliveriesFailing
        expr: sum by (job) (rate(btp_delivery_failures_total[5m])) > 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: More than one message a second fails to reach a peer.
          description: Run "temporal-btp list --attention". The status of a transaction shows each peer's last error.

      - alert: BTPWorkflowTasksFailing
        expr: sum by (job) (increase(btp_workflow_task_failures_total[5m])) > 0
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: Workflow tasks keep failing, so some transactions cannot go on.
          description: The coordinator's log says whether they wait for a codec or for a newer worker.

      # One alert for each process that is unhealthy or does not answer, and one if there is none at all.
      # A process in a job not named temporal-btp is known for a day by the metrics that it last gave.
      - alert: BTPDown
        expr: |
          btp_healthy == 0
          or up{job="temporal-btp"} == 0
          or (up == 0 and on (job, instance) last_over_time(btp_healthy[1d]))
          or absent(btp_healthy)
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: '{{ or $labels.instance "Every coordinator" }} is down or cannot reach Temporal.'
          description: Check the process's log, and Temporal. Transactions wait while no coordinator is healthy.
