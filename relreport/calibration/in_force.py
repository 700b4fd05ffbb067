"""The workspace's latest network, with the calibration in force applied."""

from typing import NamedTuple

from relreport.calibration import versions
from relreport.network.effects import Threshold
from relreport.network.model import Network
from relreport.warehouse import networks
from relreport.warehouse.store import Warehouse


class Basis(NamedTuple):
    """What a prediction depends on: the network and parameter versions, and the threshold.

    Parameter version 0 is the network without calibration.
    """

    network: int
    fingerprint: str
    parameters: int
    threshold: Threshold

    def is_of(self, network: Network) -> bool:
        return networks.fingerprint(network.tables) == self.fingerprint


def basis(warehouse: Warehouse) -> Basis | None:
    if not (stored := networks.versions(warehouse)):
        return None
    fingerprint = stored[-1]["archived"]["tables"]
    entry = versions.adopted_for(warehouse, fingerprint)
    threshold = Threshold(*warehouse.rules.threshold)
    return Basis(len(stored), fingerprint, entry["parameters"] if entry else 0, threshold)


def network(warehouse: Warehouse, basis: Basis) -> Network:
    given = networks.load(warehouse, basis.fingerprint)
    if not basis.parameters:
        return given
    return versions.applied(given, versions.numbered(warehouse, basis.parameters))
