# The paper's network on two timescales, so that the services can keep up with the clock. A slot has
# one QSIWFA round. The controller chooses a pattern every 50 ms, and has 15 ms to deliver it.
name: realtime
policy:
  pattern_period_slots: 10
backhaul:
  max_rounds: 1
  bsc_to_bs: {delay_slots: 3}
