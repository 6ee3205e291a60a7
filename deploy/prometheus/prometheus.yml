global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - rules.yml

scrape_configs:
  # The rules look for this job name.
  - job_name: firstmotion
    authorization:
      credentials_file: /run/secrets/metrics-token
    static_configs:
      - targets: ["firstmotion:7466"]
