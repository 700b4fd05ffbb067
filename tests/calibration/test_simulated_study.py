"""A few runs of the study in benchmarks/validation.py."""

import runpy

import pandas as pd
import pytest
from support import ROOT

pytestmark = pytest.mark.slow
STUDY = runpy.run_path(str(ROOT / "benchmarks/validation.py"))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return STUDY["Study"](tmp_path_factory.mktemp("study"))


def test_the_true_model_raises_no_alarm(study):
    runs = pd.DataFrame(map(study.false_alarms, range(3)))
    assert not runs.filter(like="alarm").any(axis=None)
    assert runs.filter(like="held").mean().between(0.85, 0.99).all()


def test_rates_that_are_wrong_twofold_are_caught(study):
    caught = pd.concat(map(study.detections, range(2)))["network"]
    assert len(caught) >= 15
    assert caught.mean() >= 0.9


def test_calibration_comes_closer_than_an_exact_match_or_none(study):
    errors = pd.concat(map(study.errors, range(2))).groupby(level=0).mean()
    for model in STUDY["MODELS"]:
        assert (errors.loc[f"ours, {model}"] < errors.loc["uncalibrated"]).all()
    assert (errors.loc["ours, network"] / errors.loc["exact match"]).mean() <= 0.75
