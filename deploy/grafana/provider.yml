apiVersion: 1
providers:
  - name: firstmotion
    type: file
    options:
      path: /etc/grafana/dashboards
