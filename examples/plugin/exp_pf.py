"""A scheduler in ten lines: netmimo run xr --policy-file examples/plugin/exp_pf.py"""

import numpy as np

import netmimo


class ExpPf(netmimo.Scheduler):
    """Proportional fair, times a factor that is exponential in how far a user lags its cell."""

    @classmethod
    def needs(cls, setup):
        return netmimo.Needs(oldest_age_s=True, mean_rate_bps=True, mean_rate_slots=200)

    def metric(self, view):
        cell, budget_s = self.setup.network.station_of_user, self.setup.load.budget_s.clip(max=0.3)
        delay = np.log(100) * np.minimum(view.oldest_age_s / budget_s, 1)
        busy = np.bincount(cell, view.level > 0).clip(min=1)
        mean = (np.bincount(cell, delay) / busy)[cell]  # A manager knows only its own cells.
        return np.exp((delay - mean) / (1 + np.sqrt(mean))) / view.mean_rate_bps
