"""Checks by OpenDSS's power flow how much load each tie can carry when the model transfers it."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from relreport.base.errors import InputError, counted, quoted, suggestion
from relreport.base.messages import said, said_of
from relreport.network import model
from relreport.network.checks import Tables
from relreport.network.effects import zones_of
from relreport.network.model import Network
from relreport.network.opendss import metering
from relreport.network.opendss.assumptions import Assumptions
from relreport.network.opendss.child import Json, run_child
from relreport.network.opendss.circuits import Circuit

_SECONDS, _SECONDS_A_TRANSFER = 300, 30
_TOPICS = (  # the import's assumptions that bear on a power flow
    *("loop", "partly_open", "tripped", "phases_apart", "tie_phases_differ", "open_left_out"),
    "unreached_load",
)
_EXTREMES = {"min_voltage_pu": "min", "max_voltage_pu": "max", "max_loading_percent": "max"}
_OF_PHASE = [
    *("phase", "min_voltage_pu", "min_voltage_bus", "max_voltage_pu", "max_voltage_bus"),
    *("max_loading_percent", "max_loading_amps", "max_loading_element"),
]


class Conditions(NamedTuple):
    # The kW at "peak" and optionally at "average". None keeps the script's loads.
    metered: Mapping[str, metering.Metered]
    power_factor: float | None
    normal_volts: tuple[float, float]  # the lowest and the highest, per unit
    transfer_volts: tuple[float, float]


class TransferCheck(NamedTuple):
    transfers: pd.DataFrame
    phases: pd.DataFrame
    ties: pd.DataFrame
    loads: pd.DataFrame  # average_kw and peak_kw, by load
    tables: Tables  # of the circuit
    assumptions: Assumptions  # of those tables
    notes: list[str]
    warnings: list[str]


class _Transfer(NamedTuple):
    tie: str
    opened: str | None  # the section whose device is opened; None if the tie only closes a loop
    in_model: bool  # the model restores this island after a fault in the zone above it
    loads: list[int]  # of the island, which the tie can feed
    dark_loads: list[int]  # of the island, which need a phase that the tie lacks
    buses: list[str]  # of the island
    reversed: list[str]  # the sections that are fed from their far end


def check_transfers(script: Path, conditions: Conditions, ties: list[str]) -> TransferCheck:
    """Solve the circuit with every tie open, then for each transfer through these ties, or all."""
    circuit = Circuit(script)
    unmetered = pd.DataFrame(circuit.unmetered_loads)  # they draw power too
    loads = pd.concat([circuit.tables["loads"], unmetered], ignore_index=True)
    network = model.build(circuit.tables | {"loads": loads})
    names = _chosen_ties(ties, [tie.name for tie in circuit.topology.ties])
    planned = [transfer for transfer in _transfers(network, circuit) if transfer.tie in names]
    meters = {
        demand: metering.meters_of(circuit, kw, loads["node"].tolist(), f"--{demand}-kw")
        for demand, kw in conditions.metered.items()
    }
    request = conditions._asdict() | _switching(circuit, planned)
    request |= {"metered": meters, "loads": loads["load_point"].tolist()}
    seconds = _SECONDS + _SECONDS_A_TRANSFER * len(planned) * len(meters)
    found = run_child("power_flow", script, request, seconds)
    demands = found["demands"]
    load_kw = {name: each["load_kw"] for name, each in demands.items()}
    kw = {"average_kw": load_kw.get("average", load_kw["peak"]), "peak_kw": load_kw["peak"]}
    allocated = pd.DataFrame(kw, loads["load_point"])
    _check_average(allocated, meters)
    transfers, phases = _tables(demands, planned, allocated)
    capacities = _capacities(transfers, names, list(demands))
    notes = _demand_notes(demands, meters) + _tie_notes(capacities)
    warnings = circuit.assumptions.warnings(_TOPICS) + _warnings(found)
    if outside := [t.name for t in circuit.topology.ties if t.is_outside and t.name in names]:
        warnings.append(
            said(
                "The circuit lacks the feeder beyond {ties}, so a stiff source at 1 per unit stood"
                " in. That feeder may carry less: add it to the script, or lower capacity_kw.",
                ties=quoted(outside, 4),
            )
        )
    transfers = transfers.drop(columns="average_kw")
    allocated = allocated.iloc[: len(circuit.tables["loads"])]
    imported = circuit.tables, circuit.assumptions
    return TransferCheck(transfers, phases, capacities, allocated, *imported, notes, warnings)


def _switching(circuit: Circuit, planned: list[_Transfer]) -> Json:
    """Return what the power flow needs to know of the circuit's normal state and its transfers."""
    topology = circuit.topology
    ties = {tie.name: tie for tie in topology.ties}
    tie_elements = {name for tie in ties.values() for name in tie.elements}
    branches = circuit.circuit["branches"]
    return {
        "buses": sorted(topology.reached),
        "sources": metering.source_terminals(circuit),
        "ties": sorted(tie_elements),
        "tie_buses": [
            bus for each in branches if each["id"] in tie_elements for bus in each["buses"]
        ],
        "outside": {tie.far: tie.near for tie in ties.values() if tie.is_outside},
        "rewired": {
            name: buses for name, buses in topology.rewired.items() if name in tie_elements
        },
        "tripped": topology.tripped,
        "partly_open": {
            each["id"]: each["open"]
            for each in branches
            if each["open"] and each["id"] not in tie_elements
        },
        "transfers": [
            {
                "open": circuit.sections[transfer.opened] if transfer.opened else [],
                "close": ties[transfer.tie].elements,
                "phases": ["ABC".index(each) + 1 for each in ties[transfer.tie].phases or "ABC"],
                "loads": transfer.loads,
                "dark_loads": transfer.dark_loads,
                "buses": transfer.buses,
                "reversed": [name for each in transfer.reversed for name in circuit.sections[each]],
            }
            for transfer in planned
        ],
    }


