"""The child process that switches a circuit for each transfer, and solves its power flow."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from relreport.base.errors import InputError
from relreport.network.opendss.allocation import Allocation
from relreport.network.opendss.child import Json, run_as_child

_PRIMARY_KV = 0.6 / np.sqrt(3) * 1.01  # to neutral; ANSI C84.1's limits are for over 600 V
_DEAD_PU = 0.5
_SLACK_PU, _SLACK_LOADING = 0.002, 0.005  # how much an existing violation may worsen
_MAX_SHARE = 8.0
_BISECTIONS = 9
_CURED_BY_LESS_LOAD = {"low voltage", "overload", "no solution"}


class _State(NamedTuple):
    volts: Any  # per unit, by monitored node
    amps: Any  # by monitored conductor


def work(dss: Any, request: Json) -> Json:
    circuit = _Circuit(dss, request)
    demands = {name: circuit.study(name, meters) for name, meters in request["metered"].items()}
    return {"demands": demands, "unrated": circuit.unrated}


class _Circuit:
    def __init__(self, dss: Any, request: Json) -> None:
        self.dss, self.request = dss, request
        dss.Text.Command("Set mode=snapshot loadmult=1 maxiterations=100 maxcontroliter=200")
        for kind in ("fuse", "relay", "recloser", "swtcontrol"):  # an overload must show, not trip
            dss.Text.Command(f"BatchEdit {kind}..* enabled=no")
        for name, buses in request["rewired"].items():
            dss.Circuit.SetActiveElement(name)
            dss.CktElement.BusNames(buses)
        for name in request["ties"]:
            dss.Circuit.SetActiveElement(name)
            dss.CktElement.Enabled(True)
        self._switch(request["tripped"], is_closed=True)
        self._switch(request["ties"], is_closed=False)
        self._add_outside_supplies()
        dss.Text.Command("MakeBusList")

        self.loads = Allocation(dss, request["loads"], request["power_factor"])
        self.regulators = {}
        for each in dss.RegControls:
            transformer = f"transformer.{each.Transformer().lower()}"
            self.regulators[each.Name()] = (transformer, each.IsReversible())
        self._select_monitored()

    def _add_outside_supplies(self) -> None:
        """Put a stiff source, at the nominal voltage of the near bus, beyond each tie to outside."""
        dss = self.dss
        base_kv = {}
        for far, near in self.request["outside"].items():
            dss.Circuit.SetActiveBus(near)
            base_kv[far] = dss.Bus.kVBase() * 3**0.5
        for number, (far, kv) in enumerate(base_kv.items()):
            dss.Text.Command(
                f"New Vsource.relreport_outside_{number} basekv={kv or 1} r1=0 x1=1e-4 r0=0 x0=1e-4"
            )
            dss.CktElement.BusNames([far, f"{far}.0.0.0"])

    def _select_monitored(self) -> None:
        """Choose the phase nodes and conductors above 600 V that a source reaches."""
        dss, primary = self.dss, set()
        for bus in sorted(set(self.request["buses"]) & set(dss.Circuit.AllBusNames())):
            dss.Circuit.SetActiveBus(bus)
            if not dss.Bus.kVBase():
                raise InputError(
                    f'The bus "{bus}" has no base voltage. End the script with Set VoltageBases=[...],'
                    " listing each level in kV, and CalcVoltageBases."
                )
            if dss.Bus.kVBase() > _PRIMARY_KV:
                primary.add(bus)
        if not primary:
            raise InputError("The circuit has no bus above 600 V. Check its VoltageBases, in kV.")
        names = (name.rpartition(".") for name in dss.Circuit.AllNodeNames())
        nodes = [
            (at, bus, int(node))
            for at, (bus, _, node) in enumerate(names)
            if bus in primary and node in ("1", "2", "3")
        ]
        self.node_at, self.node_bus, self.node_phase = map(np.array, zip(*nodes, strict=True))
        conductors, first, self.unrated = [], 0, []
        rated = primary | set(self.request["tie_buses"])
        for name in dss.PDElements.AllNames():
            dss.Circuit.SetActiveElement(name)
            element, name = dss.CktElement, name.lower()
            buses = {bus.partition(".")[0].lower() for bus in element.BusNames()}
            if buses & primary and buses <= rated and len(buses) > 1 and element.Enabled():
                normal = element.NormalAmps()
                ratings = normal, element.EmergAmps() or normal
                if normal <= 0 or (name.startswith("line.") and ratings == (400, 600)):
                    self.unrated.append(name)
                # An element's ratings refer to its first terminal.
                conductors += [
                    (first + at, name, node, *ratings)
                    for at, node in enumerate(element.NodeOrder()[: element.NumConductors()])
                    if node in (1, 2, 3) and normal > 0
                ]
            first += element.NumConductors() * element.NumTerminals()
        columns = [np.array(column) for column in zip(*conductors, strict=True)]
        self.amp_at, self.element, self.amp_phase, self.normal_amps, self.emergency_amps = (
            columns or [np.zeros(0, int)] * 5
        )

    def _switch(self, elements: list[str], is_closed: bool) -> None:
        for name in elements:
            self.dss.Circuit.SetActiveElement(name)
            element = self.dss.CktElement
            for terminal in range(1, element.NumTerminals() + 1):
                (element.Close if is_closed else element.Open)(terminal, 0)
            for conductor in self.request["partly_open"].get(name, ()):
                element.Open(1, conductor + 1)

    def _solve(self) -> _State | None:
        dss = self.dss
        try:
            dss.Text.Command("Init")  # or a failed solution would be the next one's first guess
            dss.Solution.Solve()
        except dss.DSSException as error:
            if "iteration" not in str(error).lower():
                raise
            return None
        volts = np.array(dss.Circuit.AllBusMagPu())[self.node_at]
        amps = np.array(dss.PDElements.AllCurrentsMagAng())[::2][self.amp_at]
        is_solved = dss.Solution.Converged() and np.isfinite(volts).all()
        return _State(volts, amps) if is_solved else None

    def study(self, demand: str, meters: list[Json]) -> Json:
        dss = self.dss
        self.power, self.normal = self.loads.allocate(demand, meters, self._solve)
        self.is_live = self.normal.volts > _DEAD_PU
        source_kw = self.loads.kw_at(self.request["sources"])
        self.taps = {each.Name(): each.TapNumber() for each in dss.RegControls}
        self.capacitor_states = {each.Name(): each.States() for each in dss.Capacitors}

        # Where a limit is violated with every tie open, a transfer fails only by making it worse.
        low, high = self.request["transfer_volts"]
        (volts, amps), ratings = self.normal, self.emergency_amps
        self.limits = (
            np.where(volts < low, volts - _SLACK_PU, low),
            np.where(volts > high, volts + _SLACK_PU, high),
            np.where(amps > ratings, amps * (1 + _SLACK_LOADING), ratings),
        )
        normal_limits = (*self.request["normal_volts"], self.normal_amps)
        return {
            "source_kw": source_kw,
            "by_nameplate": [self.loads.has_nameplates(meter["loads"]) for meter in meters],
            "load_kw": self.power.real.tolist(),
            "is_already_beyond_limits": bool(self._problems(self.normal, (low, high, ratings))),
            "normal": self._report(self.normal, normal_limits, self.normal_amps),
            "transfers": [self._check_transfer(each) for each in self.request["transfers"]],
        }

    def _reset_controls(self, reversed_elements: list[str]) -> None:
        """Start from the normal state. A regulator fed from its load side is held at neutral."""
        dss = self.dss
        for name, (transformer, is_reversible) in self.regulators.items():
            is_held = transformer in reversed_elements and not is_reversible
            dss.Circuit.SetActiveElement(f"regcontrol.{name}")
            dss.CktElement.Enabled(not is_held)
            dss.RegControls.Name(name)
            dss.RegControls.TapNumber(0 if is_held else self.taps[name])
        for name, states in self.capacitor_states.items():
            dss.Capacitors.Name(name)
            dss.Capacitors.States(states)
        dss.Text.Command("Reset Monitors")
        dss.CtrlQueue.ClearQueue()

    def _check_transfer(self, transfer: Json) -> Json:
        moved, dark = np.array(transfer["loads"], int), np.array(transfer["dark_loads"], int)
        is_dark = np.isin(self.node_bus, transfer["buses"])
        is_dark &= ~np.isin(self.node_phase, transfer["phases"])

        def state_at(share: float) -> _State | None:
            self._reset_controls(transfer["reversed"])
            self.loads.set(self.power * share, moved)
            return self._solve()

        def problems_at(share: float) -> set[str]:
            """Return the problems, but for those of the phases that the tie does not carry."""
            if state := state_at(share):
                state = state._replace(volts=np.where(is_dark, np.nan, state.volts))
            return {kind for kind, _, _ in self._problems(state, self.limits)}

        self.loads.set(self.power * 0, dark)
        self._switch(transfer["open"], is_closed=False)
        self._switch(transfer["close"], is_closed=True)
        if state := state_at(1):  # whatever a delta winding feeds back to a dark phase is no supply
            state = state._replace(volts=np.where(is_dark, 0, state.volts))
        report = self._report(state, self.limits, self.emergency_amps)
        share = _max_carried_share(problems_at) if len(moved) else 0 if len(dark) else None
        self._switch(transfer["close"], is_closed=False)
        self._switch(transfer["open"], is_closed=True)
        self.loads.set(self.power, np.concatenate([moved, dark]))
        self._reset_controls([])
        return report | {"share": share}

    def _problems(self, state: _State | None, limits: Any) -> list[tuple[str, int, str]]:
        """Return each kind of problem on each phase, with the place where it is worst."""
        if state is None:
            return [("no solution", phase, "") for phase in (1, 2, 3)]
        (low, high, max_amps), volts = limits, np.where(self.is_live, state.volts, np.nan)
        at_nodes = (self.node_phase, self.node_bus)
        excesses = {
            "no supply": (_DEAD_PU - volts, *at_nodes),
            "low voltage": (np.where(volts < _DEAD_PU, 0, low - volts), *at_nodes),
            "high voltage": (volts - high, *at_nodes),
            "overload": (state.amps / max_amps - 1, self.amp_phase, self.element),
        }
        return [
            (kind, phase, str(places[over][excess[over].argmax()]))
            for kind, (excess, phases, places) in excesses.items()
            for phase in (1, 2, 3)
            if (over := (excess > 0) & (phases == phase)).any()
        ]

    def _report(self, state: _State | None, limits: Any, ratings: Any) -> Json:
        rows = []
        for phase in sorted(set(self.node_phase[self.is_live].tolist())):
            row: Json = {"phase": phase}
            if state is not None:
                on = self.is_live & (self.node_phase == phase)
                volts, buses = state.volts[on], self.node_bus[on]
                row |= {"min_voltage_pu": volts.min(), "min_voltage_bus": buses[volts.argmin()]}
                row |= {"max_voltage_pu": volts.max(), "max_voltage_bus": buses[volts.argmax()]}
            if state is not None and (on := self.amp_phase == phase).any():
                loading = 100 * state.amps[on] / ratings[on]
                row["max_loading_percent"] = loading.max()
                row["max_loading_amps"] = state.amps[on][loading.argmax()]
                row["max_loading_element"] = self.element[on][loading.argmax()]
            rows.append(row)
        return {"phases": rows, "problems": self._problems(state, limits)}


def _max_carried_share(problems_at: Callable[[float], set[str]]) -> float:
    """Return the largest multiple of the moved load that stays within the limits, by bisection."""
    problems = problems_at(1)
    if problems and not problems & _CURED_BY_LESS_LOAD:
        return 0
    low, high = (0.0, 1.0) if problems else (1.0, 2.0)
    while low and not problems_at(high):
        if high >= _MAX_SHARE:
            return high
        low, high = high, 2 * high
    carried = low
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        problems = problems_at(middle)
        carried = carried if problems else middle
        is_too_much = problems if low >= 1 else problems & _CURED_BY_LESS_LOAD
        low, high = (low, middle) if is_too_much else (middle, high)
    return carried


if __name__ == "__main__":
    run_as_child(work)
