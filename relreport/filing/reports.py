"""Writing a period's filing into `reports/`, and closing the period."""

import logging
import shutil
import tempfile
import zipfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

from relreport.base import disk
from relreport.base.disk import PathLike
from relreport.base.errors import InputError, indented, require_choice
from relreport.base.messages import said, said_of, worded
from relreport.base.months import Period, add_months, describe_months, parse_span
from relreport.database import Row
from relreport.domain.settings import CSV_FORMS, FILE_NAME
from relreport.filing import content, earlier, outage_rows, printing
from relreport.filing.pdf import require_logo
from relreport.history import closing, restatements
from relreport.history.explain import unsettled_rows
from relreport.review.questions import message
from relreport.warehouse.store import Warehouse

log = logging.getLogger("relreport")


class Closed(NamedTuple):
    revision: int
    is_new: bool
    paths: list[Path]


def report(
    warehouse: Warehouse,
    period: Period,
    language: str,
    current: bool,
    template: PathLike | None = None,
    csv: str | None = None,
) -> list[Path]:
    """Write a period's filing. A closed period is written as it was closed, unless `current`."""
    folder = warehouse.root / "reports" / period.label
    closings = closing.closings(warehouse, period.label)
    if not closings or current:
        form = _csv_form(warehouse, csv)
        filing, attached = drafted(warehouse, period, template)
        filing["draft_basis"] = closing.draft_basis(warehouse, period)
        files = printing.printed(warehouse.db, filing, attached, language, form)
        return printing.save(files, folder / "draft" if closings else folder)
    if restatements.restated(warehouse, closings[-1]) or restatements.changed_context(
        warehouse, closings[-1]
    ):
        log.warning(
            said(
                "{label} is closed, so this is the filing as closed. The data has changed since:"
                " see `relreport restatements`, or add --current for a draft.",
                label=period.label,
            )
        )
    elif earlier.is_presented_anew(warehouse, closings[-1]):
        log.warning(
            said(
                "{label} is closed, so this is the filing as closed. The commentary or the settings"
                " under [filing] have changed since: close it again, or add --current for a draft.",
                label=period.label,
            )
        )
    return _write_closed(warehouse, closings, language, template, csv)


def close(
    warehouse: Warehouse,
    period: Period,
    language: str,
    accept_partial: bool,
    reason: str,
    strict: bool,
    template: PathLike | None = None,
    csv: str | None = None,
) -> Closed:
    """Freeze a period's filing as its next revision, unless the last says the same, and write it."""
    form = _csv_form(warehouse, csv)
    filing, attached = drafted(warehouse, period, template)
    require_closable(warehouse, period, filing, accept_partial, strict)
    _tell_of_questions(filing, False)
    for state, rows in unsettled_rows(warehouse, period.first, period.last).items():
        log.warning(
            said(
                "{period} is closed with {rows}, which the filing does not count. `relreport quality` lists them.",
                period=period.label,
                rows=said_of("{count:,} open row", "{count:,} open rows", rows)
                if state == "open"
                else said_of("{count:,} rejected row", "{count:,} rejected rows", rows),
            )
        )
    closings = closing.closings(warehouse, period.label)
    folder = warehouse.root / "reports" / period.label
    if closings and is_unchanged(warehouse, closings[-1], filing, attached):
        paths = _write_closed(warehouse, closings, language, None, csv)
        own = [folder / f"revision-{len(closings)}" / path.name for path in paths]
        is_as_closed = all(
            twin.is_file() and disk.sha256_of(twin) == disk.sha256_of(path)
            for twin, path in zip(own, paths, strict=True)
        )
        return Closed(len(closings), False, own if is_as_closed else paths)
    filing |= {"reason": reason, "language": language, "csv": form}
    return close_as(warehouse, period, filing, attached, closing.thresholds_of(warehouse, period))


