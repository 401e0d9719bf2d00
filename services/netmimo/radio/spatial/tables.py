"""Tables 7.5-2, 7.5-4 and 7.5-6 to 7.5-10 of TR 38.901 version 16.1, as Sionna 2.2 gives them."""

import math
from functools import lru_cache

import numpy as np

from netmimo.arrays import Bools, Floats, Ints, Singles

LOS, NLOS, O2I = range(3)
"""A link's condition: with line of sight, without, or from outdoors to a user indoors."""
LARGE_SCALE = ("SF", "K", "DS", "ASD", "ASA", "ZSD", "ZSA")
"""Shadowing, Ricean factor, and the spreads of delay and of departure and arrival angles."""

# The report's symbols. mu and sigma are of log10(seconds or degrees), or in dB for K and XPR.
# c_DS is in nanoseconds. A row with * is added to the one above, times the logarithm of the
# carrier. `metres` are decorrelation distances, and ~ marks a correlation.
_TABLE = """
                  UMa    UMa    UMa    UMi    UMi    UMi    RMa    RMa    RMa    InH    InH
                  LOS   NLOS    O2I    LOS   NLOS    O2I    LOS   NLOS    O2I    LOS   NLOS
mu_DS          -6.955  -6.28  -6.62  -7.14  -6.83  -6.62  -7.49  -7.43  -7.47 -7.692 -7.173
mu_DS*         -0.0963 -0.204      0  -0.24  -0.24      0      0      0      0  -0.01  -0.28
sigma_DS         0.66   0.39   0.32   0.38   0.28   0.32   0.55   0.48   0.24   0.18  0.055
sigma_DS*           0      0      0      0   0.16      0      0      0      0      0    0.1
mu_ASD           1.06    1.5   1.25   1.21   1.53   1.25    0.9   0.95   0.67    1.6   1.62
mu_ASD*        0.1114 -0.1144      0  -0.05  -0.23      0      0      0      0      0      0
sigma_ASD        0.28   0.28   0.42   0.41   0.33   0.42   0.38   0.45   0.18   0.18   0.25
sigma_ASD*          0      0      0      0   0.11      0      0      0      0      0      0
mu_ASA           1.81   2.08   1.76   1.73   1.81   1.76   1.52   1.52   1.66  1.781  1.863
mu_ASA*             0  -0.27      0  -0.08  -0.08      0      0      0      0  -0.19  -0.11
sigma_ASA         0.2   0.11   0.16   0.28    0.3   0.16   0.24   0.13   0.21  0.119  0.059
sigma_ASA*          0      0      0  0.014   0.05      0      0      0      0   0.12   0.12
mu_ZSA           0.95  1.512   1.01   0.73   0.92   1.01   0.47   0.58   0.93   1.44  1.387
mu_ZSA*             0 -0.3236      0   -0.1  -0.04      0      0      0      0  -0.26  -0.15
sigma_ZSA        0.16   0.16   0.43   0.34   0.41   0.43    0.4   0.37   0.22  0.264  0.746
sigma_ZSA*          0      0      0  -0.04  -0.07      0      0      0      0  -0.04  -0.09
sigma_ZSD         0.4   0.49   0.49   0.35   0.35   0.35   0.34    0.3    0.3    0.3   0.36
sigma_ZSD*          0      0      0      0      0      0      0      0      0   0.13      0
mu_K                9      0      0      9      0      0      7      0      0      7      0
sigma_K           3.5      0      0      5      0      0      4      0      0      4      0
mu_XPR              8      7      9      9      8      9     12      7      7     11     10
sigma_XPR           4      3      5      3      3      5      4      3      3      4      4
clusters           12     20     12     12     19     12     11     10     10     15     19
r_tau             2.5    2.3    2.2      3    2.1    2.2    3.8    1.7    1.7    3.6      3
zeta                3      3      4      3      3      4      3      3      3      6      3
c_DS           6.5622 6.5622     11      5     11     11   3.91   3.91   3.91   3.91   3.91
c_DS*          -3.4084 -3.4084      0      0      0      0      0      0      0      0      0
c_ASD               5      2      5      3     10      5      2      2      2      5      5
c_ASA              11     15      8     17     22      8      3      3      3      8     11
c_ZSA               7      7      3      7      7      3      3      3      3      9      9
C_phi           1.146  1.289  1.146  1.146  1.273  1.146  1.123   1.09   1.09  1.211  1.273
C_theta         1.104  1.178  1.104  1.104  1.184  1.104  1.031  0.957  0.957 1.1088  1.184
metres_K           12      1      1     15      1      1     40      1      1      4      1
metres_DS          30     40     10      7     10     10     50     36     36      8      5
metres_ASD         18     50     11      8     10     11     25     30     30      7      3
metres_ASA         15     50     17      8      9     17     35     40     40      5      3
metres_ZSD         15     50     25     12     10     25     15     50     50      4      4
metres_ZSA         15     50     25     12     10     25     15     50     50      4      4
SF~K                0      0      0    0.5      0      0      0      0      0    0.5      0
SF~DS            -0.4   -0.4   -0.5   -0.4   -0.7   -0.5   -0.5   -0.5      0   -0.8   -0.5
SF~ASD           -0.5   -0.6    0.2   -0.5      0    0.2      0    0.6      0   -0.4      0
SF~ASA           -0.5      0      0   -0.4   -0.4      0      0      0      0   -0.5   -0.4
SF~ZSD              0      0      0      0      0      0   0.01  -0.04      0    0.2      0
SF~ZSA           -0.8   -0.4      0      0      0      0  -0.17  -0.25      0    0.3      0
K~DS             -0.4      0      0   -0.7      0      0      0      0      0   -0.5      0
K~ASD               0      0      0   -0.2      0      0      0      0      0      0      0
K~ASA            -0.2      0      0   -0.3      0      0      0      0      0      0      0
K~ZSA               0      0      0      0      0      0  -0.02      0      0    0.1      0
DS~ASD            0.4    0.4    0.4    0.5      0    0.4      0   -0.4      0    0.6    0.4
DS~ASA            0.8    0.6    0.4    0.8    0.4    0.4      0      0      0    0.8      0
DS~ZSD           -0.2   -0.5   -0.6      0   -0.5   -0.6  -0.05   -0.1      0    0.1  -0.27
DS~ZSA              0      0   -0.2    0.2      0   -0.2   0.27   -0.4      0    0.2  -0.06
ASD~ASA             0    0.4      0    0.4      0      0      0      0   -0.7    0.4      0
ASD~ZSD           0.5    0.5   -0.2    0.5    0.5   -0.2   0.73   0.42   0.66    0.5   0.35
ASD~ZSA             0   -0.1      0    0.3    0.5      0  -0.14  -0.27   0.47      0   0.23
ASA~ZSD          -0.3      0      0      0      0      0   -0.2  -0.18  -0.55      0  -0.08
ASA~ZSA           0.4      0    0.5      0    0.2    0.5   0.24   0.26  -0.22    0.5   0.43
ZSD~ZSA             0      0    0.5      0      0    0.5  -0.07  -0.27      0      0   0.42
"""
# The columns of each condition; the least GHz that count, and what is added before the logarithm.
_LAWS = {
    "uma": ([0, 1, 2], 6, 0),
    "umi": ([3, 4, 5], 2, 1),
    "rma": ([6, 7, 8], 0, 0),
    "inh": ([9, 10, 10], 6, 1),
    "inh-mixed": ([9, 10, 10], 6, 1),
}
_LEAST_CLUSTER_NS = 0.25


