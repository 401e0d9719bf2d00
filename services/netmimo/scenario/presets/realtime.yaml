# The paper's network with one QSIWFA round in a slot, so that the services send fewest messages.
name: realtime
backhaul:
  max_rounds: 1
