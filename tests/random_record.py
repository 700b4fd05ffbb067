"""A seeded, untidy life of a workspace: small overlapping files, bad and open rows, fixes and posts."""

import random
from contextlib import suppress

from support import HEADER, filler, log, row, write

from relreport import InputError


def live(ws, seed, turns, styles=(None,)):
    chance = random.Random(seed)

    def rows(count):
        return [
            row(
                chance.choice([1, 2, 3, 4, 5, ""]),
                chance.choice([2, 3, 9, 28]),
                chance.choice([30, 60, 60, 90, None]),
                chance.choice([10, 10, 10, 20, "?"]),
                chance.choice(["F1", "F1", "F2"]),
                chance.choice(["2025-03", "2025-03", "2025-04"]),
            )
            for _ in range(count)
        ]

    stored = rows(4)
    ws.init(customers=1000)
    for turn in range(turns):
        name, step = f"{turn}.csv", chance.choice("LLLLLFPPCRR" if turn > 1 else "L")
        with suppress(InputError):
            if step == "L":
                stored = chance.sample(stored, max(0, len(stored) - chance.randrange(3))) + rows(2)
                options = chance.choice(
                    [
                        {},
                        {},
                        {},
                        {},
                        {"replace": True},
                        {"source": "b"},
                        {"covers": "2025-03..2025-04"},
                        {"supersedes": "0.csv"},
                    ]
                )
                options |= {"style": style} if (style := chance.choice(styles)) else {}
                ws.ingest(log(name, *stored, *filler(4 * "".join(stored).count("?"))), **options)
            elif step == "F":
                listed = ws.quality().query("row_state != 'warning'")
                listed.assign(customers_affected="7", duration_minutes="45", end=None).to_csv(
                    name, index=False
                )
                ws.ingest(name)
            elif step == "P":
                posted = [
                    f"{each.replace('?', '5')},{chance.choice(['a', 'b', ''])},posted"
                    for each in rows(1)
                ]
                ws.ingest(log(name, *posted, header=f"{HEADER},row_id,row_state"))
            elif step == "C":
                month = chance.choice(["", "2025-04"])
                ws.ingest(
                    write(
                        name,
                        f"feeder,month,customers\nF1,{month},{chance.choice([500, 600])}\nF2,{month},400",
                    )
                )
            else:
                ws.retract(chance.randrange(1, turn))