def _log_carrier(law: str, carrier_hz: float) -> float:
    _, least_ghz, added = _LAWS[law]
    return math.log10(added + max(carrier_hz / 1e9, least_ghz))


@lru_cache(maxsize=8)
def parameters(law: str, carrier_hz: float) -> dict[str, Singles]:
    """Each row at this carrier, as (conditions,)."""
    lines = map(str.split, _TABLE.strip().splitlines()[2:])
    rows = {name: np.array(values, dtype=np.float64)[_LAWS[law][0]] for name, *values in lines}
    for name in [name for name in rows if name.endswith("*")]:
        rows[name[:-1]] += rows.pop(name) * _log_carrier(law, carrier_hz)
    rows["c_DS"] = np.maximum(rows["c_DS"], _LEAST_CLUSTER_NS)
    return {name: row.astype(np.float32) for name, row in rows.items()}


def correlations(table: dict[str, Singles], condition: int) -> Floats:
    """Between a link's large-scale parameters, in the order of `LARGE_SCALE`."""
    matrix = np.eye(len(LARGE_SCALE))
    for name, row in table.items():
        if "~" in name:
            one, other = map(LARGE_SCALE.index, name.split("~"))
            matrix[one, other] = matrix[other, one] = row[condition]
    return matrix


def departure_zenith(
    law: str,
    carrier_hz: float,
    condition: Ints,
    clear: Bools,
    ground_m: Floats,
    station_m: float,
    user_m: Floats,
) -> tuple[Floats, Floats]:
    """The mean of log10(ZSD in degrees), and the degrees from the straight line to the clusters.

    In a town, an indoor user's follow `clear`: whether its building has line of sight.
    """
    km, log_ghz, raised_m = ground_m / 1000, _log_carrier(law, carrier_hz), user_m - 1.5
    if law == "uma":
        mean = np.maximum(-2.1 * km - 0.01 * np.abs(raised_m) + np.where(clear, 0.75, 0.9), -0.5)
        slope, constant = 0.208 * log_ghz - 0.782, 2.03 - 0.13 * log_ghz
        exponent = slope * np.log10(np.maximum(ground_m, 25)) + constant - 0.07 * raised_m
        offset_deg = 7.66 * log_ghz - 5.96 - 10**exponent
    elif law == "umi":
        above_m = user_m - station_m
        mean = np.where(
            clear,
            np.maximum(-14.8 * km + 0.01 * np.abs(above_m) + 0.83, -0.21),
            np.maximum(-3.1 * km + 0.01 * np.maximum(above_m, 0) + 0.2, -0.5),
        )
        offset_deg = -(10 ** (3.3 - 1.5 * np.log10(np.maximum(ground_m, 10))))
    elif law == "rma":
        clear = condition == LOS
        mean = np.maximum(np.where(clear, 0.22 - 0.17 * km, 0.28 - 0.19 * km) - 0.01 * raised_m, -1)
        offset_deg = np.degrees(np.arctan2(31.5, ground_m) - np.arctan2(33.5, ground_m))
    else:
        mean, offset_deg = np.where(clear, 2.228 - 1.43 * log_ghz, 1.08), np.zeros(len(km))
    return mean, np.where(clear, 0, offset_deg)
