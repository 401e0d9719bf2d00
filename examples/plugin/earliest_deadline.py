"""Try it: netmimo run xr --policy-file examples/plugin/earliest_deadline.py"""

import netmimo


class EarliestDeadline(netmimo.Scheduler):
    """Weighs each user's rate by the inverse of the time left to its oldest packet."""

    @classmethod
    def needs(cls, setup):
        return netmimo.Needs(time_to_deadline_s=True)

    def metric(self, view):
        # A late packet has one slot left, and one without a deadline has a second.
        return 1 / view.time_to_deadline_s.clip(min(self.setup.scenario.slot_s, 1), 1)
