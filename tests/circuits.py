"""OpenDSS for the tests: as an oracle, and in this process, which saves a second a script."""

import json
from importlib import import_module
from pathlib import Path

import pytest
from support import ROOT

from relreport.network.opendss import child

CIRCUITS = ROOT / "tests/cases/opendss"


def new_opendss():
    import opendssdirect

    dss = opendssdirect.NewContext()
    dss.Basic.AllowChangeDir(False)
    return dss


def relcalc(*scripts):
    """Return each energy meter's SAIFI and SAIDI [min], by OpenDSS's RelCalc."""
    dss = new_opendss()
    for script in scripts:
        dss.Text.Command(f'Redirect "{Path(script).resolve()}"')
    for command in ("Set maxiterations=100 controlmode=off", "Solve", "RelCalc"):
        dss.Text.Command(command)
    return {meter.Name(): (meter.SAIFI(), 60 * meter.SAIDI()) for meter in dss.Meters}


@pytest.fixture(autouse=True)
def opendss_in_this_process(request, monkeypatch):
    """Applies to each module that imports it. Parametrize it with False to start real children."""

    def ask(module, script, asked, _seconds):
        work = import_module(f"relreport.network.opendss.{module}").work
        answer = child.answer_of(work, new_opendss(), script, json.loads(json.dumps(asked)))
        return json.loads(json.dumps(answer))

    if getattr(request, "param", True):
        monkeypatch.setattr(child, "_ask_child", ask)
