"""How a circuit's elements connect: its radial tree, its ties, and the phase of each node."""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from relreport.network.opendss.assumptions import Assumptions
from relreport.network.opendss.child import Json

Node = tuple[str, int]  # a bus, and a node's number there
_PHASE_NODES = {1: "A", 2: "B", 3: "C"}


@dataclass(eq=False)
class Link:
    """The elements between two buses, such as the three units of a regulator."""

    start: str
    end: str
    elements: list[Json] = field(default_factory=list)

    @property
    def name(self) -> str:
        first = self.elements[0]
        name = first["name"] if first["kind"] == "line" else first["id"].lower()
        return f"{name}.{first['winding']}" if "winding" in first else str(name)

    @property
    def ids(self) -> list[str]:
        return [element["id"] for element in self.elements]

    def other(self, bus: str) -> str:
        return self.end if bus == self.start else self.start

    def conductors(self) -> Iterator[tuple[Node, Node]]:
        """Yield the pairs of nodes that the closed conductors and the windings join."""
        for element in self.elements:
            ends = [nodes_at(element, bus, element["open"]) for bus in (self.start, self.end)]
            yield from zip(*ends, strict=False)


class Edge(NamedTuple):
    """A link of the tree, from the source's side."""

    link: Link
    near: str
    far: str


class Tie(NamedTuple):
    name: str
    near: str
    far: str
    is_outside: bool  # `far` is no bus of the tree
    phases: str
    elements: list[str]


def is_switch(element: Json) -> bool:
    return str(element.get("switch", "")).lower() in ("yes", "true")


def nodes_at(element: Json, bus: str, without: Iterable[int] = ()) -> list[Node]:
    """Return an element's nodes at a bus, other than ground and those of some conductors."""
    return [
        (bus, node)
        for at, nodes in zip(element["buses"], element["nodes"], strict=True)
        for conductor, node in enumerate(nodes)
        if at == bus and node and conductor not in without
    ]


def _links(branches: Iterable[Json]) -> list[Link]:
    links: dict[frozenset[str], Link] = {}
    for branch in branches:
        start, *others = dict.fromkeys(branch["buses"])
        for number, end in enumerate(others):  # a third winding's bus gets a link of its own
            link = links.setdefault(frozenset([start, end]), Link(start, end))
            link.elements.append(branch | {"winding": number + 2} if number else branch)
    return list(links.values())


def _by_bus(links: Iterable[Link]) -> dict[str, list[Link]]:
    at_bus = defaultdict(list)
    for link in links:
        at_bus[link.start].append(link)
        at_bus[link.end].append(link)
    return at_bus


