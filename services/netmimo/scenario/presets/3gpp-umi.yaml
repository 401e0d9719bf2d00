# The urban micro network of 3GPP's calibration (TR 38.901, 7.8.1): 57 sectors, sites 200 m apart.
# At 30 and 70 GHz the calibration has network.bandwidth_hz 100e6 and network.power_dbm 35.
name: 3gpp-umi
slots: 8000
slot_s: 0.001
network:
  cell_radius_m: 115.47
  min_distance_m: 10
  wrap_around: true
  sectors: 3
  users_per_cell: 10
  antenna: {elements: 10, downtilt_deg: 12}
  power_dbm: 44
  peak_power_dbm: budget
  bandwidth_hz: 20000000
channel:
  path_loss: umi
  carrier_hz: 6000000000
  indoor_share: 0.8
  speed_m_per_s: 0.83
  max_bps_per_hz: 7.4
traffic:
  model: ftp3
  packets_per_s: 4
  ftp3: {file_bytes: 50000}
