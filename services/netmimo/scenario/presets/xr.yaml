# Cloud gaming in small cells: 8 Mb/s of video frames for each user, due within 15 ms.
name: xr
slots: 12000
slot_s: 0.001
network:
  cells: 7
  cell_radius_m: 200
  users_per_cell: 4
  power_dbm: 24
channel:
  max_bps_per_hz: 7.4
traffic:
  model: xr
policy:
  stream_share: 1 # With as many users as antennas, nulls for the empty queues would leave no gain.