def require_closable(
    warehouse: Warehouse, period: Period, filing: Row, accept_partial: bool, strict: bool
) -> None:
    if _own_figures(filing)["partial"] and not accept_partial:
        whole = {row["period"] for row in filing["tables"]["trend"]["rows"] if not row["partial"]}
        months = [add_months(period.first, n) for n in range(12)]
        short = [m for m in months if m <= period.last and f"{m:%Y-%m}" not in whole]
        raise InputError(
            said(
                "{label} is partial, in {months}. Such a month is uncovered, had not ended when its"
                " data arrived, has only stray rows, or lacks a source. If the data is whole, ingest"
                " it again with --covers. To close it as it is, add --yes.",
                label=period.label,
                months=describe_months(short) or period.label,
            )
        )
    if strict or warehouse.settings.require_review:
        _tell_of_questions(filing, True)
    closings = closing.closings(warehouse, period.label)
    if closings and parse_span(closings[-1]["months"]) != (period.first, period.last):
        raise InputError(
            said(
                "{label} was closed as {months}, but under these rules it means other months. To"
                " revise it, go back to the rulebook that it was filed under.",
                label=period.label,
                months=closings[-1]["months"],
            )
        )


def close_as(
    warehouse: Warehouse,
    period: Period,
    filing: Row,
    attached: dict[str, Path],
    thresholds: list[Row],
) -> Closed:
    """Freeze a filing's content as the period's next revision, and write its files."""
    revision = filing["revision"] = len(closing.closings(warehouse, period.label)) + 1
    # Printed first, so that nothing is frozen that cannot be printed.
    files = printing.printed(warehouse.db, filing, attached, filing["language"], filing["csv"])
    closing.freeze(
        warehouse, period, filing, attached | {"files": printing.packed(files)}, thresholds
    )
    folder = warehouse.root / "reports" / period.label
    printing.save(files, folder)
    return Closed(revision, True, printing.save(files, folder / f"revision-{revision}"))


def drafted(
    warehouse: Warehouse, period: Period, template: PathLike | None
) -> tuple[Row, dict[str, Path]]:
    """Return a filing's content from today's data, and the files that go with it."""
    chosen, closings = warehouse.settings.filing, closing.closings(warehouse, period.label)
    attached = {}
    if chosen.logo:
        attached["logo"] = _named_in_settings(warehouse, "logo", chosen.logo)
        require_logo(attached["logo"])
    if template:
        attached["template"] = _given_template(template)
    elif chosen.template:
        attached["template"] = _named_in_settings(warehouse, "template", chosen.template)
    elif closings and "template" in closings[-1]["archived"]:
        filed = closing.frozen(warehouse, closings[-1], "filing")
        attached["template"] = thawed(warehouse, closings[-1], filed)["template"]
    filing = content.gather(warehouse, period)
    filing["attached"] = {
        part: {"file": path.name, "sha256": disk.sha256_of(path)} for part, path in attached.items()
    }
    attached["outages"] = warehouse.db.scratch / "outages.parquet"
    served = _own_figures(filing)["customers_served"]
    filing["attributes"] = outage_rows.write_outages(warehouse, period, served, attached["outages"])
    if closings:
        changes = restatements.restatements(warehouse, period.label, None)
        filing["tables"]["restated"] = content.as_data(changes)
    return filing, attached


def _own_figures(filing: Row) -> Row:
    rows: list[Row] = filing["tables"]["summary"]["rows"]
    return next(row for row in rows if row["period"] == "period")


def _named_in_settings(warehouse: Warehouse, key: str, name: str) -> Path:
    path = warehouse.root / name
    if not path.is_file():
        raise InputError(
            said(
                "There is no file {path}, which is the `{key}` under [filing] in {file_name}. Put"
                " it there, or correct the setting: its path is taken from the workspace's folder.",
                path=path,
                key=key,
                file_name=FILE_NAME,
            )
        )
    return path


def _given_template(given: PathLike) -> Path:
    if not (path := Path(given)).is_file():
        raise InputError(said("--template: there is no file {path}. Check the path.", path=path))
    return path


