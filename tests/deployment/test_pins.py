import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.server import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def pins(name):
    return (ROOT / "requirements" / f"{name}.txt").read_text().splitlines()


def wanted(lines):
    for requirement in map(Requirement, lines):
        if requirement.name != PROJECT["name"]:
            yield requirement
            continue
        for extra in requirement.extras:
            yield from wanted(PROJECT["optional-dependencies"][extra])


@pytest.mark.parametrize("name", ["serve", "test", "dev"])
def test_the_pins_satisfy_pyproject(name):
    versions = {}
    for pin in map(Requirement, pins(name)):
        (exact,) = pin.specifier
        assert exact.operator == "=="
        versions.setdefault(pin.name, []).append(exact.version)
    for need in wanted(PROJECT["dependencies"] + PROJECT["optional-dependencies"].get(name, [])):
        found = versions.get(canonicalize_name(need.name))
        assert found, f"{need} is not pinned: run scripts/pin"
        assert all(version in need.specifier for version in found), f"{need}: run scripts/pin"


def test_what_is_served_is_what_is_tested():
    assert set(pins("serve")) <= set(pins("test")) <= set(pins("dev"))
