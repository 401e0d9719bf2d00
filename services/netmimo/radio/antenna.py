"""The gain of one antenna port: a column of TR 38.901 elements, tilted electrically."""

import numpy as np

from netmimo.arrays import Floats

_PEAK_DBI, _BEAMWIDTH_DEG, _FLOOR_DB = 8.0, 65.0, 30.0
_DEEPEST_NULL = 1e-12


def element_gain_db(below_horizon_deg: Floats, off_boresight_deg: Floats) -> Floats:
    """Table 7.3-1. The element stays level, whatever the tilt."""
    fall_db = 12 * (below_horizon_deg**2 + off_boresight_deg**2) / _BEAMWIDTH_DEG**2
    return np.asarray(_PEAK_DBI - np.minimum(fall_db, _FLOOR_DB))


def column_gain_db(
    below_horizon_deg: Floats, downtilt_deg: float, elements: int, spacing_wavelengths: float
) -> Floats:
    factor = column_gain(below_horizon_deg, downtilt_deg, elements, spacing_wavelengths)
    return np.asarray(10 * np.log10(factor))


def column_gain(
    below_horizon_deg: Floats, downtilt_deg: float, elements: int, spacing_wavelengths: float
) -> Floats:
    """The array factor sin²(Mx) / (M sin²x) of M elements that share the port's power equally."""
    turns = spacing_wavelengths * (
        np.sin(np.radians(below_horizon_deg)) - np.sin(np.radians(downtilt_deg))
    )
    turns -= np.rint(turns)  # A grating lobe repeats the main one, and would be 0 / 0.
    factor = elements * (np.sinc(elements * turns) / np.sinc(turns)) ** 2
    return np.asarray(np.maximum(factor, _DEEPEST_NULL))
