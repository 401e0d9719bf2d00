"""Prints the seconds that Sionna's blocks take for one slot of 19 cells with 4 antennas.

It does only fading, zero forcing in each cell, SINR and rate.
"""

import time

import numpy as np
import torch
from sionna.phy import mimo, ofdm
from sionna.phy.channel import RayleighBlockFading

CELLS, ANTENNAS, SLOTS = 19, 4, 500

torch.set_num_threads(1)
grid = ofdm.ResourceGrid(1, 1, 15e3, num_tx=CELLS)
streams = mimo.StreamManagement(np.eye(CELLS, dtype=int), 1)
fading = RayleighBlockFading(CELLS, 1, CELLS, ANTENNAS)
precode = ofdm.RZFPrecodedChannel(grid, streams)
equalise = ofdm.LMMSEPostEqualizationSINR(grid, streams)
power_w = torch.ones(1, CELLS, 1)

with torch.inference_mode():
    for slot in range(-50, SLOTS):
        if slot == 0:
            started_s = time.perf_counter()
        effective = precode(fading(1, 1)[0], tx_power=power_w, alpha=0.0)
        rate = torch.log2(1 + equalise(effective, no=1.0, interference_whitening=False))
print((time.perf_counter() - started_s) / SLOTS)
