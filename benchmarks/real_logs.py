"""Massachusetts utilities' outage logs, with towns for feeders, for the studies on real data."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from relreport import Workspace
from relreport.calibration import evidence
from relreport.calibration.evidence import SYSTEM, Evidence

DATA = Path(__file__).parents[2] / "shared/data/massachusetts"
INDICES = ["saifi", "saidi_minutes", "maifi"]
_FITCHBURG_CUSTOMERS, _FITCHBURG_TOWNS = 29_232, 4


@dataclass(frozen=True)
class Utility:
    """Unplanned outages (feeder, start, minutes, customers) in whole years, and each town's customers."""

    outages: pd.DataFrame
    customers: "pd.Series[float]"
    years: range
    given_threshold: float | None = None

    @cached_property
    def amounts(self) -> pd.DataFrame:
        """What each outage adds to the numerator of each index."""
        rows = self.outages
        sustained = rows["customers"].where(rows["minutes"] > 5, 0)
        return rows[["feeder", "start"]].assign(
            day=rows["start"].dt.normalize(),
            saifi=sustained,
            saidi_minutes=sustained * rows["minutes"],
            maifi=rows["customers"] - sustained,
        )

    @cached_property
    def daily_saidi(self) -> "pd.Series[float]":
        return self.amounts.groupby("day")["saidi_minutes"].sum() / self.customers.sum()

    @cached_property
    def threshold(self) -> float:
        """One major event threshold for all years, by the 2.5 beta method."""
        logs = np.log(self.daily_saidi[self.daily_saidi > 0])
        return self.given_threshold or float(np.exp(logs.mean() + 2.5 * logs.std()))

    @cached_property
    def is_major(self) -> "pd.Series[bool]":
        return self.amounts["day"].map(self.daily_saidi) > self.threshold

    def part(self, towns: list[str]) -> "Utility":
        """Return some of the towns as a utility of their own."""
        rows = self.outages[self.outages["feeder"].isin(towns)]
        return Utility(rows, self.customers[towns], self.years)

    def evidence(self, first: object, last: object, model: pd.DataFrame | None = None) -> Evidence:
        """Return what `evidence.gather` gives for a span of years or months, with no workspace."""
        span = pd.date_range(pd.Period(str(first)).start_time, pd.Period(str(last)).end_time)
        months = span[span.day == 1]
        lengths = months.year.value_counts().sort_index()
        is_chosen = self.amounts["day"].between(span[0], span[-1])
        major = self.amounts[is_chosen & self.is_major]
        major = major.groupby(["day", "feeder", "start"])[INDICES].sum().assign(maifi=0)
        minutes = major["saidi_minutes"]
        largest = major[minutes > minutes.groupby("day").transform("sum") / 2]
        days, aside = (
            _by_day(rows)
            for rows in (self.amounts[is_chosen & ~self.is_major], largest.reset_index())
        )
        keys = ["feeder", "year"]
        parts = {
            "total": days.groupby(keys).sum(),
            "days": (days > 0).groupby(keys).sum(),
            "squares": (days**2).groupby(keys).sum(),
            "largest": days.groupby(keys).max(),
            "set_aside": aside.groupby(keys).sum(),
        }
        served = pd.concat([self.customers, pd.Series({SYSTEM: self.customers.sum()})])
        every = pd.MultiIndex.from_product(
            [served.index, lengths.index, INDICES], names=[*keys, "index"]
        )
        sums = pd.DataFrame({name: part.stack().reindex(every) for name, part in parts.items()})
        sums = sums.fillna(0).reset_index()
        sums = sums.assign(
            months=sums["year"].map(lengths), customers_served=sums["feeder"].map(served)
        )
        if model is None:
            return evidence.from_sums(sums, list(months.date))
        rows = model.reset_index().melt("feeder", var_name="index", value_name="per_year")
        rows = rows.assign(mean_per_year=rows["per_year"], events=np.nan, dispersion=np.nan)
        return evidence.from_sums(sums, list(months.date), rows, modelled_only=True)

    def workspace(self, folder: Path) -> Workspace:
        ws = Workspace(folder)
        folder.mkdir()
        if self.given_threshold:
            settings = f"[major_events]\nthreshold_minutes = {self.given_threshold!r}\n"
            (folder / "relreport.toml").write_text(settings, encoding="utf-8")
        counts = self.customers.rename("customers_served").rename_axis("feeder").reset_index()
        ws.ingest(counts, self.outages, covers=f"{self.years[0]}..{self.years[-1]}")
        return ws


def _by_day(amounts: pd.DataFrame) -> pd.DataFrame:
    both = pd.concat([amounts, amounts.assign(feeder=SYSTEM)])
    return both.groupby(["feeder", both["day"].dt.year.rename("year"), "day"])[INDICES].sum()


def _outages(path: Path) -> pd.DataFrame:
    rows = pd.read_csv(path)
    start, end = (
        pd.to_datetime(
            rows[f"Date.{side}"] + " " + rows[f"Time.{side}"],
            format="%m/%d/%Y %H:%M:%S",
            errors="coerce",
        )
        for side in ("Out", "In")
    )
    outages = pd.DataFrame(
        {
            "feeder": rows["actual_city_town"],
            "start": start,
            "minutes": (end - start) / pd.Timedelta(minutes=1),
            "customers": rows["Original.Number.Customers.Affected"],
        }
    )
    return outages[(rows["Reason.For.Outage"] != "Intentional") & (outages["minutes"] > 0)].dropna()


def national_grid(data: Path = DATA) -> Utility:
    customers = pd.read_csv(data / "national-grid-towns.csv", index_col="feeder").iloc[:, 0]
    outages = _outages(data / "national-grid-2015-2018.csv")
    return Utility(outages, customers, range(2015, 2019)).part(list(customers.index))


def fitchburg(data: Path = DATA) -> Utility:
    """The towns' customers are not published, so they are shared out as the outages are."""
    outages = _outages(data / "fitchburg-2013-2018.csv")
    counts = outages["feeder"].value_counts()[:_FITCHBURG_TOWNS]
    customers = (counts / counts.sum() * _FITCHBURG_CUSTOMERS).round()
    return Utility(outages, customers, range(2013, 2019)).part(list(customers.index))


def parts_of(utility: Utility, towns: int, seed: int = 0) -> list[Utility]:
    """Deal a utility's towns into smaller utilities of that many towns each."""
    names = np.random.default_rng(seed).permutation(utility.customers.index).tolist()
    return [utility.part(names[at : at + towns]) for at in range(0, len(names) - towns + 1, towns)]
