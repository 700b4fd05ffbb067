"""A validation as JUnit XML, for tools that show test results."""

import re
from xml.etree import ElementTree

import pandas as pd

from relreport.base.exports import records
from relreport.calibration.compare import contradicted

_FIGURES = ("predicted", "observed", "low", "high", "p_value", "latest_ratio", "latest_p_value")


def junit_xml(comparison: pd.DataFrame) -> bytes:
    verdicts = comparison["verdict"]
    counts = {"tests": len(verdicts), "failures": len(contradicted(comparison)), "errors": 0}
    counts["skipped"] = (verdicts == "not_enough_history").sum()
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root, "testsuite", {k: str(v) for k, v in counts.items()}, name="relreport validate"
    )
    for row in records(comparison):
        feeder = re.sub("[\x00-\x1f\ufffe\uffff]", " ", row["feeder"])  # XML cannot hold these
        case = ElementTree.SubElement(suite, "testcase", classname=feeder, name=row["index"])
        if row["verdict"] != "consistent":
            figures = [f"{key} {row[key]:.4g}" for key in _FIGURES if row[key] is not None]
            outcome = "skipped" if row["verdict"] == "not_enough_history" else "failure"
            ElementTree.SubElement(case, outcome, message=f"{row['verdict']}: {', '.join(figures)}")
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))
