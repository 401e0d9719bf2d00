"""Kernels check no bounds. So what a policy hands over is converted here, or refused by name."""

import difflib
from dataclasses import replace
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from netmimo.arrays import AnyArray, read_only
from netmimo.policies.interface.slots import ControllerSlot, ManagerSlot

_Slot = TypeVar("_Slot", ControllerSlot, ManagerSlot)


def like(model: AnyArray, given: object, name: str) -> AnyArray:
    """`given` with the type and shape of `model`, if no meaning is lost on the way."""
    if type(given) is np.ndarray and given.dtype == model.dtype and given.shape == model.shape:
        return given  # type: ignore[return-value]
    wanted = f"{name} should be an array of shape {model.shape}"
    if np.ma.is_masked(given):
        raise ValueError(f"{wanted} with no element masked")
    try:
        array = np.asarray(given)
        if array.dtype == object and array.ndim:
            array = np.array(array.tolist())
    except ValueError:
        raise ValueError(f"{wanted}, but its rows differ in length") from None
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{wanted}, not {given!r:.40}")
    if array.shape != model.shape:
        raise ValueError(f"{name} has the shape {array.shape}, not {model.shape}")
    if array.dtype.kind == "c" and model.dtype.kind != "c":
        if (abs(array.imag) > 1e-9 * abs(array.real)).any():
            raise ValueError(f"{name} should be real, not complex")
        array = array.real
    if model.dtype.kind == "i" and array.dtype.kind == "f" and (array % 1 != 0).any():
        raise ValueError(f"{name} should hold whole numbers")
    return array.astype(model.dtype)  # type: ignore[return-value]


def levels_like(model: AnyArray, given: object, name: str, levels: int) -> AnyArray:
    """Likewise for queue lengths, by which kernels index their tables."""
    level = like(model, given, name)
    if not 0 <= level.min() <= level.max() <= levels:
        raise ValueError(f"{name} should be from 0 to {levels}, the size of the buffer")
    return level


class GuardedView(Generic[_Slot]):
    """Shows a slot's record to a policy.

    A policy may assign to the fields in `_assignable`. The view and its helpers then work from a
    copy of the record that has the new array, until the role starts the next slot.
    """

    _assignable: ClassVar[tuple[str, ...]]
    _writable: ClassVar[tuple[str, ...]]
    _record: _Slot
    _own: _Slot
    _own_fields: dict[str, Any]
    _levels: int

    def _show(self, record: _Slot, levels: int, **fields: Any) -> None:
        for name in self._assignable:
            array = getattr(record, name)
            shown = array if name in self._writable else read_only(array)
            fields.setdefault(name, shown)
        vars(self).update(fields, _record=record, _own=record, _own_fields=fields, _levels=levels)

    def _start(self, slot: int) -> None:
        if self._record is not self._own:
            vars(self).update(self._own_fields, _record=self._own)
        vars(self)["slot"] = slot

    def __setattr__(self, name: str, value: object) -> None:
        if name in self._assignable and getattr(self, name) is not None:
            if value is not getattr(self, name):
                self._replace(name, value)
            return
        fields = type(self).__annotations__
        if name in fields or hasattr(type(self), name) or name in ("_record", "_own", "_levels"):
            raise AttributeError(f"view.{name} cannot be assigned")
        if near := difflib.get_close_matches(name, list(fields), n=1, cutoff=0.75):
            raise AttributeError(f"a view has no field {name!r}; did you mean {near[0]!r}?")
        vars(self)[name] = value

    def _replace(self, name: str, value: object) -> None:
        model, label = getattr(self._record, name), f"view.{name}"
        if name == "level":
            array = levels_like(model, value, label, self._levels).copy()
        else:
            array = like(model, value, label).copy()
        record = replace(self._record, **{name: array})
        shown = array if name in self._writable else read_only(array)
        vars(self).update({name: shown}, _record=record)
