"""What the stored files say about how a new one is to be read."""

from collections.abc import Sequence
from functools import partial

from relreport.base.names import name_key, phrase
from relreport.domain.reading import Reading
from relreport.intake.context import Known
from relreport.warehouse.deliveries import Delivery
from relreport.warehouse.store import Warehouse


def kept_readings(files: Sequence[Delivery]) -> tuple[Reading, ...]:
    """Return the latest reading of each header whose columns are still chosen as format 1 chose them."""
    latest: dict[tuple[str, ...], Reading] = {}
    for delivery in sorted(files, key=lambda each: each.file_id):
        if not delivery.is_of_single_rows:
            latest[tuple(sorted(map(phrase, delivery.reading.header)))] = delivery.reading
    return tuple(each for each in latest.values() if each.format == 1 or each.keeps_earlier_columns)


def known(warehouse: Warehouse, files: Sequence[Delivery], source: str) -> Known:
    return Known(
        kept_readings=kept_readings(files),
        by_substation=_by_substation(warehouse, files, source),
        attributes=frozenset(phrase(name) for each in files for name in each.reading.attributes),
        has_logs_in_kva=any(each.reading.kva_stands_in for each in files),
        feeders=partial(_feeders, warehouse),
    )


def _by_substation(warehouse: Warehouse, files: Sequence[Delivery], source: str) -> bool | None:
    """An answer decides, else the source's first file with feeders, else any other source that needed it."""
    for effect in warehouse.effects("alike"):
        if effect.get("source") == source:
            return bool(effect["changes"]["reading"]["by_substation"])
    own = [each for each in files if each.source == source and "feeder" in each.reading.columns]
    return any(each.reading.by_substation for each in own or files) or (False if own else None)


def _feeders(warehouse: Warehouse) -> dict[str, bool]:
    names = warehouse.db.run(
        """select feeder, bool_or(feeder_key is not null) from (
            select feeder, feeder_key from outage_rows union all select feeder, feeder_key from customer_rows
        ) where feeder is not null group by feeder order by 2"""
    )
    return {name_key(name): is_feeder for name, is_feeder in names.fetchall()}


def new_codes(warehouse: Warehouse, codes: dict[str, str]) -> dict[str, str]:
    """Return those of a file's codes and names that no other file has paired."""
    paired = dict(warehouse.feeder_codes()) if codes else {}
    return {code: name for code, name in codes.items() if paired.get(code) != name}