def _check_average(allocated: pd.DataFrame, meters: Mapping[str, list[Json]]) -> None:
    """Refuse demands that leave a metered group of loads with an average above its peak."""
    for demand, meter in ((name, each) for name in meters for each in meters[name]):
        average, peak = allocated.take(meter["loads"]).sum()
        if average > peak * 1.01:
            where = f'"{meter["name"]}"' if meter["name"] else "the circuit"
            other = "--peak-kw" if demand == "average" else "--average-kw"
            raise InputError(
                f"The loads of {where} would average {average:,.0f} kW, above their peak of"
                f" {peak:,.0f} kW. Give {other} for {where} too."
            )


def _chosen_ties(wanted: list[str], known: list[str]) -> list[str]:
    names = [name.lower().removeprefix("line.") for name in wanted]
    for name in (name for name in names if name not in known):
        hint = suggestion(name, known) or (f" Choose from: {quoted(known)}." if known else "")
        raise InputError(f'The circuit has no tie "{name}".{hint} A tie is an open line.')
    return list(dict.fromkeys(names)) or known


def _transfers(network: Network, circuit: Circuit) -> Iterator[_Transfer]:
    """Yield a transfer for each tie and each device whose opening leaves load to it, nearest first."""
    zones, ties, sections = zones_of(network), network.ties, network.tables["sections"]
    body, names = network.components.vertex[: len(sections)], sections["section"].to_numpy()
    section_at = dict(zip([*body, *(body + 1)], [*names, *names], strict=True))
    ends, at = network.ends, network.loads.vertex
    can_fail = model.first_protection(network.parents, network.devices) > 0
    order = np.argsort(network.tables["ties"]["switch_hours"].to_numpy(float), kind="stable")
    tie_names = network.tables["ties"]["tie"].iloc[order]
    needs = network.tables["loads"]["load_point"].map(circuit.load_phases)
    known, to_nodes = (
        {tie.name: tie for tie in circuit.topology.ties},
        sections["to_node"].to_numpy(),
    )
    for tie, *both in zip(tie_names, ties.near[::2], ties.far[::2], strict=True):
        seen = set()
        is_fed = needs.map(set(known[tie].phases or "ABC").issuperset).to_numpy(bool)
        for near, far in (both, both[::-1]):
            island = zones.of_vertex[near]
            while not (top := zones.vertex[island]) <= far < ends[top]:
                island = zones.parent[island]
                if (opened := section_at[top]) in seen:  # both of its ends move the same loads
                    continue
                seen.add(opened)
                faulted = zones.vertex[island]
                in_model = bool(can_fail[faulted] and not faulted <= far < ends[faulted])
                is_moved = (at >= top) & (at < ends[top])
                on_path = (body > top) & (body <= near) & (ends[body] > near)
                yield _Transfer(
                    tie,
                    opened,
                    in_model,
                    np.flatnonzero(is_moved & is_fed).tolist(),
                    np.flatnonzero(is_moved & ~is_fed).tolist(),
                    to_nodes[(body + 1 >= top) & (body < ends[top])].tolist(),
                    names[on_path].tolist(),
                )
        if not seen and not known[tie].is_outside:
            yield _Transfer(tie, None, False, [], [], [], [])


