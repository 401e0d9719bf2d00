# The open office of 3GPP's calibration (TR 38.901, 7.8.1): 36 sectors in a hall of 120 m by 50 m.
# At 30 and 70 GHz the calibration has network.bandwidth_hz 100e6.
name: 3gpp-inh
slots: 8000
slot_s: 0.001
network:
  layout: hall
  cells: 12
  sectors: 3
  users_per_cell: 10
  antenna: {elements: 10, downtilt_deg: 20}
  power_dbm: 24
  peak_power_dbm: budget
  bandwidth_hz: 20000000
channel:
  path_loss: inh
  carrier_hz: 6000000000
  user_height_m: 1
  speed_m_per_s: 0.83
  max_bps_per_hz: 7.4
traffic:
  model: ftp3
  packets_per_s: 4
  ftp3: {file_bytes: 50000}
