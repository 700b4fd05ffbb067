"""The methods of `Workspace` that write, submit and close filings."""

from pathlib import Path

import pandas as pd

from relreport.base.disk import PathLike
from relreport.base.errors import InputError, require_choice
from relreport.base.exports import noted
from relreport.base.languages import LANGUAGES
from relreport.base.messages import said
from relreport.base.months import parse_period
from relreport.dashboards import extras
from relreport.history import (
    closing,
    restatements,
)
from relreport.pipeline.results import computed
from relreport.warehouse import store


class FilingMethods:
    path: Path

    def report(
        self,
        period: str,
        language: str | None = None,
        current: bool = False,
        template: PathLike | None = None,
        csv: str | None = None,
    ) -> pd.DataFrame:
        """Write the filing of a month, a quarter, a semester or a year, and list its files.

        `template` is a workbook to fill. `csv` is "plain", or "excel" for the language's own form.
        """
        from relreport.filing import reports

        with computed(self.path) as warehouse:
            span = parse_period(str(period), warehouse.rules.year_starts_in_month)
            chosen = _language(warehouse, language)
            paths = reports.report(warehouse, span, chosen, current, template, csv)
            extras.refresh(warehouse)
        return pd.DataFrame({"file": map(str, paths)})

    def comment(
        self, period: str, text: str | None = None, reason: str = "", user: str | None = None
    ) -> pd.DataFrame:
        """Return the commentary of a period's filing, after recording `text`. "" removes it."""
        with computed(self.path) as warehouse:
            label = parse_period(str(period)).label
            if text is not None:
                warehouse.user = user
                closing.comment(warehouse, label, text, reason)
                extras.refresh(warehouse)
            entry, closings = (
                closing.commentary(warehouse, label),
                closing.closings(warehouse, label),
            )
        notes = [] if entry.get("text") else [f"{label} has no commentary."]
        if closings and entry.get("entry", 0) > closings[-1]["entry"]:
            notes.append(f"{label} is closed. To file this change, run `relreport close {label}`.")
        rows = [entry] if entry.get("text") else []
        return noted(pd.DataFrame(rows, columns=["period", "text", "user", "at", "reason"]), notes)

    def submit(
        self,
        period: str,
        language: str | None = None,
        yes: bool = False,
        reason: str = "",
        user: str | None = None,
    ) -> pd.DataFrame:
        """Freeze today's draft of a period for approval, and return the number of its `submission`."""
        from relreport.filing import approval

        with computed(self.path) as warehouse:
            span = parse_period(str(period), warehouse.rules.year_starts_in_month)
            warehouse.user = user
            entry = approval.submit(warehouse, span, _language(warehouse, language), yes, reason)
        row = {"period": span.label, "submission": entry["entry"], "user": entry["user"]}
        hint = f"To approve it: relreport close {span.label} --submission {entry['entry']}"
        return noted(pd.DataFrame([row]), [hint])

    def close(
        self,
        period: str,
        language: str | None = None,
        yes: bool = False,
        reason: str = "",
        strict: bool = False,
        user: str | None = None,
        template: PathLike | None = None,
        csv: str | None = None,
        submission: int | None = None,
    ) -> pd.DataFrame:
        """Freeze a period's filing as its next revision, unless nothing has changed since the last.

        `yes` accepts a partial period. `strict` refuses while an open question bears on it. With the
        number of a `submission`, exactly that is closed, unless the filing would now say anything else.
        """
        from relreport.filing import approval, reports

        if submission is not None and (language or reason or template or csv or strict):
            raise InputError(
                said("A submission is closed as it is, so give no other option with it.")
            )

        with computed(self.path) as warehouse:
            span = parse_period(str(period), warehouse.rules.year_starts_in_month)
            warehouse.user = user
            chosen = _language(warehouse, language)
            revision, is_new, paths = (
                reports.close(warehouse, span, chosen, yes, reason, strict, template, csv)
                if submission is None
                else approval.approve(warehouse, span, submission)
            )
            extras.refresh(warehouse)
        frame = pd.DataFrame({"period": span.label, "revision": revision, "file": map(str, paths)})
        note = f"{span.label} is closed, as revision {revision}."
        return noted(
            frame, [note if is_new else f"{note} Nothing has changed, so there is no new one."]
        )

    def restatements(
        self, period: str | None = None, revision: int | None = None, rows: bool = False
    ) -> pd.DataFrame:
        """List filed figures that the data no longer gives, or with `rows`, the rows that moved."""
        label = parse_period(str(period)).label if period else None
        with computed(self.path) as warehouse:
            frame = (restatements.moved_rows if rows else restatements.restatements)(
                warehouse, label, revision
            )
            closed = bool(closing.closings(warehouse))
            notes = restatements.context_notes(warehouse, label, revision, set(frame["period"]))
        if frame.empty and not notes:
            notes = [
                "Nothing has changed since it was filed." if closed else "No period is closed yet."
            ]
        return noted(frame, notes)


def _language(warehouse: store.Warehouse, language: str | None) -> str:
    require_choice("--language", language or "en", LANGUAGES)
    return language or warehouse.settings.language
