"""The question of which model is the existing system."""

from collections.abc import Iterator

from relreport.review.questions import NO_MONTHS, Effect, Question, as_choice, id_of
from relreport.warehouse import scenarios
from relreport.warehouse.store import Warehouse


def questions(warehouse: Warehouse) -> Iterator[Question]:
    if not (stored := scenarios.stored(warehouse)):
        return
    taken, rivals = scenarios.choice(stored)
    names = [each.name for each in (taken, *rivals)]
    by_choice: dict[str, str] = {}
    for number, name in enumerate(names, 1):
        choice = as_choice(name)
        by_choice[choice if choice and choice not in by_choice else f"{choice}_{number}"] = name
    effects: dict[str, Effect] = {
        choice: {"scenarios": [{"model": name, "is_existing": name == own} for name in names]}
        for choice, own in by_choice.items()
    }
    if rivals:
        yield Question(
            id_of("existing_system", sorted(names)),
            "existing_system",
            {"models": names, "taken": taken.name},
            tuple(by_choice),
            effects.copy,
            months=NO_MONTHS,
        )
