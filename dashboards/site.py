"""Writing the site: its pages, its scripts and its data."""

import json
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

import jinja2

from relreport import __version__
from relreport.base import disk
from relreport.base.exports import records
from relreport.base.languages import LANGUAGES
from relreport.dashboards import extras, history, ledger, marts, model, restated, wording
from relreport.dashboards.periods import Period, periods
from relreport.dashboards.shards import Shards
from relreport.dashboards.theme import THEME, stylesheet
from relreport.database import Row, sql
from relreport.history import indices, recorded
from relreport.review import answers
from relreport.warehouse.store import Warehouse, bulk

PAGES = ("index", "feeders", "feeder", "causes", "events", "model", "planning", "data")


@bulk
def publish(warehouse: Warehouse) -> Path:
    """Write a new site, put it in the old one's place in one step, and return its first page."""
    site = warehouse.root / "site"
    with disk.replacing_folder(site) as folder:
        shards = Shards(warehouse.db, folder / "data", site / "data")
        chosen = periods(warehouse)
        about = _about(warehouse, chosen)
        if chosen:
            about |= history.write(warehouse, shards, chosen)
            about["has_model"] = model.write(warehouse, shards, about["buckets"])
            marts.write(warehouse, shards, chosen, about["momentaries_from"])
            shards.is_stale("list", warehouse.now())
            shards.write(
                "feeder",
                f"select null as shard, 'list' as part, * from ({sql.read('site/feeders')})",
            )
        asked = answers.open_questions(warehouse)
        about["questions"] = ledger.worded(asked)
        ledger.write(warehouse, shards, asked)
        restated.write(warehouse, shards)
        about["shards"] = shards.finish()
        text = json.dumps({"site": about, "theme": THEME}, default=str, separators=(",", ":"))
        (shards.folder / "site.js").write_text(f"window.relreport = {text};\n", encoding="utf-8")
        marts.gather(shards.folder, folder / "marts")
        extras.write(warehouse, folder)
        _write_pages(warehouse, folder)
    return site / "index.html"


def _about(warehouse: Warehouse, chosen: list[Period]) -> Row:
    """Return what every page needs before it loads any rows: `relreport.site` in the scripts."""
    db, settings, rules = warehouse.db, warehouse.settings, warehouse.rules
    return {
        **settings.model_dump(include={"name", "language", "currency", "generated"}),
        **rules.model_dump(include={"headline", "planned_weight", "year_starts_in_month"}),
        "rules": rules.name,
        "version": __version__,
        "published_at": warehouse.now(),
        "last_outage": db.value("select max(day) from day_sums"),
        "last_arrival": db.value("select max(arrived_at) from files where kind = 'outages'"),
        "sources": db.column(
            "select name from files where kind = 'outages' order by position desc limit 4"
        ),
        "unsettled": dict(
            db.run("select state, count(*) from current_set_aside group by 1").fetchall()
        ),
        "lead": wording.leading_index(rules),
        "months": db.rows(
            """select strftime(month, '%Y-%m') as month, year::varchar as year, is_covered, is_partial,
            has_totals, month in (select month from day_sums where rows_without_customers > 0) as is_in_kva
            from calendar where $has_log order by 1""",
            has_log=bool(chosen),
        ),
        "periods": {
            period.period: {
                **{key: getattr(period, key) for key in ("kind", "part", "before")},
                "first": f"{period.first_month:%Y-%m}",
                "last": f"{period.last_month:%Y-%m}",
            }
            for period in chosen
            if period.kind != "ytd"
        },
        "closed": sorted({entry["months"] for entry in warehouse.entries("close")}),
        "zones": [],
        "words": {language: wording.wording(language, rules) for language in LANGUAGES},
    }


def _write_pages(warehouse: Warehouse, folder: Path) -> None:
    package = files("relreport.dashboards")
    plotly = find_spec("plotly")  # only its script is needed, and importing it is slow
    assert plotly is not None and plotly.origin is not None
    script = Path(plotly.origin).parent / "package_data" / "plotly.min.js"
    for asset in (*package.joinpath("static").iterdir(), script):
        (folder / asset.name).write_bytes(asset.read_bytes())
    (folder / "theme.css").write_text(stylesheet(), encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(package.joinpath("templates/page.html").read_text("utf-8"))
    words = wording.SiteWords(warehouse.settings.language, warehouse.rules)
    shared = {"settings": warehouse.settings, "texts": words.texts}
    summary = _summary(warehouse, words)
    for page in PAGES:
        text = template.render(shared, page=page, summary=summary)
        (folder / f"{page}.html").write_text(text, encoding="utf-8")


def _summary(warehouse: Warehouse, words: wording.SiteWords) -> str:
    """Return the latest figures in a sentence, for link previews and browsers without scripts."""
    if (latest := indices.latest_twelve(warehouse)) is None:
        return words("page.no_outages")
    (row,) = records(indices.sums(warehouse, "system", [latest], "reportable"))
    offered = (wording.leading_index(warehouse.rules), "saidi_minutes")
    if recorded.momentaries_from(warehouse) is None:
        row["maifi"] = row["maifi"] or None
    index = next((each for each in offered if row[each] is not None), "customer_minutes")
    sentence = words(
        "overview.uncounted" if index == "customer_minutes" else "overview.answer",
        when=words("when.span", span=words.months(latest.first_month, latest.last_month)),
        where="",
        index=words.name(index),
        value=f"{words.value(index, row[index])} {words.unit(index)}".strip(),
    )
    return f"{sentence}. {words.scope('reportable')}"
