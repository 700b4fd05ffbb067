"""The methods of `Workspace` that keep the record: questions, and the analyst's word."""

import logging
from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd

from relreport.base.errors import InputError, counted, require_choice
from relreport.base.exports import noted
from relreport.base.languages import LANGUAGES
from relreport.base.messages import said
from relreport.pipeline import configuring, summaries
from relreport.pipeline.results import computed
from relreport.review import answers, decisions, outages
from relreport.review.naming import Naming
from relreport.warehouse import store
from relreport.warehouse.store import Warehouse

log = logging.getLogger("relreport")
Values = Mapping[str, object]


class RecordMethods:
    """Each decision is journalled with its `reason` and its `user`, by default the login name.

    An outage is named by its id, or by `start` and `feeder`. `source` and `step` narrow it down.
    With the `version` that `steps` gave, a decision is refused if the outage has changed since.
    """

    path: Path

    def review(
        self,
        question: str | None = None,
        answer: str | None = None,
        always: bool = False,
        reason: str = "",
        user: str | None = None,
        answered: bool = False,
        language: str | None = None,
    ) -> pd.DataFrame:
        """List the open questions, the largest first; or show one; or answer one."""
        require_choice("--language", language or "en", LANGUAGES)
        if (answer is not None or always) and (question is None or answer is None):
            raise InputError(said("To answer, give a question's id and --answer CHOICE."))

        def listed(warehouse: Warehouse) -> pd.DataFrame:
            chosen = language or warehouse.settings.language
            return answers.listed(warehouse, chosen, question, answered)

        def answering(warehouse: Warehouse) -> pd.DataFrame:
            others = answers.answer(warehouse, str(question), str(answer), always, reason)
            also = [f"That also settles {counted(others, 'other question')}."] if others else []
            return noted(listed(warehouse), also)

        if answer is not None:
            return self._decided(user, answering)
        with computed(self.path) as warehouse:
            frame = listed(warehouse)
        return noted(frame, ["There is no open question."] if frame.empty else [])

    def void(
        self,
        outage_id: str | None = None,
        *,
        reason: str = "",
        lift: bool = False,
        feeder: str | None = None,
        start: str | None = None,
        source: str | None = None,
        step: int | None = None,
        user: str | None = None,
        version: str | None = None,
    ) -> pd.DataFrame:
        """Say that an outage did not happen, or lift that. Returns its rows."""
        naming = Naming(outage_id, feeder, start, source, step, version)
        return self._decided(user, lambda opened: decisions.void(opened, naming, lift, reason))

    def amend(
        self,
        outage_id: str | None = None,
        set: Values | None = None,
        *,
        reason: str = "",
        lift: bool = False,
        feeder: str | None = None,
        start: str | None = None,
        source: str | None = None,
        step: int | None = None,
        user: str | None = None,
        version: str | None = None,
    ) -> pd.DataFrame:
        """Give new values for some of an outage's fields, or lift them all. Returns its rows."""
        naming, values = Naming(outage_id, feeder, start, source, step, version), set or {}
        return self._decided(
            user, lambda opened: decisions.amend(opened, naming, values, lift, reason)
        )

    def add(self, set: Values, *, reason: str = "", user: str | None = None) -> pd.DataFrame:
        """Record an outage that no export has, given its fields. Returns its row."""
        store.create(self.path)
        return self._decided(user, lambda opened: decisions.add(opened, set, reason))

    def exclude(
        self,
        outage_id: str | None = None,
        *,
        exclusion: str,
        reason: str,
        feeder: str | None = None,
        start: str | None = None,
        source: str | None = None,
        user: str | None = None,
        version: str | None = None,
    ) -> pd.DataFrame:
        """Set an outage's exclusion, or lift it with "none". Returns the rows that it marks."""

        def excluding(warehouse: Warehouse) -> pd.DataFrame:
            naming = Naming(outage_id, feeder, start, source, version=version)
            frame = decisions.exclude(warehouse, naming, exclusion, reason)
            if exclusion not in (*warehouse.rules.excluded_codes, "not_reportable", "none"):
                log.warning(
                    said(
                        "Recorded, but the {name} rulebook does not exclude {exclusion}, so"
                        " reportable figures stay.",
                        name=warehouse.rules.name,
                        exclusion=exclusion,
                    )
                )
            return frame

        return self._decided(user, excluding)

    def rename(
        self,
        old: str,
        new: str,
        from_: str | None = None,
        *,
        reason: str = "",
        user: str | None = None,
    ) -> pd.DataFrame:
        """Follow a feeder under a new name. From the month `from_`, the old name is free for another."""
        return self._decided(
            user, lambda opened: pd.DataFrame([decisions.rename(opened, old, new, from_, reason)])
        )

    def outages(
        self,
        from_: str | None = None,
        to: str | None = None,
        feeder: str | None = None,
        scope: str = "all",
        where: Values | None = None,
        *,
        search: str | None = None,
        order: str | None = None,
        limit: int | None = None,
        page: int = 1,
        personal: bool = True,
    ) -> pd.DataFrame:
        """List outage rows, with every kept column and their state. `from_` and `to` are months or days.

        `search` looks in every column of text. `order` is a column, with a minus for the reverse. With
        a `limit` it gives one `page`, and attrs["total"] counts all the rows. Without `personal`,
        there are no customers' ids, and no attributes that look personal.
        """
        with computed(self.path, personal) as warehouse:
            filters = from_, to, feeder, scope, where or {}
            return outages.outages(warehouse, *filters, search, order, limit, page)

    def steps(
        self,
        outage_id: str | None = None,
        feeder: str | None = None,
        start: str | None = None,
        source: str | None = None,
        personal: bool = True,
    ) -> pd.DataFrame:
        """List one outage's rows as `outages` does, each with its `step`, and the outage's `version`."""
        with computed(self.path, personal) as warehouse:
            return outages.steps(warehouse, Naming(outage_id, feeder, start, source))

    def history(
        self,
        outage_id: str | None = None,
        feeder: str | None = None,
        start: str | None = None,
        source: str | None = None,
        personal: bool = True,
    ) -> pd.DataFrame:
        """List every version of an outage and every decision on it, with who, when and why."""
        with computed(self.path, personal) as warehouse:
            return outages.history(warehouse, Naming(outage_id, feeder, start, source))

    def configure(self, set: Values, *, reason: str = "", user: str | None = None) -> pd.DataFrame:
        """Change settings by their keys, such as "filing.paper". None puts one back to its default."""
        store.create(self.path)
        return self._decided(user, lambda opened: configuring.configure(opened, set, reason))

    def _decided(
        self, user: str | None, decide: Callable[[Warehouse], pd.DataFrame]
    ) -> pd.DataFrame:
        """Make a decision, and add to its result's notes how it has moved the figures.

        Any question that it raises is told too.
        """
        with computed(self.path) as warehouse:
            warehouse.user = user
            before = summaries.monthly_saidi(warehouse)
            known = {each.id for each in answers.open_questions(warehouse)}
            frame = decide(warehouse)
            frame.attrs["moves"] = summaries.moves(warehouse, before)
            notes = frame.attrs.get("notes", []) + summaries.movement(frame.attrs["moves"])
            for reminder in summaries.questions(warehouse, known) + summaries.site_reminder(
                warehouse
            ):
                log.warning(reminder)
        return noted(frame, notes)
