rule_files: [../alerts.yml]
evaluation_interval: 1m
tests:
  - name: a new series is in doubt only after 30 minutes, and stays so while it cannot be read
    interval: 1m
    input_series:
      - {series: 'btp_transactions_in_doubt{job="j", instance="a"}', values: 1x35 NaN NaN NaN stale _x10 0x5}
    alert_rule_test:
      - {eval_time: 2m, alertname: BTPInDoubt}
      - {eval_time: 29m, alertname: BTPInDoubt}
      - eval_time: 31m
        alertname: BTPInDoubt
        exp_alerts: &in_doubt
          - exp_labels: {job: j, severity: warning}
            exp_annotations:
              summary: For 30 minutes, some transaction has always been waiting for an outcome or its acknowledgement.
              description: Run "temporal-btp list --state open --older-than 30m". Steady heavy traffic can also cause this.
      - {eval_time: 38m, alertname: BTPInDoubt, exp_alerts: *in_doubt}
      - {eval_time: 48m, alertname: BTPInDoubt, exp_alerts: *in_doubt}
      - {eval_time: 52m, alertname: BTPInDoubt}

  - name: doubt that passes raises nothing
    interval: 1m
    input_series:
      - {series: 'btp_transactions_in_doubt{job="j", instance="a"}', values: 3x20 0 3x20}
    alert_rule_test:
      - {eval_time: 40m, alertname: BTPInDoubt}

  - name: attention is seen past a replica with no count, and only a count of 0 clears it
    interval: 1m
    input_series:
      - {series: 'btp_transactions_needing_attention{job="j", instance="a"}', values: 2x7 NaN NaN NaN stale _x10 0x5}
      - {series: 'btp_transactions_needing_attention{job="j", instance="b"}', values: NaN NaN NaN NaN NaN NaN NaN stale}
    alert_rule_test:
      - {eval_time: 4m, alertname: BTPNeedsAttention}
      - eval_time: 6m
        alertname: BTPNeedsAttention
        exp_alerts: &attention
          - exp_labels: {job: j, severity: critical}
            exp_annotations:
              summary: A transaction needs a person, or the transactions cannot be counted.
              description: Run "temporal-btp list --attention", then "temporal-btp status ID".
              runbook_url: https://github.com/temporal-btp/btp/blob/main/docs/guides/runbook.md
      - {eval_time: 10m, alertname: BTPNeedsAttention, exp_alerts: *attention}
      - {eval_time: 20m, alertname: BTPNeedsAttention, exp_alerts: *attention}
      - {eval_time: 24m, alertname: BTPNeedsAttention}

  - name: one replica of two is sick, recovers, and then dies
    interval: 1m
    input_series:
      - {series: 'btp_healthy{job="j", instance="a"}', values: 1x30}
      - {series: 'btp_healthy{job="j", instance="b"}', values: 1x2 0x3 1x3 stale}
      - {series: 'up{job="j", instance="b"}', values: 1x10 0x19}
      - {series: 'up{job="j", instance="some other program"}', values: 0x30}
    alert_rule_test:
      - {eval_time: 2m, alertname: BTPDown}
      - eval_time: 5m
        alertname: BTPDown
        exp_alerts: &b_is_down
          - exp_labels: {job: j, instance: b, severity: critical}
            exp_annotations:
              summary: b is down or cannot reach Temporal.
              description: &check_the_log Check the process's log, and Temporal. Transactions wait while no coordinator is healthy.
      - {eval_time: 9m, alertname: BTPDown}
      - {eval_time: 25m, alertname: BTPDown, exp_alerts: *b_is_down}

  - name: there is no coordinator
    interval: 1m
    alert_rule_test:
      - eval_time: 2m
        alertname: BTPDown
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: Every coordinator is down or cannot reach Temporal., description: *check_the_log}

  - name: failures that go on raise an alert, and a burst does not
    interval: 1m
    input_series:
      - {series: 'btp_delivery_failures_total{job="j"}', values: 0+120x20}
      - {series: 'btp_workflow_task_failures_total{job="j"}', values: 0+1x20}
      - {series: 'btp_delivery_failures_total{job="burst"}', values: 0x8 900x12}
      - {series: 'btp_workflow_task_failures_total{job="burst"}', values: 0x8 9x12}
    promql_expr_test:
      - expr: count by (alertname, job) (ALERTS{alertstate="firing", alertname=~".*Failing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="BTPDeliveriesFailing", job="j"}', value: 1}
          - {labels: '{alertname="BTPWorkflowTasksFailing", job="j"}', value: 1}
