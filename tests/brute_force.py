"""An independent oracle: the rules of docs/network.md, tried for every fault, load and stage.

It shares no code with the product. Tests compare the two on random networks.
"""

import math
import random
from collections import defaultdict
from functools import cache
from itertools import permutations

import pandas as pd


def load_points(tables, threshold_hours=5 / 60, with_maintenance=False, over_hours=None):
    """Return {load point: [saifi, saidi minutes, maifi, tiu minutes]}, and SAIFI over any hours."""
    figures, over_hours = (4, math.inf) if over_hours is None else (5, over_hours)
    rows = {
        name: table.astype(object).where(table.notna(), None).to_dict("records")
        for name, table in tables.items()
    }
    classes = {row["class"]: row for row in rows["classes"]}
    above, phases = {}, {}
    for row in rows["sections"]:
        above["section", row["section"]] = ("node", row["from_node"])
        above["node", row["to_node"]] = ("section", row["section"])
        phases["section", row["section"]] = phases["node", row["to_node"]] = set(row["phases"])
    to_node = {row["section"]: row["to_node"] for row in rows["sections"]}
    device = {
        ("section", row["section"])
        if row["end"] == "from"
        else ("node", to_node[row["section"]]): row
        for row in rows["devices"]
    }

    @cache
    def path(place):
        return [place, *path(above[place])] if place in above else [place]

    def recloses(place):
        return device[place]["kind"] == "recloser" or (
            device[place]["kind"] == "breaker" and device[place]["recloses"]
        )

    def clearing(place):
        chain, left = (
            [each for each in path(place) if each in device and device[each]["kind"] != "switch"],
            1,
        )
        for each in chain:
            works = 1 if each == chain[-1] else device[each]["success_probability"]
            yield each, left * works
            left *= 1 - works

    def carries(tie, node):
        ends = [phases.get(("node", tie[end]), set("ABC")) for end in ("node_a", "node_b")]
        return phases[node] <= set(tie.get("phases") or "ABC").intersection(*ends)

    @cache
    def island_kw(island):
        below = (load for load in rows["loads"] if island in path(("node", load["node"])))
        return sum(load["average_kw"] for load in below)

    def share_at(stage, fault, opened, node):
        """Return the share of a load that the devices and ties of one stage can supply."""

        def exists(place):
            return place == opened or (place in device and device[place]["switch_hours"] <= stage)

        zone = next(filter(exists, path(fault)))
        if zone not in path(node):
            return 1
        # The zone is all that the fault reaches without passing a device.
        bounds = [each for each in path(node) if exists(each) and each not in path(fault)]
        if not bounds:
            return 0
        island, shares = bounds[-1], [0]
        for tie in rows["ties"]:
            for near, far in permutations([("node", tie["node_a"]), ("node", tie["node_b"])]):
                is_usable = tie["switch_hours"] <= stage and carries(tie, node)
                if is_usable and island in path(near) and zone not in path(far):
                    capacity = math.inf if tie["capacity_kw"] is None else tie["capacity_kw"]
                    carried = 1 if capacity >= island_kw(island) else capacity / island_kw(island)
                    shares.append(tie["success_probability"] * carried)
        return max(shares)

    stages = sorted({row["switch_hours"] for row in rows["devices"] + rows["ties"]})

    def restore(load, rate, fault, opened, repair):
        """Bring a load back stage by stage. It keeps the largest share that it has had."""
        back = 0
        for stage in stages:
            if stage < repair and back < 1:
                share = max(back, share_at(stage, fault, opened, ("node", load["node"])))
                wait(load, rate * (share - back), stage)
                back = share
        wait(load, rate * (1 - back), repair, is_repair=True)

    found = defaultdict(lambda: [0, 0, 0, 0, 0])

    def wait(load, rate, hours, counts_for_tiu=True, is_repair=False):
        is_sustained = hours > threshold_hours
        minutes = hours * 60
        tiu = minutes if is_sustained or counts_for_tiu else 0
        over = hours > over_hours
        if is_repair and is_sustained:  # the threshold, and then an exponential time
            over = math.exp(-max(over_hours - threshold_hours, 0) / (hours - threshold_hours))
        amounts = (1, minutes, 0, tiu, over) if is_sustained else (0, 0, 1, tiu, 0)
        for at, amount in enumerate(amounts):
            found[load["load_point"]][at] += rate * amount

    parts = [(row["section"], row["class"], row["length_km"]) for row in rows["sections"]]
    parts += [(row["section"], row["class"], row["count"]) for row in rows["equipment"]]
    for section, name, size in parts:
        place, rates = ("section", section), classes[name]
        repair, feeder_head = rates["repair_hours"], list(clearing(place))[-1][0]
        for load in rows["loads"]:
            node = ("node", load["node"])
            for cleared, chance in clearing(place):
                is_off = cleared in path(node) and (
                    device[cleared]["kind"] != "fuse" or phases[place] & phases[node]
                )
                rate = rates["permanent_rate"] * size * chance
                if is_off and rate:
                    restore(load, rate, place, cleared, repair)
                rate = rates["temporary_rate"] * size * chance
                reclosing = next(
                    (each for each in path(cleared) if each in device and recloses(each)), None
                )
                if reclosing == cleared or (reclosing and device[reclosing]["fuse_saving"]):
                    if reclosing in path(node):
                        wait(load, rate, 0)
                elif is_off:
                    wait(load, rate, device[cleared]["switch_hours"], counts_for_tiu=False)
            if place in path(node):
                restore(load, rates["open_rate"] * size, place, feeder_head, repair)
            if with_maintenance:
                off = 1 - share_at(math.inf, place, None, node)
                rate = rates["maintenance_rate"] * size * off
                wait(load, rate, rates["maintenance_hours"], is_repair=True)
    return {load["load_point"]: found[load["load_point"]][:figures] for load in rows["loads"]}