def _tables(
    demands: dict[str, Any], planned: list[_Transfer], allocated: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the results of the normal state and of each transfer, overall and by phase."""
    transfers, phases = [], []
    for at, transfer in enumerate([None, *planned]):
        for demand, found in demands.items():
            report = found["transfers"][at - 1] if transfer else found["normal"]
            tie, opened, in_model = transfer[:3] if transfer else (None, None, None)
            keys = {"tie": tie, "opened": opened, "demand": demand}
            rows = pd.DataFrame(report["phases"]).reindex(columns=_OF_PHASE)
            row: dict[Any, Any] = keys | {"moved_kw": np.nan, **rows.agg(_EXTREMES).to_dict()}
            row |= dict.fromkeys(("carried_share", "capacity_kw", "average_kw"), np.nan)
            row |= {"in_model": in_model, **_pass_or_fail(report["problems"])}
            if transfer:
                kw = allocated.iloc[transfer.loads].sum()
                share = np.nan if report["share"] is None else report["share"]
                # The model divides a tie's capacity by the load of the whole island.
                island_kw = allocated["average_kw"].iloc[transfer.loads + transfer.dark_loads].sum()
                row |= {"moved_kw": kw[f"{demand}_kw"], "average_kw": kw["average_kw"]}
                row |= {"carried_share": min(share, 1), "capacity_kw": share * island_kw}
            transfers.append(row)
            for each in rows.to_dict("records"):
                own = [problem for problem in report["problems"] if problem[1] == each["phase"]]
                phase = {"phase": "ABC"[each["phase"] - 1]}
                phases.append(keys | each | phase | _pass_or_fail(own))
    return pd.DataFrame(transfers), pd.DataFrame(phases)


def _pass_or_fail(problems: list[tuple[str, int, str]]) -> dict[str, Any]:
    places: dict[tuple[str, str], str] = {}
    for kind, phase, place in problems:
        places[kind, place] = places.get((kind, place), "") + "ABC"[phase - 1]
    texts = [
        f"{kind} at {place} ({letters})" if place else kind
        for (kind, place), letters in places.items()
    ]
    return {"passes": not problems, "problems": "; ".join(texts) or None}


def _capacities(transfers: pd.DataFrame, ties: list[str], demands: list[str]) -> pd.DataFrame:
    """Return each tie's capacity: the lowest of its failing transfers, else that of its largest.

    If the model makes any of the tie's transfers, only those count.
    """
    rows = []
    for tie, demand in ((tie, demand) for tie in ties for demand in demands):
        own = transfers[(transfers["tie"] == tie) & (transfers["demand"] == demand)]
        in_model = own["in_model"].astype(bool) & own["capacity_kw"].notna()
        own = own[in_model] if in_model.any() else own
        row: dict[str, Any] = {"tie": tie, "demand": demand, "transfers": len(own)}
        row["failing"] = (~own["passes"]).sum()
        loaded = own.dropna(subset="capacity_kw")
        if (moves_load := loaded["average_kw"] > 0).any():  # else the tie lacks every load's phases
            loaded = loaded[moves_load]
        failing = loaded[~loaded["passes"]].nsmallest(1, "capacity_kw")
        deciding = failing if len(failing) else loaded.nlargest(1, "average_kw")
        if len(deciding):
            row |= {name: deciding[name].iloc[0] for name in ("capacity_kw", "opened", "problems")}
        rows.append(row)
    columns = ["tie", "demand", "capacity_kw", "transfers", "failing", "opened", "problems"]
    return pd.DataFrame(rows, columns=columns)


def _demand_notes(demands: Json, meters: Mapping[str, list[Json]]) -> list[str]:
    notes = []
    for demand, found in demands.items():
        ways = [
            (
                ""
                if meter["name"] is None
                else f'{meter["kw"]:,.0f} kW metered on "{meter["name"]}" '
            )
            + ("shared by XfkVA" if by_nameplate else "shared by each load's kVA")
            for meter, by_nameplate in zip(meters[demand], found["by_nameplate"], strict=True)
        ]
        if rest := len(found["load_kw"]) - sum(len(meter["loads"]) for meter in meters[demand]):
            ways.append(f"{counted(rest, 'other load')} as written" if ways else "as written")
        notes.append(
            f"At {demand} the source gives {found['source_kw']:,.0f} kW, for loads of"
            f" {sum(found['load_kw']):,.0f} kW, {', '.join(ways)}."
        )
    if "average" not in demands:
        notes.append("Without --average-kw, the peak stands in for the average in capacity_kw.")
    return notes


def _tie_notes(ties: pd.DataFrame) -> list[str]:
    notes = []
    if ties.empty:
        notes.append(
            "The circuit has no tie. Define one as a line between two live buses, and open it:"
            " Open Line.NAME"
        )
    for tie, rows in ties.groupby("tie", sort=False):
        each = [
            f"{kw:,.0f} at {demand}" for demand, kw in rows[["demand", "capacity_kw"]].to_numpy()
        ]
        notes.append(
            f'The capacity_kw of "{tie}" is {", ".join(each)}.'
            if rows["capacity_kw"].notna().all()
            else f'"{tie}" has no capacity_kw: no device separates a load at one end from the other end.'
        )
    return notes


def _warnings(found: dict[str, Any]) -> list[str]:
    when = {"average": said("At average"), "peak": said("At peak")}
    warnings: list[str] = [
        said(
            "{when}, the circuit is beyond a transfer's limits with every tie open. At those"
            " places, a transfer fails only if it makes things worse.",
            when=when[demand],
        )
        for demand, each in found["demands"].items()
        if each["is_already_beyond_limits"]
    ]
    if unrated := found["unrated"]:
        warnings.append(
            said_of(
                "No rating, or only OpenDSS's default of 400 A and 600 A in an emergency, on"
                " {count:,} element: {names}. Set normamps and emergamps.",
                "No rating, or only OpenDSS's default of 400 A and 600 A in an emergency, on"
                " {count:,} elements: {names}. Set normamps and emergamps.",
                len(unrated),
                names=quoted(unrated, 3),
            )
        )
    return warnings


def updated_tables(check: TransferCheck, tables: Tables | None, demand: str) -> Tables:
    """Return `tables`, or else the circuit's, with the allocated kW and the ties' capacities."""
    tables = dict(tables or check.tables)
    capacity = check.ties[check.ties["demand"] == demand].set_index("tie")["capacity_kw"].dropna()
    loads, ties = tables["loads"], tables.get("ties", pd.DataFrame({"tie": []}, dtype=object))
    load_keys, tie_keys = loads["load_point"].str.lower(), ties["tie"].str.lower()
    # A user's network need not have the ties that the circuit only hints at.
    found = check.assumptions.found
    hinted = [*found.get("outside_tie", ()), *found.get("open_bus", ())]
    optional = [element.removeprefix("line.") for element in hinted]
    for what, names, known in (
        ("loads", check.loads.index, load_keys),
        ("ties", capacity.index.difference(optional), tie_keys),
    ):
        if lacking := sorted(set(names) - set(known)):
            raise InputError(
                f"The network lacks the circuit's {what} {quoted(lacking, 5)}, so its kW cannot be"
                " matched. Give them the same names, or leave out --network."
            )

    def updated(table: pd.DataFrame, keys: "pd.Series[str]", new: pd.DataFrame) -> pd.DataFrame:
        old = table.reindex(columns=new.columns)
        return table.assign(**{str(c): keys.map(new[c]).astype(float).fillna(old[c]) for c in new})

    tables["loads"] = updated(loads, load_keys, check.loads)
    tables["ties"] = updated(ties, tie_keys, capacity.to_frame())
    if "ties" in check.tables:  # phases that the user has given stay
        phases = tie_keys.map(check.tables["ties"].set_index("tie")["phases"]).astype(object)
        tables["ties"]["phases"] = ties["phases"].where(ties["phases"].notna(), phases)
    return tables
