# Late and lost reports, a pattern every tenth slot, and a controller that is away for 5 seconds.
name: slow-backhaul
channel: {speed_m_per_s: 0.83}
policy: {pattern_period_slots: 10}
backhaul:
  bs_to_bsc: {delay_slots: 4, loss: 0.05}
  bs_to_cm: {delay_slots: 1}
  outages: [{role: bsc, start_slot: 10000, slots: 1000}]
