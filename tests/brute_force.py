"""An independent oracle: the rules of docs/network.md, with a search of the tree for every fault.

It shares no code with the product. Tests compare the two on random networks.
"""

import random
from collections import defaultdict

import pandas as pd


def load_points(tables, threshold_hours=5 / 60, with_maintenance=False):
    """Return {load point: [saifi, saidi minutes, maifi, tiu minutes]}."""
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

    def path(place):
        return [place, *path(above[place])] if place in above else [place]

    def head(place):
        return next((each for each in path(place) if each in device), None)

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

    def restored(node, zone):
        """Return the share of a load that a tie brings back, and when."""
        islands = [each for each in path(node)[: path(node).index(zone)] if each in device]
        if not islands:
            return 0, 0
        usable = [
            tie
            for tie in rows["ties"]
            for near, far in ((tie["node_a"], tie["node_b"]), (tie["node_b"], tie["node_a"]))
            if islands[-1] in path(("node", near)) and zone not in path(("node", far))
        ]
        if not usable:
            return 0, 0
        tie = min(usable, key=lambda tie: tie["switch_hours"])
        kw = sum(
            load["average_kw"]
            for load in rows["loads"]
            if islands[-1] in path(("node", load["node"]))
        )
        share = 1 if tie["capacity_kw"] is None else min(1, tie["capacity_kw"] / kw)
        hours = max(
            device[zone]["switch_hours"], device[islands[-1]]["switch_hours"], tie["switch_hours"]
        )
        return share * tie["success_probability"], hours

    found = defaultdict(lambda: [0, 0, 0, 0])

    def wait(load, rate, hours, counts_for_tiu=True):
        is_sustained = hours > threshold_hours
        minutes = hours * 60
        tiu = minutes if is_sustained or counts_for_tiu else 0
        amounts = (1, minutes, 0, tiu) if is_sustained else (0, 0, 1, tiu)
        for at, amount in enumerate(amounts):
            found[load["load_point"]][at] += rate * amount

    parts = [(row["section"], row["class"], row["length_km"]) for row in rows["sections"]]
    parts += [(row["section"], row["class"], row["count"]) for row in rows["equipment"]]
    for section, name, size in parts:
        place, rates = ("section", section), classes[name]
        zone, repair = head(place), rates["repair_hours"]
        for load in rows["loads"]:
            node = ("node", load["node"])
            share, tie_hours = restored(node, zone) if zone in path(node) else (0, 0)
            for cleared, chance in clearing(place):
                is_off = cleared in path(node) and (
                    device[cleared]["kind"] != "fuse" or phases[place] & phases[node]
                )
                rate = rates["permanent_rate"] * size * chance
                if is_off and zone in path(node):
                    wait(load, rate * share, min(tie_hours, repair))
                    wait(load, rate * (1 - share), repair)
                elif is_off:
                    wait(load, rate, min(device[zone]["switch_hours"], repair))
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
                wait(load, rates["open_rate"] * size * share, min(tie_hours, repair))
                wait(load, rates["open_rate"] * size * (1 - share), repair)
            if with_maintenance and zone in path(node):
                wait(
                    load, rates["maintenance_rate"] * size * (1 - share), rates["maintenance_hours"]
                )
    return {load["load_point"]: found[load["load_point"]] for load in rows["loads"]}


def random_network(seed):
    """Return two or three random feeders that use every feature. One may branch off another."""
    chance = random.Random(seed)
    pick, times = chance.choice, [0, 0.05, 5 / 60, 0.5, 1, 6]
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
    return {
        name: pd.DataFrame(rows, columns=columns.split())
        for name, (rows, columns) in tables.items()
    }