def _csv_form(warehouse: Warehouse, given: str | None) -> str:
    require_choice("--csv", given or "plain", CSV_FORMS)
    return given or warehouse.settings.filing.csv


def is_unchanged(warehouse: Warehouse, closed: Row, draft: Row, attached: dict[str, Path]) -> bool:
    filed = closing.frozen(warehouse, closed, "filing")
    hashes = [
        {part: each["sha256"] for part, each in side.pop("attached", {}).items()}
        for side in (filed, dict(draft))
    ]
    if hashes[0] != hashes[1] or not earlier.says_the_same(filed, draft):
        return False
    if "outages" not in closed["archived"]:
        return restatements.moved_rows(warehouse, closed["period"], None).empty
    rows = warehouse.archive.fetch(
        closed["archived"]["outages"], said("the rows of {period}", period=closed["period"])
    )
    return outage_rows.are_same(warehouse.db, rows, attached["outages"])


def _write_closed(
    warehouse: Warehouse,
    closings: list[Row],
    language: str,
    template: PathLike | None,
    csv: str | None,
) -> list[Path]:
    """Write the latest revision into the period's folder, and any revision whose own folder is gone."""
    folder = warehouse.root / "reports" / closings[-1]["period"]
    for closed in closings:
        revision = folder / f"revision-{closed['revision']}"
        if not (revision / printing.MANIFEST).exists():
            printing.save(frozen_files(warehouse, closed, None, None, None), revision)
    form = csv and _csv_form(warehouse, csv)
    return printing.save(frozen_files(warehouse, closings[-1], language, template, form), folder)


def frozen_files(
    warehouse: Warehouse,
    closed: Row,
    language: str | None,
    template: PathLike | None,
    csv: str | None,
) -> Path:
    """Return a scratch folder with a revision's files: the frozen ones, unless others are asked for."""
    filing = closing.frozen(warehouse, closed, "filing")
    as_closed = filing["language"], filing.get("csv", "plain")
    wanted = language or as_closed[0], csv or as_closed[1]
    if "files" in closed["archived"] and wanted == as_closed and not template:
        packed = warehouse.archive.fetch(
            closed["archived"]["files"], said("the filing of {period}", period=closed["period"])
        )
        folder = Path(tempfile.mkdtemp(dir=warehouse.db.scratch))
        with zipfile.ZipFile(packed) as files:
            files.extractall(folder)
        return folder
    attached = thawed(warehouse, closed, filing)
    if template:
        attached["template"] = _given_template(template)
    return printing.printed(warehouse.db, filing, attached, *wanted)


def thawed(warehouse: Warehouse, closed: Row, filing: Row) -> dict[str, Path]:
    """Return the files that were frozen with a filing, the user's own under their names."""
    found = {}
    for part in closed["archived"].keys() & {"outages", "logo", "template"}:
        name = said("the filing of {period}", period=closed["period"])
        found[part] = warehouse.archive.fetch(closed["archived"][part], name)
        if part in filing["attached"]:
            copy = Path(
                tempfile.mkdtemp(dir=warehouse.db.scratch), filing["attached"][part]["file"]
            )
            found[part] = Path(shutil.copyfile(found[part], copy))
    return found


def _tell_of_questions(filing: Row, is_strict: bool) -> None:
    """Name the open questions that bear on the period, and with `is_strict` refuse to close."""
    if not (asked := filing.get("questions")):
        return
    listed = indented(
        f"{each['question']}: " + worded(partial(message, each)) for each in asked[:5]
    )
    period, count = filing["period"], len(asked)
    if is_strict:
        raise InputError(
            said_of(
                "{period} was not closed, since it has {count:,} open question. Answer with"
                " `relreport review`.",
                "{period} was not closed, since it has {count:,} open questions. Answer with"
                " `relreport review`.",
                count,
                period=period,
            )
            + listed
        )
    log.warning(
        said_of(
            "{period} is closed with {count:,} open question, which the filing lists.",
            "{period} is closed with {count:,} open questions, which the filing lists.",
            count,
            period=period,
        )
        + listed
    )
