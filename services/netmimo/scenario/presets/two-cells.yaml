# Two of the paper's cells with short buffers: small enough for `netmimo optimum` to solve exactly.
name: two-cells
slots: 400000
network:
  cells: 2
traffic:
  buffer_packets: 4
