# For promtool test rules. Each rule must fire for the instance "firing" alone. The instance "quiet" stays short of
# its threshold, meets it too briefly, or has a fault of another kind.
rule_files: [../../../../configs/monitoring/alerts.yaml]
evaluation_interval: 1m
tests:
  - name: AtmDaemonDown
    interval: 1m
    input_series:
      - {series: 'up{job="atmswitch", instance="firing"}', values: 0+0x20}
      - {series: 'up{job="atmswitch", instance="quiet"}', values: 1+0x19 0}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmDaemonDown", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="critical"}', value: 1}

  - name: AtmDaemonRestarting
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="atmswitch", instance="firing"}', values: 1+0x5 2+0x5 3+0x5 4+0x5}
      - {series: 'process_start_time_seconds{job="atmswitch", instance="quiet"}', values: 1+0x10 2+0x10}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmDaemonRestarting", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="critical"}', value: 1}

  - name: AtmJournalFailing
    interval: 1m
    input_series:
      - {series: 'atm_alarms{job="atmswitch", instance="firing", alarm="journal"}', values: 1+0x20}
      - {series: 'atm_alarms{job="atmswitch", instance="quiet", alarm="journal"}', values: 0+0x20}
      - {series: 'atm_alarms{job="atmswitch", instance="quiet", alarm="ais"}', values: 1+0x20}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmJournalFailing", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="critical", alarm="journal"}', value: 1}

  - name: AtmConfigurationRefused
    interval: 1m
    input_series:
      - {series: 'atm_config_last_apply_successful{job="atmswitch", instance="firing"}', values: 0+0x20}
      - {series: 'atm_config_last_apply_successful{job="atmswitch", instance="quiet"}', values: 1+0x19 0}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmConfigurationRefused", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="warning"}', value: 1}

  - name: AtmDescriptorsLow
    interval: 1m
    input_series:
      - {series: 'process_open_fds{job="atmswitch", instance="firing"}', values: 950+0x20}
      - {series: 'process_max_fds{job="atmswitch", instance="firing"}', values: 1000+0x20}
      - {series: 'process_open_fds{job="atmswitch", instance="quiet"}', values: 850+0x20}
      - {series: 'process_max_fds{job="atmswitch", instance="quiet"}', values: 1000+0x20}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmDescriptorsLow", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="warning"}', value: 1}

  - name: AtmPortDown
    interval: 1m
    input_series:
      - {series: 'atm_port_alarms{job="atmswitch", instance="firing", port="west", alarm="line_down"}', values: 1+0x20}
      - {series: 'atm_port_alarms{job="atmswitch", instance="quiet", port="west", alarm="line_down"}', values: 0+0x19 1}
      - {series: 'atm_port_alarms{job="atmswitch", instance="quiet", port="east", alarm="shutdown"}', values: 1+0x20}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmPortDown", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="critical", port="west", alarm="line_down"}', value: 1}

  - name: AtmContinuityLost
    interval: 1m
    input_series:
      - {series: 'atm_port_alarms{job="atmswitch", instance="firing", port="west", alarm="loc"}', values: 3+0x20}
      - {series: 'atm_port_alarms{job="atmswitch", instance="quiet", port="west", alarm="loc"}', values: 0+0x19 3}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmContinuityLost", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="critical", port="west", alarm="loc"}', value: 1}

  - name: AtmFaultElsewhere
    interval: 1m
    input_series:
      - {series: 'atm_port_alarms{job="atmswitch", instance="firing", port="west", alarm="ais"}', values: 1+0x20}
      - {series: 'atm_port_alarms{job="atmswitch", instance="quiet", port="west", alarm="ais"}', values: 0+0x19 1}
      - {series: 'atm_port_alarms{job="atmswitch", instance="firing", port="west", alarm="rdi"}', values: 1+0x20}
      - {series: 'atm_port_alarms{job="atmswitch", instance="quiet", port="west", alarm="rdi"}', values: 0+0x19 1}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmFaultElsewhere", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="warning", port="west", alarm="ais"}', value: 1}
          - {labels: '{instance="firing", severity="warning", port="west", alarm="rdi"}', value: 1}

  - name: AtmCongestion
    interval: 1m
    input_series:
      - {series: 'atm_cells_discarded_total{job="atmswitch", instance="firing", reason="congestion"}', values: 0+200x30}
      - {series: 'atm_cells_discarded_total{job="atmswitch", instance="quiet", reason="congestion"}', values: 500+50x30}
      - {series: 'atm_port_cells_total{job="atmswitch", instance="firing", result="received"}', values: 0+10000x30}
      - {series: 'atm_port_cells_total{job="atmswitch", instance="quiet", result="received"}', values: 500+10000x30}
      - {series: 'atm_cells_discarded_total{job="atmswitch", instance="quiet", reason="pcr"}', values: 0+900x30}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmCongestion", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="critical"}', value: 1}

  - name: AtmPortErrors
    interval: 1m
    input_series:
      - {series: 'atm_port_errors_total{job="atmswitch", instance="firing", port="west", reason="hec"}', values: 0+120x30}
      - {series: 'atm_port_errors_total{job="atmswitch", instance="quiet", port="west", reason="hec"}', values: 500+30x30}
      - {series: 'atm_port_errors_total{job="atmswitch", instance="quiet", port="west", reason="unknown_connection"}', values: 0+900x30}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmPortErrors", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="warning", port="west", reason="hec"}', value: 1}

  - name: AtmContractViolated
    interval: 1m
    input_series:
      - {series: 'atm_cells_discarded_total{job="atmswitch", instance="firing", connection="bank", direction="a_to_b", reason="scr"}', values: 0+600x30}
      - {series: 'atm_cells_discarded_total{job="atmswitch", instance="quiet", connection="bank", direction="a_to_b", reason="scr"}', values: 500+400x30}
      - {series: 'atm_cells_received_total{job="atmswitch", instance="firing", connection="bank", direction="a_to_b"}', values: 0+10000x30}
      - {series: 'atm_cells_received_total{job="atmswitch", instance="quiet", connection="bank", direction="a_to_b"}', values: 500+10000x30}
      - {series: 'atm_cells_discarded_total{job="atmswitch", instance="quiet", connection="bank", direction="a_to_b", reason="port_down"}', values: 0+900x30}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmContractViolated", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="warning", connection="bank", direction="a_to_b"}', value: 1}

  - name: AtmPortNearlyBooked
    interval: 1m
    input_series:
      - {series: 'atm_port_reserved_cells_per_second{job="atmswitch", instance="firing", port="west", direction="in"}', values: 980+0x20}
      - {series: 'atm_port_reserved_cells_per_second{job="atmswitch", instance="quiet", port="west", direction="in"}', values: 900+0x19 980}
      - {series: 'atm_port_reserved_cells_per_second{job="atmswitch", instance="firing", port="west", direction="out"}', values: 10+0x20}
      - {series: 'atm_port_reserved_cells_per_second{job="atmswitch", instance="quiet", port="west", direction="out"}', values: 10+0x19 10}
      - {series: 'atm_port_capacity_cells_per_second{job="atmswitch", instance="firing", port="west"}', values: 1000+0x20}
      - {series: 'atm_port_capacity_cells_per_second{job="atmswitch", instance="quiet", port="west"}', values: 1000+0x19 1000}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmPortNearlyBooked", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="warning", port="west", direction="in"}', value: 1}

  - name: AtmTerminationDown
    interval: 1m
    input_series:
      - {series: 'atm_termination_up{job="atmswitch", instance="firing", connection="phone"}', values: 0+0x20}
      - {series: 'atm_termination_up{job="atmswitch", instance="quiet", connection="phone"}', values: 1+0x19 0}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmTerminationDown", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="critical", connection="phone"}', value: 1}

  - name: AtmCircuitLosingCells
    interval: 1m
    input_series:
      - {series: 'atm_aal1_errors_total{job="atmswitch", instance="firing", connection="e1", direction="a_to_b", reason="lost_cells"}', values: 0+12x30}
      - {series: 'atm_aal1_errors_total{job="atmswitch", instance="quiet", connection="e1", direction="a_to_b", reason="lost_cells"}', values: 500+3x30}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmCircuitLosingCells", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="warning", connection="e1", direction="a_to_b", reason="lost_cells"}', value: 1}

  - name: AtmAAL2PathErrors
    interval: 1m
    input_series:
      - {series: 'atm_aal2_path_errors_total{job="atmswitch", instance="firing", path="iub", reason="hec"}', values: 0+40x30}
      - {series: 'atm_aal2_path_errors_total{job="atmswitch", instance="quiet", path="iub", reason="hec"}', values: 500+20x30}
      - {series: 'atm_aal2_path_errors_total{job="atmswitch", instance="firing", path="iub", reason="sequence"}', values: 0+40x30}
      - {series: 'atm_aal2_path_errors_total{job="atmswitch", instance="quiet", path="iub", reason="sequence"}', values: 500+20x30}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmAAL2PathErrors", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="warning", path="iub"}', value: 1}

  - name: AtmPeerUnavailable
    interval: 1m
    input_series:
      - {series: 'atm_signalling_path_available{job="atmswitch", instance="firing", peer="b", vpci="1"}', values: 0+0x20}
      - {series: 'atm_signalling_path_available{job="atmswitch", instance="quiet", peer="b", vpci="1"}', values: 1+0x19 0}
      - {series: 'atm_signalling_path_available{job="atmswitch", instance="firing", peer="b", vpci="2"}', values: 0+0x20}
      - {series: 'atm_signalling_path_available{job="atmswitch", instance="quiet", peer="b", vpci="2"}', values: 0+0x19 0}
      - {series: 'atm_alcap_path_available{job="atmswitch", instance="firing", peer="c", path="1"}', values: 0+0x20}
      - {series: 'atm_alcap_path_available{job="atmswitch", instance="quiet", peer="c", path="1"}', values: 1+0x19 0}
      - {series: 'atm_circuits{job="atmswitch", instance="firing", peer="d", state="available"}', values: 0+0x20}
      - {series: 'atm_circuits{job="atmswitch", instance="quiet", peer="d", state="available"}', values: 0+0x19 0}
      - {series: 'atm_circuits{job="atmswitch", instance="firing", peer="d", state="busy"}', values: 0+0x20}
      - {series: 'atm_circuits{job="atmswitch", instance="quiet", peer="d", state="busy"}', values: 30+0x19 0}
      - {series: 'atm_circuits{job="atmswitch", instance="firing", peer="d", state="resetting"}', values: 30+0x20}
      - {series: 'atm_circuits{job="atmswitch", instance="quiet", peer="d", state="resetting"}', values: 0+0x19 30}
      - {series: 'atm_circuit_peer_reachable{job="atmswitch", instance="firing", peer="e"}', values: 0+0x20}
      - {series: 'atm_circuit_peer_reachable{job="atmswitch", instance="quiet", peer="e"}', values: 1+0x19 0}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmPeerUnavailable", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="critical", peer="b"}', value: 1}
          - {labels: '{instance="firing", severity="critical", peer="c"}', value: 1}
          - {labels: '{instance="firing", severity="critical", peer="d"}', value: 1}
          - {labels: '{instance="firing", severity="critical", peer="e"}', value: 1}

  - name: AtmLinkDown
    interval: 1m
    input_series:
      - {series: 'atm_signalling_link_up{job="atmswitch", instance="firing", link="to-b"}', values: 0+0x20}
      - {series: 'atm_signalling_link_up{job="atmswitch", instance="quiet", link="to-b"}', values: 1+0x19 0}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmLinkDown", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="warning", link="to-b"}', value: 1}

  - name: AtmLinkFlapping
    interval: 1m
    input_series:
      - {series: 'atm_signalling_link_activations_total{job="atmswitch", instance="firing", link="to-b"}', values: 1+1x20}
      - {series: 'atm_signalling_link_activations_total{job="atmswitch", instance="quiet", link="to-b"}', values: 8+0x10 9+0x10}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmLinkFlapping", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="warning", link="to-b"}', value: 1}

  - name: AtmCallsFailing
    interval: 1m
    input_series:
      - {series: 'atm_calls_ended_total{job="atmswitch", instance="firing", outcome="failed", cause="37"}', values: 0+10x30}
      - {series: 'atm_calls_ended_total{job="atmswitch", instance="quiet", outcome="failed", cause="37"}', values: 500+3x30}
      - {series: 'atm_calls_ended_total{job="atmswitch", instance="firing", outcome="failed", cause="17"}', values: 0+10x30}
      - {series: 'atm_calls_ended_total{job="atmswitch", instance="quiet", outcome="failed", cause="17"}', values: 500+50x30}
      - {series: 'atm_calls_ended_total{job="atmswitch", instance="firing", outcome="answered", cause="16"}', values: 0+100x30}
      - {series: 'atm_calls_ended_total{job="atmswitch", instance="quiet", outcome="answered", cause="16"}', values: 500+100x30}
      - {series: 'atm_calls_ended_total{job="atmswitch", instance="idle", outcome="failed", cause="37"}', values: 0+1x30}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmCallsFailing", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="critical"}', value: 1}

  - name: AtmSoftPVCDown
    interval: 1m
    input_series:
      - {series: 'atm_permanent_calls{job="atmswitch", instance="firing", state="down"}', values: 2+0x20}
      - {series: 'atm_permanent_calls{job="atmswitch", instance="quiet", state="down"}', values: 0+0x19 2}
      - {series: 'atm_permanent_calls{job="atmswitch", instance="firing", state="up"}', values: 5+0x20}
      - {series: 'atm_permanent_calls{job="atmswitch", instance="quiet", state="up"}', values: 5+0x19 5}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmSoftPVCDown", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="critical", state="down"}', value: 1}

  - name: AtmOverloaded
    interval: 1m
    input_series:
      - {series: 'atm_signalling_overload_level{job="atmswitch", instance="firing"}', values: 2 0 2 0 2 0 2 0 2 0 2 0 2 0 2 0 2 0 2 0 2 0}
      - {series: 'atm_signalling_overload_level{job="atmswitch", instance="quiet"}', values: 0+0x16 2 0+0x4}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmOverloaded", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="critical"}', value: 1}

  - name: AtmCallRecordsLost
    interval: 1m
    input_series:
      - {series: 'atm_call_records_lost_total{job="atmswitch", instance="firing"}', values: 0+1x30}
      - {series: 'atm_call_records_lost_total{job="atmswitch", instance="quiet"}', values: 500+0x30}
    promql_expr_test:
      - expr: sum without (alertname, alertstate, job) (ALERTS{alertname="AtmCallRecordsLost", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="firing", severity="critical"}', value: 1}
