# A made-up town: uneven masts listed by sector, users in hot spots, and 3GPP street propagation.
name: city
network:
  sites: {file: city-sites.csv}
  users: {file: city-users.csv}
channel:
  path_loss: umi
  max_bps_per_hz: 7.4
traffic:
  packets_per_s: 12
