"""Values to draw for the keys under `network` and `channel`."""

from benchmarks.properties import files
from benchmarks.properties.shape import Values

VALUES: Values = {
    "network.cell_radius_m": [60, 250, 1_500],
    "network.attachment": ["strongest", "own-cell"],
    "network.min_distance_m": [1, 10, 45],
    "network.antennas": [1, 2, 8],
    "network.layout": ["hall"],
    "network.sectors": lambda shape: 3 if shape.cells <= 3 else 1,  # More would be slow.
    "network.antenna.pattern": ["omni", "3gpp", "3gpp"],
    "network.antenna.elements": [2, 10],
    "network.antenna.spacing_wavelengths": [0.8, 2],
    "network.antenna.downtilt_deg": [-3, 6, 12],
    "network.cooperation": ["site"],
    "network.max_cluster_size": [1, 2, 4],
    "network.power_dbm": lambda shape: shape.one_or_each(shape.cells, 0, 20, 36, 46),
    "network.peak_power_dbm": [20, 30, 33, 40, "budget"],
    "network.bandwidth_hz": [1e6, 2e7, 1e8],
    "network.noise_figure_db": [0, 5, 20],
    "network.wrap_around": [True],
    "network.interference": ["dense", "sparse", "sparse"],
    "network.near_stations": [1, 2, 4],
    "network.sites": lambda shape: files.sites(shape.random, shape.cells),
    "network.users": lambda shape: files.users(shape.random, shape.users),
    "network.gains": lambda shape: files.gains(shape.random, shape.users, shape.cells),
    "channel.path_loss": ["uma", "uma", "umi", "rma", "inh", "inh-mixed"],
    "channel.carrier_hz": [7e8, 2.8e10],
    "channel.station_height_m": [10, 25, 60],
    "channel.user_height_m": [1, 10],
    "channel.indoor_share": [0.3, 0.8, 1],
    "channel.high_loss_share": [0, 1],
    "channel.line_of_sight": [True, False],
    "channel.shadowing": [False],
    "channel.speed_m_per_s": [0, 0.83, 30],
    "channel.waves": [8, 64],
    "channel.replay": lambda shape: files.replay(shape.random, shape.users, shape.cells),
    "channel.estimation_error": [0.01, 0.3, 1],
    "channel.max_bps_per_hz": [0.5, 4, 7.4],
}
