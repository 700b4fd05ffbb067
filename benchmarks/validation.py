"""A seeded study of validation and calibration: python benchmarks/validation.py [runs]

Histories are simulated from the demo's network, and go through a workspace as any log would.
"""

import logging
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from relreport import Workspace, predict, read_network
from relreport.base.exports import write_csv
from relreport.demo import utility
from relreport.network.model import Network
from relreport.studies.networks import write_tables

INDICES = ["saifi", "saidi_minutes", "maifi"]
MODELS = ["network", "predictions"]


class Study:
    """A workspace with two models: the demo's network, and a table of its predictions."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        tables = utility.network_tables(np.random.default_rng(1))
        self.network = read_network(tables)
        self.predicted = predict(self.network).set_index("feeder")[INDICES]
        inputs = {"counts": utility.customers(self.network), "model": self.predicted.reset_index()}
        write_tables(tables | inputs, folder)
        Workspace(folder / "start").ingest(
            folder / "counts.csv", folder / "model.csv", network=folder
        )

    def with_history(self, truth: Network, years: int, random: np.random.Generator) -> Workspace:
        """Return a fresh copy of the workspace, with a log simulated from `truth`."""
        ws = Workspace(self.folder / "run")
        shutil.rmtree(ws.path, ignore_errors=True)
        shutil.copytree(self.folder / "start", ws.path)
        write_csv(utility.history(truth, years, random), self.folder / "log.csv")
        ws.ingest(
            self.folder / "log.csv",
            covers=f"{utility.FIRST_YEAR}..{utility.FIRST_YEAR + years - 1}",
        )
        return ws

    def false_alarms(self, seed: int) -> dict[str, float]:
        """Validate the true model on 1, 3 or 6 years. Return any false alarm, and coverage."""
        ws = self.with_history(self.network, (1, 3, 6)[seed % 3], np.random.default_rng([1, seed]))
        found = {}
        for model in MODELS:
            rows = ws.validate(model)
            found[f"any alarm, {model}"] = rows["verdict"].str.startswith("too").any()
            found[f"held, {model}"] = rows["observed"].between(rows["low"], rows["high"]).mean()
        return found

    def detections(self, seed: int) -> pd.DataFrame:
        """Halve or double the true rates of four feeders, or of all, and validate.

        Returns whether each model caught the error, for each such feeder with at least 100 outages.
        """
        random, network = np.random.default_rng([2, seed]), self.network
        factors = random.choice([0.5, 2], len(network.feeders))
        if seed % 2:
            factors[random.permutation(len(factors))[4:]] = 1
        each = factors[network.section_feeders[network.components.section]]
        ws = self.with_history(network.scaled(each, each), 6, random)
        rows = pd.concat(map(ws.validate, MODELS), ignore_index=True)
        factor = rows["feeder"].map(dict(zip(network.feeders, factors, strict=True)))
        is_caught = rows["verdict"] == factor.map({2: "too_low", 0.5: "too_high"})
        caught = is_caught.groupby([rows["feeder"], rows["model"]]).any().unstack()
        rows = rows.assign(factor=factor).join(caught, on="feeder")
        chosen = (rows["index"] == "outages") & (rows["observed"] >= 100) & factor.isin([0.5, 2])
        return rows.loc[chosen, ["factor", *MODELS]].assign(wrong=["all", "four"][seed % 2])

    def errors(self, seed: int) -> pd.DataFrame:
        """Return each method's mean absolute error, after three years with hidden factors."""
        random = np.random.default_rng([3, seed])
        truth = utility.with_hidden_factors(self.network, random)
        ws = self.with_history(truth, 3, random)
        ways = {"uncalibrated": self.predicted}
        ways["exact match"] = (
            ws.indices(period="all", scope="normalized").set_index("feeder")[INDICES] / 3
        )
        ways |= {
            f"ours, {model}": ws.calibrate(model).set_index("feeder")[INDICES] for model in MODELS
        }
        real = predict(truth).set_index("feeder")[INDICES]
        return pd.DataFrame({way: (values - real).abs().mean() for way, values in ways.items()}).T


def main(runs: int) -> None:
    logging.getLogger("relreport").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        study = Study(Path(folder))
        print(pd.DataFrame(map(study.false_alarms, range(runs))).mean(), flush=True)
        caught = pd.concat(map(study.detections, range(runs // 5)))
        print(caught.groupby(["wrong", "factor"]).agg(["size", "mean"]), flush=True)
        print(pd.concat(map(study.errors, range(runs // 5))).groupby(level=0).mean())


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 60)
