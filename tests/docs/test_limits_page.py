"""docs/limits.md names every setting with its true default, and docs/operations.md every metric."""

import re

from prometheus_client.parser import text_string_to_metric_families

from service import metrics
from service.limits import Limits
from service.settings import Settings
from tests.support.server import ROOT


def as_value(text):
    text = text.strip("`")
    try:
        return float(text.replace(",", ""))
    except ValueError:
        return {"none": None, "false": False}.get(text, text)


def test_the_tables_match_the_code():
    rows = re.findall(r"(?m)^\| `(DLF_\w+)` \| (.*?) \|", (ROOT / "docs/limits.md").read_text())
    assert {name: as_value(default) for name, default in rows} == {
        f"DLF_{name.upper()}": None if field.default == () else field.default
        for name, field in (Limits.model_fields | Settings.model_fields).items()
        if name != "limits"
    }


def test_every_variable_that_the_code_speaks_of_is_on_the_page():
    def variables(*paths):
        return {name for path in paths for name in re.findall(r"DLF_[A-Z_]+", path.read_text())}

    assert variables(*(ROOT / "service").rglob("*.py")) <= variables(ROOT / "docs/limits.md")


def test_the_metrics_are_those_listed():
    listed = re.findall(
        r"(?m)^\| `(dlf_\w+?)(?:_total)?`", (ROOT / "docs/operations.md").read_text()
    )
    families = text_string_to_metric_families(metrics.exposition().decode())
    assert set(listed) == {family.name for family in families if family.name.startswith("dlf_")}
