"""The scenario's keys for the network and its channels."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from netmimo.scenario.arrays import python_lines
from netmimo.scenario.file_keys import GainSource, ReplaySource, SiteSource, UserSource
from netmimo.scenario.idle import COUNTS, RESTATED, Idle, given, under, when, without
from netmimo.scenario.section import MAX_CELLS, Dbm, Section, UserCount

_SITES_GIVEN = Idle(given("network.sites"), "gains_given")


def _usual_pattern(scenario: Any, pattern: str) -> bool:
    return (pattern == "3gpp") == bool(scenario.network.sectors > 1)


class AntennaSettings(Section):
    pattern: Annotated[
        Literal["omni", "3gpp"] | None, Idle("gains_given", when(_usual_pattern, RESTATED))
    ] = None
    """Of one element. Null means `3gpp` (8 dBi, 65° wide) with 3 sectors, and `omni` with 1."""
    elements: Annotated[int, Idle("gains_given")] = Field(default=1, ge=1, le=64)
    """In the vertical column behind each port."""
    spacing_wavelengths: Annotated[float, Idle("gains_given", "elements_in_phase")] = Field(
        default=0.5, ge=0.1, le=4
    )
    """Between the elements of a column. Rows of ports are a whole column apart."""
    downtilt_deg: Annotated[float, Idle("gains_given", "single_element", "tilts_from_file")] = (
        Field(default=0, ge=-90, le=90)
    )
    """Electrical tilt of the column below the horizon, where the site file gives none."""
    polarisations: Annotated[int, Idle("no_rays")] = Field(default=1, ge=1, le=2)
    """Under `channel.fading: 3gpp`, ports are vertical (1), or pairs slanted by ±45° (2)."""
    port_rows: Annotated[int, Idle("no_rays", given("channel.replay"))] = Field(
        default=1, ge=1, le=64
    )
    """Under `channel.fading: 3gpp`. The other ports stand beside these, half a wavelength apart."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_a_file(cls, data: Any) -> Any:
        named = data.items() if isinstance(data, Mapping) else [("pattern", data)]
        for key, value in named:
            is_path = isinstance(value, str) and re.search(r"\.[A-Za-z]\w*$", value)
            if is_path or re.search("file|content", str(key)):
                raise ValueError(
                    "antenna pattern files are not read; set network.antenna.pattern, elements and "
                    "downtilt_deg, or work the pattern into every link's gain\n"
                    + python_lines("network.gains")
                )
        return data


class NetworkSettings(Section):
    cells: Annotated[int, _SITES_GIVEN] = Field(default=19, ge=1, le=MAX_CELLS)
    """Sites, filled ring by ring. Unused when sites or gains are given."""
    layout: Annotated[Literal["hexagons", "hall"], _SITES_GIVEN] = "hexagons"
    """`hall` is the office of TR 38.901: two rows of sites 20 m apart, on a floor 50 m wide."""
    sectors: Annotated[Literal[1, 3], Idle("stations_from_file")] = 1
    """Stations on each site. With 3, a mast with azimuths in the site file has one for each."""
    cell_radius_m: Annotated[float, Idle("no_hexagons")] = Field(default=500, ge=1, le=100_000)
    """Circumradius of a hexagon."""
    users_per_cell: Annotated[
        UserCount | list[UserCount], Idle(given("network.users"), "gains_given")
    ] = 1
    """For each sector: one number, or a list by station or by site. Files of users replace it."""
    attachment: Annotated[
        Literal["auto", "strongest", "own-cell"],
        Idle(given("network.users"), "gains_given", "drawn_alike"),
    ] = "auto"
    """The station that a generated user joins. `auto` is `own-cell` under the paper's path loss
    with plain antennas, and `strongest` otherwise."""
    min_distance_m: Annotated[float, Idle("gains_given", "nobody_kept_away")] = Field(
        default=35, ge=1, le=10_000
    )
    """Least distance from a generated user to its site."""
    antennas: Annotated[int, Idle("antennas_from_replay")] = Field(default=4, ge=1, le=64)
    """Transmit antennas (ports) at each station."""
    antenna: AntennaSettings = AntennaSettings()
    """What each of those ports is."""
    max_cluster_size: Annotated[int, Idle("same_clusters")] = Field(default=3, ge=1, le=MAX_CELLS)
    """Most stations that transmit jointly: up to 7 in a cluster, or any number in a serving set."""
    cooperation: Annotated[Literal["any", "site"], Idle("no_partner_off_site")] = "any"
    """Which neighbours may transmit jointly: any, or only the sectors of one site."""
    power_dbm: Annotated[Dbm | list[Dbm], Idle("powers_from_file")] = 30
    """Limit on a station's mean transmit power: one number, or a list by station or by site."""
    peak_power_dbm: Annotated[Dbm | Literal["budget"] | None, COUNTS] = None
    """Limit on a station's power in any one slot. `budget` is the highest station's mean limit."""
    bandwidth_hz: Annotated[float, COUNTS] = Field(default=10_000_000, ge=1e3, le=1e10)
    """Of the one band that all stations share."""
    noise_figure_db: Annotated[float, COUNTS] = Field(default=9, ge=0, le=50)
    """Of a user's receiver."""
    wrap_around: Annotated[bool, Idle("gains_given", "nothing_to_wrap")] = False
    """Tile a hexagonal layout of whole rings, so that no cell is at an edge."""
    interference: Annotated[Literal["auto", "dense", "sparse"], Idle("same_links")] = "auto"
    """`sparse` folds far stations into a mean term; `auto` does so above 64 stations."""
    near_stations: Annotated[int, Idle("no_far_station")] = Field(default=32, ge=1, le=MAX_CELLS)
    """Under sparse interference, the stations whose fading each user sees."""
    sites: Annotated[SiteSource | None, COUNTS] = None
    """Site positions, in place of the hexagons."""
    users: Annotated[UserSource | None, COUNTS] = None
    """User positions. Each user joins its strongest station."""
    gains: Annotated[GainSource | None, COUNTS] = None
    """A users by sites matrix, in place of a path-loss law."""

    @property
    def directional(self) -> bool:
        """Whether an antenna's element has the pattern of TR 38.901."""
        return self.antenna.pattern == "3gpp" or (self.sectors > 1 and not self.antenna.pattern)

    @property
    def shaped(self) -> bool:
        """Whether a port's gain depends on the direction."""
        return self.directional or self.antenna.elements > 1

    def peak_w(self, highest_budget_w: float) -> float:
        """The limit on a station's watts in any one slot; infinite if there is none."""
        if self.peak_power_dbm == "budget":
            return float(highest_budget_w)
        return math.inf if self.peak_power_dbm is None else 10 ** (self.peak_power_dbm / 10 - 3)

    @field_validator("sectors", mode="before")
    @classmethod
    def _take_digits(cls, value: Any) -> Any:
        """Settings and YAML hand numbers over as text, which a literal does not convert."""
        return int(value) if value in ("1", "3") else value