def random_network(seed):
    """Return two or three random feeders that use every feature. One may branch off another."""
    chance = random.Random(seed)
    pick, times = chance.choice, [0, 0.05, 5 / 60, 0.5, 1, 6]
    if seed % 5 == 4:  # nearly every device has a time of its own
        times = [chance.uniform(0, 2) for _ in range(50)]
    sections, devices, phases = [], [], {"bus": "ABC"}
    for feeder in "ABC"[: pick([2, 3])]:
        nodes = [pick(list(phases)) if feeder == "C" else "bus"]
        for n in range(chance.randrange(2, 14)):
            name, start = f"{feeder}{n}", pick(nodes[-4:] if n < 1 else nodes[1:][-4:])
            phases[name] = pick([phases[start], phases[start], pick(phases[start])])
            sections.append(
                (
                    name,
                    feeder,
                    start,
                    name,
                    chance.uniform(0, 3),
                    pick(["line", "cable"]),
                    phases[name],
                )
            )
            nodes.append(name)
            for end, odds in (("from", 0.55), ("to", 0.2)):
                is_first = n == 0 and end == "from"
                if is_first or chance.random() < odds:
                    kind = (
                        "breaker"
                        if is_first
                        else pick(["switch", "switch", "fuse", "fuse", "recloser"])
                    )
                    flags = (kind != "breaker" or pick([True, False]), pick([True, False]))
                    devices.append((name, end, kind, pick(times), pick([1, 1, 0.9, 0]), *flags))
    nodes = list(phases)[1:]
    chance.shuffle(sections)
    ends = [chance.sample([*nodes, None, "bus"], 2) for _ in range(chance.randrange(6))]
    tables = {
        "sections": (sections, "section feeder from_node to_node length_km class phases"),
        "devices": (
            devices,
            "section end kind switch_hours success_probability recloses fuse_saving",
        ),
        "classes": (
            [
                ("line", 0.1, 0.3, 4, 0.02, 0.1, 3),
                ("cable", 0.04, 0, 0.75, 0.01, 0, 0),
                ("unit", 0.03, 0.01, pick([0.04, 30]), 0, 0.2, 8),
            ],
            "class permanent_rate temporary_rate repair_hours open_rate maintenance_rate maintenance_hours",
        ),
        "equipment": (
            [(pick(nodes), "unit", pick([1, 3])) for _ in range(4)],
            "section class count",
        ),
        "loads": (
            [
                (f"P{n}", pick(nodes), chance.randrange(1, 200), chance.uniform(10, 300))
                for n in range(len(nodes))
            ],
            "load_point node customers average_kw",
        ),
        "ties": (
            [
                (f"T{n}", a, b, pick(times), pick([1, 0.7]), pick([None, 150, 900]))
                for n, (a, b) in enumerate(ends)
                if a
            ],
            "tie node_a node_b switch_hours success_probability capacity_kw",
        ),
    }
    frames = {
        name: pd.DataFrame(rows, columns=columns.split())
        for name, (rows, columns) in tables.items()
    }
    frames["ties"]["phases"] = [pick([None, None, None, "A", "BC"]) for _ in frames["ties"].index]
    return frames


def tied_network(seed, size=14):
    """Return two long feeders of switches with many ties, in which every stage changes something."""
    chance = random.Random(seed)
    pick = chance.choice
    tables, times = random_network(seed), [0, *(chance.uniform(0, 3) for _ in range(pick([2, 30])))]
    sections, devices, phases = [], [], {"bus": "ABC"}
    for feeder, count in (("A", size), ("B", 3)):
        for n in range(count):
            name, start = (
                f"{feeder}{n}",
                f"{feeder}{max(n - pick([1, 1, 1, 3]), 0)}" if n else "bus",
            )
            phases[name] = pick(phases[start]) if chance.random() < 0.08 else phases[start]
            kind = pick(["switch"] * 6 + ["recloser", "fuse", None, None]) if n else "breaker"
            sections.append((name, feeder, start, name, 1, pick(["line", "cable"]), phases[name]))
            if kind:
                devices.append((name, "from", kind, pick(times), pick([1, 0.8]), True, False))
    nodes = list(phases)[1:]
    ends = [chance.sample(nodes, 2) for _ in range(7)]
    rows = {
        "sections": sections,
        "devices": devices,
        "equipment": [(pick(nodes), "unit", 1)],
        "loads": [(f"P{node}", node, chance.randrange(1, 200), 100) for node in nodes],
        "ties": [
            (f"T{n}", a, pick([b, None]), pick(times), pick([1, 0.9, 0.6]), kw, pick([None, "AB"]))
            for n, (a, b) in enumerate(ends)
            for kw in [pick([None, 80, 150, 250, 420])]
        ],
    }
    return tables | {name: pd.DataFrame(rows[name], columns=tables[name].columns) for name in rows}
