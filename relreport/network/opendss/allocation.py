"""Shares metered demand among a circuit's loads. It runs in the child process, beside OpenDSS."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from relreport.base.errors import InputError
from relreport.network.opendss.child import Json

State = TypeVar("State")


class Allocation:
    """A circuit's loads. Powers are complex, in kW and kvar.

    A *meter* has its `kw`, the `terminals` that it measures, the `loads` that it scales, and the
    meters directly `inside` its zone, which scale their own.
    """

    def __init__(self, dss: Any, names: list[str], power_factor: float | None) -> None:
        self.dss, self.names, written = dss, np.array(names), []
        for name in names:
            dss.Loads.Name(name)
            written.append((dss.Loads.kW() + 1j * dss.Loads.kvar(), dss.Loads.XfkVA()))
        self.written, self.nameplates = (np.array(column) for column in zip(*written, strict=True))
        self.angle = np.angle(self.written)
        if power_factor is not None:
            self.angle[:] = np.arccos(power_factor)

    def set(self, power: Any, chosen: Any = slice(None)) -> None:
        for name, each in zip(self.names[chosen], power[chosen], strict=True):
            self.dss.Loads.Name(str(name))
            self.dss.Loads.kW(each.real)
            self.dss.Loads.kvar(each.imag)

    def has_nameplates(self, loads: list[int]) -> bool:
        return bool((self.nameplates[loads] > 0).all())

    def kw_at(self, terminals: list[tuple[str, int]]) -> float:
        """Return the kW that flow out of sources, or into other elements, at these terminals."""
        kw = 0.0
        for name, terminal in terminals:
            self.dss.Circuit.SetActiveElement(name)
            into = self.dss.CktElement.TotalPowers()[2 * terminal]
            kw += -into if name.startswith("vsource.") else into
        return kw

    def allocate(
        self, demand: str, meters: list[Json], solve: Callable[[], State | None]
    ) -> tuple[Any, State]:
        """Scale each meter's loads until it reads its kW, losses included. Others stay as written."""
        power = self.written.real * (1 + 1j * np.tan(self.angle))
        shapes = [self._per_kw(meter["loads"]) for meter in meters]
        metered = np.array([meter["kw"] for meter in meters], float)

        def own_part(kw: Any) -> Any:
            return kw - np.array([kw[meter["inside"]].sum() for meter in meters])

        allocated = own_part(metered)
        for iteration in range(25):
            if (allocated <= 0).any():
                break
            for meter, shape, kw in zip(meters, shapes, allocated, strict=True):
                power[meter["loads"]] = kw * shape
            self.set(power)
            if (state := solve()) is None:
                break
            gaps = metered - [self.kw_at(meter["terminals"]) for meter in meters]
            tolerance = 1e-5 if iteration < 15 else 5e-3  # a tap may step to and fro
            if (np.abs(gaps) < metered * tolerance).all():
                return power, state
            allocated += own_part(gaps) * (1 if iteration < 5 else 0.6)
        raise InputError(
            f"With every tie open, the power flow has no solution at {demand} demand. The circuit's"
            f" loads add up to {self.written.real.sum():,.0f} kW as written. Check that"
            f" --{demand}-kw is in kW, and that the circuit solves in OpenDSS."
        )

    def _per_kw(self, loads: list[int]) -> Any:
        """Return these loads' powers when they add up to 1 kW."""
        kva = self.nameplates if self.has_nameplates(loads) else np.abs(self.written)
        shape = (kva * np.exp(1j * self.angle))[loads]
        if shape.real.sum() <= 0:
            raise InputError("The circuit's loads have no kW. Give each its kW, kVA or XfkVA.")
        return shape / shape.real.sum()
