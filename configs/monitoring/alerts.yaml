# Prometheus alert rules for atmswitch. A critical one means that service is lost, or about to be, and should wake
# somebody. A warning can wait for the morning. The job must be named atmswitch.

groups:
  - name: atmswitch-daemon
    rules:
      - alert: AtmDaemonDown
        expr: up{job="atmswitch"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "atmd on {{ $labels.instance }} does not answer"
          description: >-
            If the machine is up, cells still flow, but no call is set up and no other alert of this switch can fire.
            Run systemctl status atmd, and read its log. If it runs, see the target's error in Prometheus.

      - alert: AtmDaemonRestarting
        expr: changes(process_start_time_seconds{job="atmswitch"}[30m]) >= 3
        labels: {severity: critical}
        annotations:
          summary: "atmd on {{ $labels.instance }} has restarted {{ $value }} times in 30 minutes"
          description: >-
            Each restart clears the calls that are being set up. Find why it ends with journalctl -u atmd.

      - alert: AtmJournalFailing
        expr: atm_alarms{alarm="journal"} > 0
        labels: {severity: critical}
        annotations:
          summary: "The journal of {{ $labels.instance }} is damaged or cannot be written"
          description: >-
            Calls that it lacks do not outlive a restart. atmctl show alarms has the cause. Check the space and the disk
            under node.state_dir before you restart or upgrade.

      - alert: AtmConfigurationRefused
        expr: atm_config_last_apply_successful == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has refused its configuration file"
          description: >-
            The configuration from before still runs, but the daemon may not start again with this file. Mend what
            atmctl apply --dry-run lists, and apply.

      - alert: AtmDescriptorsLow
        expr: process_open_fds{job="atmswitch"} / process_max_fds > 0.9
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "atmd on {{ $labels.instance }} uses {{ $value | humanizePercentage }} of its file descriptors"
          description: >-
            Each VCC on an ATM card takes one. Raise LimitNOFILE in the service, and restart it.

  - name: atmswitch-cells
    rules:
      - alert: AtmPortDown
        expr: atm_port_alarms{alarm="line_down"} > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Port {{ $labels.port }} of {{ $labels.instance }} is down"
          description: >-
            Its connections carry nothing. atmctl show ports says whether the interface, the carrier or the next hop is
            missing. For planned work, give the port shutdown: true.

      - alert: AtmContinuityLost
        expr: atm_port_alarms{alarm="loc"} > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} monitored connections are silent at port {{ $labels.port }} of {{ $labels.instance }}"
          description: >-
            The line is up, and neither user nor continuity check cells arrive. List them with atmctl show alarms, and
            find the break with atmctl ping --target, one switch at a time.

      - alert: AtmFaultElsewhere
        expr: atm_port_alarms{alarm=~"ais|rdi"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Port {{ $labels.port }} of {{ $labels.instance }} receives {{ $labels.alarm | toUpper }}"
          description: >-
            Another switch reports a fault: with AIS on the way here, and with RDI on the way from here. atmctl show
            alarms lists the connections. Look for a port that is down along their route.

      - alert: AtmCongestion
        expr: |
          sum by (job, instance) (rate(atm_cells_discarded_total{reason="congestion"}[5m]))
            / sum by (job, instance) (rate(atm_port_cells_total{result="received"}[5m])) > 0.01
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} discards {{ $value | humanizePercentage }} of its cells for congestion"
          description: >-
            More is sent to a port than its rate. Find the senders with atmctl top. Give them contracts, lower the
            port's overbooking, or raise its rate or buffer.

      - alert: AtmPortErrors
        expr: rate(atm_port_errors_total{reason=~"malformed|too_long|hec|sequence_lost|send_failed"}[5m]) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Port {{ $labels.port }} of {{ $labels.instance }} counts {{ $value | humanize }} {{ $labels.reason }} errors a second"
          description: >-
            Frames are damaged or lost. Check the interface's own counters and MTU, and that control_word and packing
            agree with the peer.

      - alert: AtmContractViolated
        expr: |
          sum by (job, instance, connection, direction) (rate(atm_cells_discarded_total{reason=~"pcr|scr|pcr0"}[5m]) > 0)
            / sum by (job, instance, connection, direction) (rate(atm_cells_received_total[5m])) > 0.05
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} polices away {{ $value | humanizePercentage }} of {{ $labels.connection }}, {{ $labels.direction }}"
          description: >-
            The sender does not keep its contract, or its cells bunch up on the way. Run atmctl capture on the
            connection, and atmctl fit on the file, to see what contract it would keep.

      - alert: AtmPortNearlyBooked
        expr: atm_port_reserved_cells_per_second / ignoring (direction) group_left atm_port_capacity_cells_per_second > 0.95
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of port {{ $labels.port }} of {{ $labels.instance }} is reserved ({{ $labels.direction }})"
          description: >-
            Further connections and calls will be refused. Move some to another port, or raise its rate or overbooking.

  - name: atmswitch-bearers
    rules:
      - alert: AtmTerminationDown
        expr: atm_termination_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.connection }} on {{ $labels.instance }} cannot reach its remote address"
          description: >-
            Its voice or circuit goes nowhere. atmctl show bearers says whether the route or the next hop is missing.

      - alert: AtmCircuitLosingCells
        expr: rate(atm_aal1_errors_total{reason="lost_cells"}[5m]) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "AAL1 circuit {{ $labels.connection }} on {{ $labels.instance }} loses cells, {{ $labels.direction }}"
          description: >-
            Each is an error burst on the emulated line. If atmctl show connections has discards for it, raise its cdvt.
            Otherwise the cells are lost before this switch.

      - alert: AtmAAL2PathErrors
        expr: sum by (job, instance, path) (rate(atm_aal2_path_errors_total[5m])) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "AAL2 path {{ $labels.path }} on {{ $labels.instance }} has {{ $value | humanize }} errors a second"
          description: >-
            Its channels lose packets. See the kinds in atmctl show bearers: unknown_cid means that the ends disagree
            about channels, and the others mostly that cells are lost or policed.

  - name: atmswitch-calls
    rules:
      - alert: AtmPeerUnavailable
        expr: |
          max by (job, instance, peer) (atm_signalling_path_available) == 0
            or max by (job, instance, peer) (atm_alcap_path_available) == 0
            or max by (job, instance, peer) (atm_circuits{state=~"available|busy"}) == 0
            or max by (job, instance, peer) (atm_circuit_peer_reachable) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} can place no call through peer {{ $labels.peer }}"
          description: >-
            See atmctl show links. If one is active, show paths, show circuits or show aal2-paths says whether all is
            blocked, failed or waiting for a reset.

      - alert: AtmLinkDown
        expr: atm_signalling_link_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Signalling link {{ $labels.link }} of {{ $labels.instance }} is not active"
          description: >-
            atmctl show links has its latest fault. Check the route to the other end, and that it runs and allows this
            address. A link that stands by on purpose needs a silence.

      - alert: AtmLinkFlapping
        expr: increase(atm_signalling_link_activations_total[15m]) > 3
        labels: {severity: warning}
        annotations:
          summary: "Signalling link {{ $labels.link }} of {{ $labels.instance }} keeps failing and coming back"
          description: >-
            Messages are lost each time. Look for packet loss on its route, or a heartbeat that is too short for it.

      - alert: AtmCallsFailing
        expr: |
          sum by (job, instance) (rate(atm_calls_ended_total{outcome="failed", cause=~"34|37|38|41|42|44|45|47|102"}[5m])) > 0.02
            and sum by (job, instance) (rate(atm_calls_ended_total{outcome="failed", cause=~"34|37|38|41|42|44|45|47|102"}[5m]))
            > 0.05 * sum by (job, instance) (rate(atm_calls_ended_total[5m]))
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "The network fails more than 5% of the calls at {{ $labels.instance }}"
          description: >-
            Busy, unanswered and misdialled calls are not counted. Causes 34, 37 and 45 mean no circuit, bandwidth or
            VCI: see atmctl show paths and show circuits. For the others, follow a call with atmctl trace.

      - alert: AtmSoftPVCDown
        expr: atm_permanent_calls{state="down"} > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} soft PVCs of {{ $labels.instance }} are down"
          description: >-
            They carry nothing, and are being placed again. The call records have the cause of each failure.

      - alert: AtmOverloaded
        expr: avg_over_time(atm_signalling_overload_level[5m]) > 0.5
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has more signalling than it can handle"
          description: >-
            It asks peers to hold back, and may refuse new calls. Find the busiest peer in
            atm_signalling_messages_total, and route some of its calls elsewhere. Call records cost less in a file than
            in the log.

      - alert: AtmCallRecordsLost
        expr: increase(atm_call_records_lost_total[10m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is losing call records"
          description: >-
            They cannot be had again. Check the space and the permissions of signalling.call_records, then apply to open
            it anew.