class ChannelSettings(Section):
    path_loss: Annotated[
        Literal["paper", "uma", "umi", "rma", "inh", "inh-mixed"], Idle("gains_given")
    ] = "paper"
    """`paper` is 34.5 + 35 log10(metres) dB; the others follow 3GPP TR 38.901."""
    carrier_hz: Annotated[float, Idle("no_law_or_doppler")] = Field(default=3.5e9, ge=5e8, le=1e11)
    """For the laws of TR 38.901, and for the Doppler shift."""
    station_height_m: Annotated[float | None, Idle("gains_given", "masts_have_heights")] = Field(
        default=None, gt=1, le=500
    )
    """By default 25 for `uma`, 10 for `umi`, 35 for `rma` and 3 for `inh`."""
    user_height_m: Annotated[float, Idle("gains_given", "user_height_unused")] = Field(
        default=1.5, ge=1, lt=13
    )
    """Above the ground or an indoor user's floor, where the user file gives none."""
    indoor_share: Annotated[float, Idle("no_3gpp_law", "no_walls")] = Field(default=0, ge=0, le=1)
    """Probability that a user is inside a building, under `uma`, `umi` and `rma`."""
    high_loss_share: Annotated[float, Idle("no_3gpp_law", "no_walls", "no_high_loss_wall")] = Field(
        default=0.5, ge=0, le=1
    )
    """Probability that an indoor user is behind the high-loss wall, under `uma` and `umi`."""
    line_of_sight: Annotated[bool | None, Idle("no_3gpp_law", "drawn_alike")] = None
    """Whether every link has it, under the laws of TR 38.901. Null draws it for each."""
    shadowing: Annotated[bool, Idle("no_3gpp_law")] = True
    """Correlated shadowing, under the laws of TR 38.901."""
    fading: Annotated[Literal["rayleigh", "3gpp"], Idle("no_rays")] = "rayleigh"
    """`rayleigh` is independent between ports. `3gpp` sums TR 38.901's rays, under its laws."""
    spreads_follow_shadowing: Annotated[bool, Idle("no_rays", without("channel.shadowing"))] = False
    """Tie 3GPP's spreads to the shadowing, as TR 38.901 does. Delays then miss its calibration."""
    speed_m_per_s: Annotated[float | None, Idle(given("channel.replay"))] = Field(
        default=None, ge=0, le=200
    )
    """Correlates fading in time. Null draws it afresh in every slot, as the paper does."""
    waves: Annotated[
        int,
        Idle(
            given("channel.replay"),
            under("channel.fading", "3gpp"),
            without("channel.speed_m_per_s"),
        ),
    ] = Field(default=16, ge=4, le=1024)
    """Plane waves in each Rayleigh coefficient, with a speed. More come closer to its peaks."""
    replay: Annotated[ReplaySource | None, COUNTS] = None
    """Complex coefficients from a file, looped, in place of the drawn fading."""
    estimation_error: Annotated[float, COUNTS] = Field(default=0, ge=0, le=1)
    """Share of a channel's variance that its estimate misses."""
    max_bps_per_hz: Annotated[float | None, COUNTS] = Field(default=None, gt=0, le=50)
    """Cap on a user's spectral efficiency."""
