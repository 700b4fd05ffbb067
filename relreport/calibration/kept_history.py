"""The feeders' history by year, which takes a pass over all rows, kept until the year changes."""

import pandas as pd

from relreport.database import sql
from relreport.warehouse import runner
from relreport.warehouse.store import Warehouse, bulk

_MODELS = ("marts/studied_outages", "marts/yearly_history")


@bulk
def yearly_history(warehouse: Warehouse, scope: str) -> pd.DataFrame:
    """Return `marts/yearly_history` for the feeders and months of the table `studied`."""
    db, versions = warehouse.db, runner.versions(warehouse)
    years = db.rows("select year, list(month order by month) as months from calendar group by year")
    method = [sql.read(model) for model in _MODELS]
    facts = [
        (row["year"], runner.version_of(method, [versions[m] for m in row["months"]]))
        for row in years
    ]
    db.load("year_facts", {"year": "bigint", "facts": "varchar"}, facts)
    db.run(
        """create table if not exists kept_history (facts varchar, selection varchar, feeder varchar,
            year bigint, months bigint, customers_served double, index varchar, total double,
            days bigint, squares double, set_aside double);
        alter table kept_history add column if not exists largest double;
        delete from kept_history where facts not in (select facts from year_facts)"""
    )
    db.build("marts/history_versions", scope=scope)
    missing = db.rows(
        """select first_month, last_month from history_versions anti join kept_history using (facts, selection)
        order by year"""
    )
    largest = db.value(
        "select max(rows) from (select sum(rows) as rows from day_sums group by year(day))"
    )
    size = max(1, runner.ROWS_AT_ONCE // (largest or 1))
    for batch in (missing[at : at + size] for at in range(0, len(missing), size)):
        span = {"first_month": batch[0]["first_month"], "last_month": batch[-1]["last_month"]}
        db.build("marts/studied_outages", scope=scope, **span)
        db.insert("kept_history", "marts/missing_history", scope=scope, **span)
    return db.frame(
        """select * exclude (facts, selection) from kept_history semi join history_versions using (facts, selection)
        order by feeder nulls last, year, index"""
    )
