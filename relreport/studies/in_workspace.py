"""The `Workspace` methods that run a study, and save it for the site."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

import relreport  # which imports each study on first use, since SciPy is slow to import
from relreport.base.disk import PathLike
from relreport.base.errors import InputError
from relreport.base.exports import noted
from relreport.calibration import in_force
from relreport.dashboards import extras
from relreport.database import Row
from relreport.history import peers
from relreport.intake.tables import TableLike
from relreport.studies.networks import NetworkLike, read_network, threshold_of
from relreport.warehouse import facts, saved_studies, store
from relreport.warehouse.saved_studies import Record


class StudyMethods:
    """Each method but `peers` takes the options of the `relreport` function with the same name.

    Its result replaces the last saved study of that kind. The workspace is not locked while a study
    runs, so a long search keeps no other command waiting.
    """

    path: Path

    def plan(
        self,
        network: NetworkLike | None = None,
        add: Mapping[str, float] | None = None,
        *,
        as_given: bool = False,
        save: bool = True,
        **options: Any,
    ) -> pd.DataFrame:
        """Plan investments on a network, by default the workspace's.

        The calibration in force applies if the network is the stored one, even if given by path.

        Args:
            as_given: Ignore the calibration.
            save: Keep the study for the site.
        """
        if network is None and not store.is_workspace(self.path):
            raise InputError(
                f"Name a network, as in `relreport plan DIR`: there is no workspace at {self.path}"
                " to take one from."
            )
        store.require_workspace(self.path)
        origin = _origin(network)
        kept: list[Record] = []
        if network is not None:
            network = read_network(network, options.get("decimal"), options.get("encoding"))
        with store.opened(self.path) as warehouse:
            basis = in_force.basis(warehouse)
            if basis and (network is None or basis.is_of(network)):
                notes = [_described(basis, as_given)]
                basis = basis._replace(parameters=0) if as_given else basis
                network = in_force.network(warehouse, basis)
                asked = options.pop("sustained_minutes", None), options.pop("rules", None)
                if asked != (None, None):
                    basis = basis._replace(threshold=threshold_of(*asked))
                options["sustained_minutes"], origin["basis"] = basis.threshold, basis._asdict()
            elif network is not None:
                notes = [_NOT_STORED] if basis and basis.parameters and not as_given else []
            else:
                raise InputError(
                    f"{self.path} has no network. Store one with `relreport run --network DIR`,"
                    " or name one: relreport plan DIR"
                )
        frame = relreport.plan(network, add, keep=kept.append if save else None, **options)
        return self._saved(noted(frame, notes + frame.attrs["notes"]), kept, origin)

    def transfer(self, script: PathLike, **options: Any) -> pd.DataFrame:
        """Check what each tie of an OpenDSS circuit can carry."""
        return self._run_and_save(relreport.transfer, script, options)

    def blocks(self, diagram: TableLike, **options: Any) -> pd.DataFrame:
        """Give a block diagram's reliability, outages and minimal cut sets."""
        return self._run_and_save(relreport.blocks, diagram, options)

    def ageing(self, register: TableLike, **options: Any) -> pd.DataFrame:
        """Fit a fleet's ageing, and project its failures."""
        return self._run_and_save(relreport.ageing, register, options)

    def peers(
        self,
        file: PathLike | None = None,
        *,
        year: int | None = None,
        state: str | None = None,
        ownership: str | None = None,
        unscreened: bool = False,
    ) -> pd.DataFrame:
        """Place the utility among those in an EIA-861 reliability workbook, or in its zip.

        The filings, `state` and `ownership` are remembered, for the site and the yearly filing.

        Args:
            file: By default, the filings stored before.
            year: Our calendar year; by default the workbook's if ours is whole, else our latest whole one.
            unscreened: Keep, in this result, the filings that cannot be right.
        """
        with store.opened(self.path) as warehouse:
            facts.refresh(warehouse)
            path = None if file is None else Path(file)
            frame = peers.compare(warehouse, path, year, state, ownership, unscreened)
            extras.refresh(warehouse)
        return frame

    def _run_and_save(
        self, study: Callable[..., pd.DataFrame], source: object, options: Row
    ) -> pd.DataFrame:
        store.require_workspace(self.path)  # refuse before the study runs, not after
        kept: list[Record] = []
        return self._saved(study(source, keep=kept.append, **options), kept, _origin(source))

    def _saved(self, frame: pd.DataFrame, kept: list[Record], origin: Row) -> pd.DataFrame:
        if not kept:
            return frame
        with store.opened(self.path) as warehouse:
            for record in kept:
                saved_studies.save(warehouse, record, origin)
            extras.refresh(warehouse)
        page = self.path.absolute() / "site" / "planning.html"
        shown = f"Open {page}" if page.exists() else "`relreport publish` puts it on the site."
        return noted(frame, [*frame.attrs["notes"], f"Saved in the workspace. {shown}"])


_NOT_STORED = (
    "This network differs from the workspace's, so the stored calibration does not apply. Leave"
    " it out to plan on the workspace's, or store it with `relreport run --network DIR`."
)


def _origin(source: object) -> Row:
    """Record an input's file name without its folders, since the site may be shared."""
    name = Path(source).resolve().name if isinstance(source, str | os.PathLike) else None
    return {"source": name}


def _described(basis: in_force.Basis, as_given: bool) -> str:
    using = f"Using the workspace's network, version {basis.network}"
    if not basis.parameters:
        return f"{using}, as given: no calibration is in force."
    if as_given:
        return f"{using}, as given, without its calibration."
    version = f"version {basis.parameters} (--as-given leaves them out)"
    return f"{using}, with its calibrated parameters, {version}."