class Topology:
    """A circuit's `edges`, each after the one that feeds it, and its `ties`.

    Attributes:
        controls: The switch controls and protective devices on each element.
        phase_of: The source's phase, A, B or C, at each node that it reaches.
        tripped: The elements that their protection has opened.
        rewired: For each tie that is open by its bus names, the names that close it.
    """

    def __init__(self, circuit: Json, assumptions: Assumptions) -> None:
        self.circuit, self.assume = circuit, assumptions.add
        self.sources = [source for source in circuit["sources"] if source["enabled"]]
        self.controls: dict[str, list[Json]] = defaultdict(list)
        for device in (device for device in circuit["devices"] if device["enabled"]):
            self.controls[device["SwitchedObj"].lower()].append(device)
        self.tripped: list[str] = []
        self.rewired: dict[str, list[str]] = {}
        self.edges: list[Edge] = []
        self.ties: list[Tie] = []
        self.phase_of: dict[Node, str] = {}
        self._neighbours: dict[Node, list[Node]] = defaultdict(list)

        kinds = ("sources", "branches", "loads", "generators")
        elements = [element for kind in kinds for element in circuit[kind]]
        self._degree = Counter(bus for element in elements for bus in set(element["buses"]))
        self._used_nodes = Counter(
            node
            for element in [*circuit["loads"], *circuit["branches"]]
            if element["enabled"] and not is_switch(element) and not _is_shunt(element)
            for bus in set(element["buses"])
            for node in set(nodes_at(element, bus))
        )
        states = {branch["id"]: self._state(branch) for branch in circuit["branches"]}
        closed = _links(b for b in circuit["branches"] if states[b["id"]] != "open")
        doubtful = {link for link in closed if all(states[id_] != "closed" for id_ in link.ids)}
        loops = self._walk(closed, doubtful)
        for link in self._trace_phases(loops):
            if link not in doubtful:
                self.assume("loop", link.ids[0])
            self._add_tie([link], link.start, link.end)
        opened = _links(b for b in circuit["branches"] if states[b["id"]] == "open")
        self._add_open_ties(opened, _by_bus(closed))
        self._add_ties_at_dead_ends()
        self._list_left_out(states)

    def controls_of(self, element: Json) -> list[Json]:
        return self.controls.get(element["id"].lower(), [])

    def phases(self, nodes: Iterable[Node]) -> str:
        return "".join(sorted({self.phase_of.get(node, "") for node in nodes}))

    def _state(self, branch: Json) -> Literal["closed", "open", "doubtful"]:
        """Return a branch's normal state. A doubtful one is closed only where a bus needs it."""
        controls, spare = self.controls_of(branch), self._spare_conductors(branch)
        if not branch["enabled"] or any("closed" not in c["normal"].lower() for c in controls):
            return "open"
        has_tripped = branch["open"] and any("open" in c["state"].lower() for c in controls)
        if has_tripped:
            self.assume("tripped", branch["id"])
            self.tripped.append(branch["id"])
        branch["open"] = sorted({*spare, *([] if has_tripped else branch["open"])})
        if not branch["open"]:
            return "doubtful" if has_tripped else "closed"
        conductors = list(zip(*branch["nodes"], strict=True))[: branch["phases"]]
        live = {at for at, nodes in enumerate(conductors) if _PHASE_NODES.keys() & nodes}
        if live <= set(branch["open"]):
            return "open"
        self.assume("partly_open", branch["id"])
        return "doubtful"

    def _spare_conductors(self, branch: Json) -> list[int]:
        """Return a line's conductors from a phase to an unused node, as in bus2=far.4.5.6."""
        if branch["kind"] != "line":
            return []
        own_uses = int(branch["enabled"] and not is_switch(branch) and not _is_shunt(branch))
        spare, closing = [], [list(nodes) for nodes in branch["nodes"]]
        for here, there in ((0, 1), (1, 0)):
            pairs = zip(branch["nodes"][here], branch["nodes"][there], strict=True)
            for conductor, (node, phase) in enumerate(pairs):
                is_unused = self._used_nodes[branch["buses"][here], node] <= own_uses
                if node > 3 and phase in _PHASE_NODES and is_unused:
                    spare.append(conductor)
                    closing[here][conductor] = phase
        if spare:
            self.assume("spare_nodes", branch["id"])
            self._rewire(branch, branch["buses"], closing)
        return spare

    def _rewire(self, line: Json, buses: list[str], nodes: list[list[int]]) -> None:
        ends = zip(buses, nodes, strict=True)
        self.rewired[line["id"]] = [".".join([bus, *map(str, each)]) for bus, each in ends]

    def _walk(self, links: list[Link], doubtful: set[Link]) -> list[Link]:
        """Add edges outward from the sources, and return the links that close loops."""
        at_bus, seen, loops = _by_bus(links), set(), []
        self.reached = {source["buses"][0] for source in self.sources}
        sure: deque[tuple[Link, str]] = deque()
        last: deque[tuple[Link, str]] = deque()

        def leave(bus: str) -> None:
            for link in at_bus[bus]:
                if link not in seen:
                    seen.add(link)
                    (last if link in doubtful else sure).append((link, bus))

        for source in self.sources:
            leave(source["buses"][0])
        while sure or last:
            link, near = (sure or last).popleft()
            if (far := link.other(near)) in self.reached:
                loops.append(link)
            else:
                self.reached.add(far)
                self.edges.append(Edge(link, near, far))
                leave(far)
        return loops

    def _trace_phases(self, loops: list[Link]) -> list[Link]:
        """Fill in `phase_of`, and return the true loops.

        A link that only brings a bus another phase is no loop, and becomes a branch that ends there.
        """
        for source in self.sources:
            nodes = nodes_at(source, source["buses"][0])
            self.phase_of |= {n: _PHASE_NODES[n[1]] for n in nodes if n[1] in _PHASE_NODES}
        self._energize(edge.link for edge in self.edges)
        true_loops = []
        for link in loops:
            fed = [[node for node in pair if node in self.phase_of] for pair in link.conductors()]
            if max(map(len, fed), default=0) != 1:
                true_loops.append(link)
                continue
            near = max(fed, key=len)[0][0]
            self.edges.append(Edge(link, near, f"{link.other(near)} by {link.name}"))
            self.assume("phases_apart", link.ids[0], link.other(near))
            self._energize([link])
        return true_loops

    def _energize(self, links: Iterable[Link]) -> None:
        """Connect these links' conductors, and spread the phases through them."""
        queue: deque[Node] = deque()
        for pair in (pair for link in links for pair in link.conductors()):
            for node, other in (pair, pair[::-1]):
                self._neighbours[node].append(other)
            queue.extend(node for node in pair if node in self.phase_of)
        while queue:
            node = queue.popleft()
            for other in self._neighbours[node]:
                if other not in self.phase_of:
                    self.phase_of[other] = self.phase_of[node]
                    queue.append(other)

    def _add_tie(self, links: list[Link], near: str, far: str) -> None:
        """Add a tie through these links. It carries the phases that they share at their live ends."""
        ends = [
            set(self.phases(node for each in link.elements for node in nodes_at(each, bus)))
            for link in links
            for bus in (link.start, link.end)
        ]
        live = [phases for phases in ends if phases] or [set()]
        phases = "".join(sorted(set.intersection(*live) or live[0]))
        ids = [id_ for link in links for id_ in link.ids]
        self.ties.append(Tie(links[0].name, near, far, far not in self.reached, phases, ids))

    def _add_open_ties(self, opened: list[Link], closed_at: dict[str, list[Link]]) -> None:
        """Add each open link that leads to a supply, directly or across an idle stretch of line."""
        open_at, loaded = _by_bus(opened), {load["buses"][0] for load in self.circuit["loads"]}
        standby = {source["buses"][0] for source in self.circuit["sources"]}
        crossed: set[Link] = set()
        for link in opened:
            near = link.start if link.start in self.reached else link.end
            if near not in self.reached or link in crossed:
                continue
            if (far := link.other(near)) in self.reached:
                self._add_tie([link], near, far)
                continue
            island = _island(far, closed_at)
            exits = [
                (other, other.other(bus))
                for bus in island
                for other in open_at[bus]
                if other is not link and other.other(bus) in self.reached
            ]
            is_switched = any(is_switch(e) or self.controls_of(e) for e in link.elements)
            is_idle = not loaded.intersection(island)
            if exits and is_idle:
                self._add_tie([link, exits[0][0]], near, exits[0][1])
                crossed.add(exits[0][0])
            elif standby.intersection(island) or (is_switched and is_idle and island == [far]):
                self._add_tie([link], near, far)
                self.assume("outside_tie", link.ids[0], far)

    def _add_ties_at_dead_ends(self) -> None:
        """Add a tie for each switch to an empty bus such as 300_OPEN, which stands for bus 300."""
        for link, near, far in self.edges:
            line = link.elements[0]
            if not is_switch(line) or self._degree[far] != len(link.elements):
                continue
            meant = re.sub(r"[_-]?open$|^open[_-]", "", far)
            if meant not in self.reached or meant in (near, far):
                self.assume("dead_end", line["id"], far)
                continue
            self.assume("open_bus", line["id"], meant)
            self._add_tie([link], near, meant)
            for each in link.elements:
                buses = [meant if bus == far else bus for bus in each["buses"]]
                self._rewire(each, buses, each["nodes"])

    def _list_left_out(self, states: dict[str, Literal["closed", "open", "doubtful"]]) -> None:
        in_tree = {id_ for edge in self.edges for id_ in edge.link.ids}
        in_ties = {id_ for tie in self.ties for id_ in tie.elements}
        for branch in (b for b in self.circuit["branches"] if b["id"] not in in_tree):
            if branch["id"] in in_ties:
                topic = "tie_never_fails"
            elif self.reached.isdisjoint(branch["buses"]):
                topic = "unreached"
            elif _is_shunt(branch) and not (branch["kind"] == "line" and branch["open"]):
                topic = "shunt"
            else:
                topic = "open_left_out" if states[branch["id"]] == "open" else "unreached"
            self.assume(topic, branch["id"])


def _is_shunt(element: Json) -> bool:
    return len(element["buses"]) > 1 and len(set(element["buses"])) == 1


def _island(bus: str, closed_at: dict[str, list[Link]]) -> list[str]:
    """Return the buses that closed links join to this one."""
    buses, seen = [bus], {bus}
    for each in buses:
        others = [link.other(each) for link in closed_at[each] if link.other(each) not in seen]
        seen.update(others)
        buses += others
    return buses
