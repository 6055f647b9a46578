import os
import sys
import sysconfig
import venv

import pytest

from tests.deployment.installed import InstalledServer, assert_complete, assert_serves, run
from tests.support.server import ROOT

pytestmark = pytest.mark.slow


def built_wheel(folder):
    run([sys.executable, "-m", "hatchling", "build", "-d", folder], cwd=ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    """Of a new repository, so that work not yet committed is in it, and what git ignores is not."""
    git = ["git", f"--git-dir={folder}", "-c", "user.name=test", "-c", "user.email=test@localhost"]
    run([*git, "init", "--bare"])
    for command in (["add", "."], ["commit", "--no-gpg-sign", "--message=Everything"]):
        run([*git, f"--work-tree={ROOT}", *command], cwd=ROOT)
    return f"git+{folder.as_uri()}"


@pytest.mark.parametrize("source", [built_wheel, git_url])
def test_an_installed_copy_serves_with_no_set_up(source, tmp_path):
    home, folder = tmp_path / "venv", tmp_path / "elsewhere"
    folder.mkdir()
    # It borrows pip and the dependencies. test_docker.py installs them for real.
    venv.create(home, symlinks=True)
    (site_packages,) = home.glob("lib/python*/site-packages")
    (site_packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    options = ["--no-deps", "--no-build-isolation", "--ignore-installed"]
    run([home / "bin/python", "-m", "pip", "install", *options, source(tmp_path / "source")])

    assert_complete(home)
    # Compiling the kernels is slow, and test_docker.py does it.
    environment = {"PATH": os.defpath, "NUMBA_DISABLE_JIT": "1"}
    with InstalledServer([home / "bin/dlf", "serve"], folder, environment) as service:
        assert_serves(service.client)
    assert (folder / "dlf.db").exists()
