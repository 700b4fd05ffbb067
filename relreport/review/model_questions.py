"""The questions of which model is the existing system, and whether a table corrects it."""

from collections.abc import Iterator

from relreport.database import Row
from relreport.review.questions import NO_MONTHS, Effect, Question, as_choice, file_effects, id_of
from relreport.warehouse import scenarios
from relreport.warehouse.deliveries import Delivery
from relreport.warehouse.scenarios import NETWORK, UNNAMED
from relreport.warehouse.store import Warehouse


def questions(warehouse: Warehouse, files: dict[int, Delivery]) -> Iterator[Question]:
    if not (stored := scenarios.stored(warehouse)):
        return
    choice = scenarios.choice(warehouse, stored)
    if choice.rivals:
        yield _existing_system(warehouse, choice, files)
    for row in scenarios.possible_proposals(warehouse):
        name = row["file"]
        changes = {"correction": {}, "proposal": {row["file_id"]: {"reading": {"scenario": name}}}}
        effects = file_effects([files[row["file_id"]]], changes)
        effects["proposal"]["scenarios"] = [{"model": name, "is_existing": False}]
        rule = "correction_or_proposal"
        yield Question(
            id_of(rule, row["file_id"]), rule, row, tuple(effects), effects.copy, months=NO_MONTHS
        )


def _existing_system(
    warehouse: Warehouse, choice: scenarios.Choice, files: dict[int, Delivery]
) -> Question:
    models = [choice.taken, *choice.rivals]
    names = [each.name for each in models]
    values = {"models": names, "taken": choice.taken.name}
    effects: dict[str, Effect] = {}
    for number, own in enumerate(names, 1):
        word = as_choice(own)
        word = word if word not in ("", "correction", *effects) else f"{word}_{number}"
        effects[word] = {"scenarios": [{"model": n, "is_existing": n == own} for n in names]}
    tables = [each.name for each in choice.displaced if each.name != NETWORK]
    if choice.taken.name == UNNAMED and tables:
        values["corrected"] = tables[0]
        unnamed = warehouse.db.column(
            "select distinct file_id from prediction_rows where model = ''"
        )
        # Those that came before the named model are not corrections of it.
        query = "select max(file_id) from current_predictions where model = $name"
        since = warehouse.db.value(query, name=tables[0])
        renamed = {n: {"reading": {"scenario": tables[0]}} for n in unnamed if n > since}
        changes: dict[str, dict[int, Row]] = {word: {} for word in effects}
        changes["correction"] = renamed
        by_file = file_effects([files[n] for n in renamed], changes)
        effects = {word: effects.get(word, {}) | each for word, each in by_file.items()}
    # Any table or network comes under these names, so a later one is asked about anew.
    subjects = [(m.name, m.entry if m.name in (NETWORK, UNNAMED) else 0) for m in models]
    return Question(
        id_of("existing_system", sorted(subjects)),
        "existing_system",
        values,
        tuple(effects),
        effects.copy,
        months=NO_MONTHS,
    )
