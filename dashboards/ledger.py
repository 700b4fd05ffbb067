"""The site's rows about the data itself: files, findings and questions."""

import pandas as pd

from relreport.base.languages import LANGUAGES
from relreport.base.messages import in_each_language
from relreport.dashboards.shards import Shards
from relreport.database import Row
from relreport.review import answers
from relreport.review.questions import Question
from relreport.warehouse import findings, upkeep
from relreport.warehouse.store import Warehouse

MOST_LISTED = 5000  # rejected and open rows
MOST_QUESTIONS = 200


def write(warehouse: Warehouse, shards: Shards, asked: list[Question]) -> None:
    if shards.is_stale("ledger", warehouse.state()):
        _write_files(warehouse, shards, answers.settled_warnings(warehouse, asked))


def _write_files(warehouse: Warehouse, shards: Shards, settled: list[str]) -> None:
    files = upkeep.file_list(warehouse)
    shards.write_frame("files", "ledger", files.assign(arrived_at=files["arrived_at"].astype(str)))
    shards.write(
        "coverage",
        """select null as shard, 'ledger' as part, source, strftime(month, '%Y-%m') as month,
            bool_or(is_complete) as is_complete
        from coverage group by all""",
    )
    warehouse.db.build("site/site_findings", settled=settled)
    shards.write(
        "findings",
        """select null as shard, 'ledger' as part, file, state, rule, month, count(*) as rows,
            min(line, 5) as lines, sum(saidi_minutes) as saidi_minutes
        from site_findings group by all""",
    )
    shards.write(
        "unsettled",
        f"""select null as shard, 'ledger' as part, file, line, state, rule, column_name, month
        from site_findings where state != 'warning' order by position desc, line limit {MOST_LISTED}""",
    )
    notes = [
        (file, note.rule, *in_each_language(note.text()).values())
        for _, file, note in findings.notes(warehouse)
        if note.is_remark
    ]
    shards.write_frame("notes", "ledger", pd.DataFrame(notes, columns=["file", "rule", *LANGUAGES]))


def worded(asked: list[Question]) -> list[Row]:
    """Return the largest open questions, worded in each language."""
    return [
        {name: value for name, value in each.items() if name != "values"}
        | {language: answers.in_words(each, language) for language in LANGUAGES}
        for each in map(Question.as_data, asked[:MOST_QUESTIONS])
    ]
