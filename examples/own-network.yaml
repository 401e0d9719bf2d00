# Your own files: netmimo check examples/own-network.yaml
name: own-network
slots: 8000
network:
  sites: {file: sites.csv, where: {operator: north}}
  users: {file: users.csv}
traffic:
  trace: {file: trace.csv}
  delay_budget_s: 0.02
policy:
  name: queue-aware-plus
