"""The scenario's keys for users' files."""

import math
import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from netmimo.errors import InputError
from netmimo.scenario.arrays import array_base64, gains_text, is_array, positions_text, trace_text
from netmimo.scenario.section import MAX_CELLS, MAX_SLOTS, MAX_USERS, Section


class Source(Section):
    """A user's file, named by path or carried inside the scenario."""

    file: str | None = Field(default=None, min_length=1, max_length=4_096)
    """Path. Only a label when the content is given."""
    content: str | None = Field(default=None, repr=False)
    """The file's text. It may also be an array, or nested lists."""
    content_base64: str | None = Field(default=None, repr=False)
    """The file's bytes in base64, for any encoding or format."""

    @property
    def embedded(self) -> bool:
        return self.content is not None or self.content_base64 is not None

    @property
    def is_array(self) -> bool:
        """Whether the content was given as an array, in which nothing needs to be doubted."""
        return self.file == "array" and self.content is not None

    @model_validator(mode="before")
    @classmethod
    def _take_a_path_or_an_array(cls, data: Any) -> Any:
        if isinstance(data, str | os.PathLike):
            return {"file": os.fspath(data)}
        if is_array(data):
            data = {"content": data}
        if isinstance(data, Mapping) and is_array(data.get("content")):
            return {**data, "file": "array", **cls._keys_for_array(data)}
        if isinstance(data, dict) and isinstance(data.get("file"), os.PathLike):
            return {**data, "file": os.fspath(data["file"])}
        return data

    @classmethod
    def _keys_for_array(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        raise InputError("should be a file")

    @model_validator(mode="after")
    def _have_one_origin(self) -> Self:
        if self.file is None and not self.embedded:
            raise InputError.at("file", "is required, unless the content is given")
        if self.content is not None and self.content_base64 is not None:
            raise InputError.at("content", "give this or content_base64, not both")
        return self


class TableSource(Source):
    """A file of rows and columns."""

    encoding: str | None = Field(default=None, max_length=40)
    """Code page of a file that is neither UTF-8, UTF-16 nor Windows-1252, such as `cp1251`."""
    delimiter: str | None = Field(default=None, min_length=1, max_length=1)
    """The character between cells, where the file does not settle it."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where the file does not settle it."""
    sheet: str | None = Field(default=None, max_length=300)
    """The sheet of a workbook, or the member of a zip archive, that has several."""
    variable: str | None = Field(default=None, max_length=200)
    """The array of a MATLAB, NumPy, HDF5 or NetCDF file that has several."""
    comments: bool = True
    """Whether a line that starts with #, % or // may be a comment."""
    where: dict[str, str | float | list[str | float]] = {}
    """Keep only the rows in which each named column has this value, or one of these."""
    columns: dict[str, str | int | list[str | int] | None] = {}
    """Which column holds what, by name or by number from 1. Null ignores a column. A list gives
    the parts of an angle, tilts to be added, or a log's sites and values in pairs."""
    missing: list[Annotated[float | str, Field(union_mode="left_to_right")]] = Field(
        default=[], max_length=100
    )
    """Words and codes that stand for no value, as the file writes them. For gains, no path."""

    @property
    def blanks(self) -> list[float | str]:
        """The cells that count as empty."""
        return self.missing

    @field_validator("missing", mode="before")
    @classmethod
    def _take_missing_as_a_list(cls, value: Any) -> Any:
        values = [value] if isinstance(value, str | int | float) else value
        if not isinstance(values, list):
            return values
        return [str(v) if isinstance(v, float) and not math.isfinite(v) else v for v in values]


class PlaceSource(TableSource):
    crs: str | None = Field(default=None, pattern=r"^([Ee][Pp][Ss][Gg]:\d{4,6}|local)$")
    """What x and y refer to: a code such as `EPSG:27700`, or `local` for plain metres."""


class SiteSource(PlaceSource):
    near: tuple[float, float] | None = None
    """[latitude, longitude], or [x, y] for a file in metres."""
    count: int | None = Field(default=None, ge=1, le=MAX_CELLS)
    """Keep this many masts, the closest to `near`."""
    radius_m: float | None = Field(default=None, gt=0, le=1e6)
    """Keep only the masts within this distance of `near`."""
    merge_within_m: float = Field(default=30, ge=0, le=10_000)
    """Rows this close together are sectors of one mast."""

    @classmethod
    def _keys_for_array(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        """Each row is a station, however close to another, unless merging is asked for."""
        within_m = data.get("merge_within_m", 0)
        text = positions_text(data["content"], bool(data.get("crs")))
        return {"content": text, "merge_within_m": within_m}


class UserSource(PlaceSource):
    within_m: float | None = Field(default=None, gt=0, le=1e6)
    """Keep the users this close to a mast. Null keeps those whose closest mast was chosen."""
    count: int | None = Field(default=None, ge=1, le=MAX_USERS)
    """Keep this many users, evenly spread through the file."""

    @classmethod
    def _keys_for_array(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        return {"content": positions_text(data["content"], bool(data.get("crs")))}


class GainSource(TableSource):
    quantity: Literal["gain_db", "loss_db", "rsrp_dbm", "rsrp_w", "gain_linear"] | None = None
    """What the numbers are, where the file does not settle it."""
    reference_power_dbm: float | None = Field(default=None, ge=-50, le=80)
    """For RSRP: the power at which the reference signal was sent. Gain is RSRP less this."""
    rows: Literal["users", "sites"] | None = None
    """What a row of the matrix is. Users by default."""
    ignore_columns: list[str | int] = Field(default=[], max_length=MAX_CELLS)
    """Columns that are no site, by name, by a pattern such as `*_x`, or by number from 1."""
    site_columns: list[str | int] = Field(default=[], max_length=MAX_CELLS)
    """The only columns that hold gains, named in the same ways."""
    beams: bool | None = None
    """Whether columns are beams, of which a site's best counts. By default their names tell."""
    rays: bool | None = None
    """Whether columns, or a log's repeats, are a link's rays, whose powers add."""
    drop_unreached: bool = False
    """Leave out the users with no path to any site. Otherwise they stay, and receive nothing."""
    count: int | None = Field(default=None, ge=1, le=MAX_USERS)
    """Keep this many users, evenly spread through the file."""

    @property
    def blanks(self) -> list[float | str]:
        return [value for value in self.missing if isinstance(value, str)]

    @property
    def codes(self) -> list[float]:
        """The numbers that mean no path."""
        return [value for value in self.missing if not isinstance(value, str)]

    @model_validator(mode="after")
    def _combine_in_one_way(self) -> Self:
        if self.beams and self.rays:
            raise InputError.at("rays", "give this or beams, not both")
        return self

    @field_validator("ignore_columns", "site_columns", mode="before")
    @classmethod
    def _take_one_as_a_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | int | float) else value

    @classmethod
    def _keys_for_array(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        rows = data["content"]
        if isinstance(rows, list | tuple) and rows and isinstance(rows[0], str | os.PathLike):
            raise InputError("takes several files as a folder, or as a pattern such as site_*.csv")
        return {"content": gains_text(rows)}


class TraceSource(TableSource):
    time_unit: Literal["s", "ms", "us", "ns"] | None = None
    """Unit of the time or gap column, where its name has none. Seconds by default."""
    size_unit: Literal["bytes", "bits", "kilobytes", "kilobits"] | None = None
    """Unit of the size column, where its name has none. Bytes by default."""
    packet_bytes: float | None = Field(default=None, ge=1, le=1e10)
    """The size of every packet, for a file of times alone. Mahimahi's are 1,500 bytes."""

    @classmethod
    def _keys_for_array(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        return {"content": trace_text(data["content"])}


Axis = Literal["slots", "users", "stations", "antennas", "re_im", "one"]
REPLAY_AXES: tuple[Axis, ...] = ("slots", "users", "stations", "antennas")


class ReplaySource(Source):
    """Complex channel coefficients in a NumPy, MATLAB or HDF5 file."""

    quantity: Literal["channel", "fading"] | None = None
    """Required. A `channel` includes path gain, and so gives the users, stations and antennas.
    `fading` has a mean power of 1, and multiplies the scenario's own path gains."""
    axes: list[Axis] = Field(default=list(REPLAY_AXES), min_length=1, max_length=12)
    """The array's axes, in order. One left out has a single entry. `re_im` holds the real and
    imaginary parts, and `one` is any other axis of length 1."""
    variable: str | None = Field(default=None, max_length=200)
    """The array of a file that has several."""
    imaginary: str | None = Field(default=None, max_length=200)
    """The array of imaginary parts, where `variable` holds the real ones. Names that differ only
    as `h_re` and `h_im` do are paired without it."""
    scale_db: float = Field(default=0, ge=-300, le=300)
    """Added to the power of every coefficient, for a file in other units."""
    hold_slots: int = Field(default=1, ge=1, le=MAX_SLOTS)
    """How many slots each of the file's snapshots lasts."""
    sha256: str | None = Field(default=None, pattern="^[0-9a-f]{64}$")
    """The hash that the file must have. A result keeps this in place of a file over 1 MiB."""

    @field_validator("axes")
    @classmethod
    def _name_each_once(cls, axes: list[Axis]) -> list[Axis]:
        for axis in axes:
            if axis != "one" and axes.count(axis) > 1:
                raise ValueError(f"names {axis} twice")
        return axes

    @classmethod
    def _keys_for_array(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        return {"content": None, "content_base64": array_base64(data["content"])}
