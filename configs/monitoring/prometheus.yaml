# A Prometheus that watches switches: prometheus --config.file prometheus.yaml

global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yaml]

scrape_configs:
  - job_name: atmswitch               # the rules and the dashboard go by this name
    static_configs:
      - targets: ["127.0.0.1:9453"]   # node.metrics, which is on loopback unless you change it
        labels: {instance: edge-a}    # what alerts and panels call the switch

    # For a switch with node.web_config:
    # scheme: https
    # tls_config: {ca_file: atmd-ca.pem}
    # basic_auth: {username: prometheus, password_file: atmd-password}

# alerting:
#   alertmanagers:
#     - static_configs: [{targets: ["127.0.0.1:9093"]}]
