"""Where in a circuit each demand was metered, and the loads that share it."""

from collections.abc import Mapping

from relreport.base.errors import InputError, quoted, suggestion
from relreport.base.names import name_key
from relreport.network.opendss.child import Json
from relreport.network.opendss.circuits import Circuit
from relreport.network.opendss.topology import Edge

Metered = float | Mapping[str, float] | None  # kW of the whole circuit, or by feeder


def source_terminals(circuit: Circuit) -> list[tuple[str, int]]:
    return [(source["id"], 0) for source in circuit.topology.sources]


def meters_of(circuit: Circuit, metered: Metered, load_buses: list[str], option: str) -> list[Json]:
    """Return the meters that `Allocation` takes, each with its feeder's `name`, if it has one."""
    if metered is None:
        return []
    if not isinstance(metered, Mapping):
        whole = {"name": None, "kw": float(metered), "terminals": source_terminals(circuit)}
        return [whole | {"loads": list(range(len(load_buses))), "inside": []}]
    heads, meters = _heads(circuit), list[Json]()
    meter_at: dict[str, int] = {}
    for name, kw in ((str(name), float(kw)) for name, kw in metered.items()):
        bus, terminals = _chosen_head(heads, name, option)
        if meter_at.setdefault(bus, len(meters)) != len(meters):
            raise InputError(f'{option} names the feeder "{name}" twice. Keep one.')
        meters.append({"name": name, "kw": kw, "terminals": terminals, "loads": [], "inside": []})
    for _, near, far in circuit.topology.edges:
        if near in meter_at and far in meter_at:
            meters[meter_at[near]]["inside"].append(meter_at[far])
        elif near in meter_at:
            meter_at[far] = meter_at[near]
    for load, bus in enumerate(load_buses):
        if bus in meter_at:
            meters[meter_at[bus]]["loads"].append(load)
    for meter in meters:
        if not meter["loads"]:
            raise InputError(f'{option}: "{meter["name"]}" has no load of its own. Leave it out.')
        inside = [meters[at] for at in meter["inside"]]
        if sum(each["kw"] for each in inside) >= meter["kw"]:
            raise InputError(
                f'{option}: "{meter["name"]}" also supplies'
                f" {quoted(each['name'] for each in inside)}, so its kW must be higher."
            )
    return meters


def _heads(circuit: Circuit) -> dict[str, tuple[str, list[tuple[str, int]]]]:
    """Return the first bus and the metered terminals of each meter, source, relay and recloser."""

    def head(edge: Edge) -> tuple[str, list[tuple[str, int]]]:
        return edge.far, [(e["id"], e["buses"].index(edge.near)) for e in edge.link.elements]

    heads = {
        control["name"]: head(edge)
        for edge in reversed(circuit.topology.edges)
        for element in edge.link.elements
        for control in circuit.topology.controls_of(element)
        if control["kind"] in ("relay", "recloser")
    }
    for name, source in circuit.source_feeders.items():
        heads[name] = source["buses"][0], [(source["id"], 0)]
    return heads | {name: head(edge) for name, edge in circuit.meters.items()}


def _chosen_head(
    heads: dict[str, tuple[str, list[tuple[str, int]]]], name: str, option: str
) -> tuple[str, list[tuple[str, int]]]:
    for known, head in heads.items():
        if name_key(known) == name_key(name):
            return head
    hint = suggestion(name, heads) or f" Choose from: {quoted(sorted(heads))}."
    raise InputError(
        f'{option}: the circuit has no feeder "{name}".{hint} A feeder goes by the name of the'
        " EnergyMeter, Relay or Recloser at its head."
    )
