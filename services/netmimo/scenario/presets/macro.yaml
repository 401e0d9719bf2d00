# 3GPP TR 38.901 urban macro: 500 m between sites, wrapped around, with walking users and FTP files.
name: macro
network:
  cell_radius_m: 288.7
  wrap_around: true
  users_per_cell: 2
  power_dbm: 41
  peak_power_dbm: budget
channel:
  path_loss: uma
  speed_m_per_s: 0.83
  max_bps_per_hz: 7.4
traffic:
  model: ftp3
  packets_per_s: 7
