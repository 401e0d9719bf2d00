# Path gains from ray tracing or a drive test, in place of a path-loss law.
name: measured-gains
network:
  gains: {file: gains.csv, quantity: gain_db}
