"""The manual's pages, and a shell that runs their examples against a test server."""

import os
import re
import shlex
import subprocess
import sys

from tests.support.server import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"
ADDRESS = "http://127.0.0.1:8000"

_FENCED = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
_END = "--- end of example ---"
_PRELUDE = f"""
set -eo pipefail
curl() {{ command curl --silent --show-error --fail-with-body --noproxy '*' "$@"; }}
python() {{ {shlex.quote(sys.executable)} "$@"; }}
python3() {{ python "$@"; }}
dlf() {{ python -m service "$@"; }}
"""


def prose(page):
    return _FENCED.sub("", page.read_text(encoding="utf-8"))


def examples(page):
    """Each `sh` block that talks to the service, with the `text` block that follows it, if any."""
    blocks = [
        (language, re.sub(rf"(?m)^{indent}", "", code))
        for indent, language, code in _FENCED.findall(page.read_text(encoding="utf-8"))
    ]
    return [
        (code, after if next_language == "text" else None)
        for (language, code), (next_language, after) in zip(
            blocks, [*blocks[1:], ("", "")], strict=False
        )
        if language == "sh" and (ADDRESS in code or "dlf push" in code)
    ]


def run_examples(codes, url, folder):
    """What each printed. One shell runs them all, so a variable lasts to the end of its page."""
    (folder / "examples").symlink_to(ROOT / "examples")
    script = "".join(f"{code.replace(ADDRESS, url)}\necho '{_END}'\n" for code in codes)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("DLF_")}
    done = subprocess.run(
        ["bash", "-c", _PRELUDE + script],
        cwd=folder,
        env=environment | {"DLF_URL": url, "PYTHONPATH": str(ROOT), "NO_PROXY": "127.0.0.1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        timeout=600,
    )
    *printed, rest = done.stdout.split(_END + "\n")
    assert done.returncode == 0, f"this example failed:\n{codes[len(printed)]}\n{rest[-2000:]}"
    return printed


def shows(printed, quoted):
    """Whether the output is as a page quotes it: … stands for anything, and spaces are free."""
    rest = "".join(printed.split())
    for piece in "".join(quoted.split()).split("…"):
        at = rest.find(piece)
        if at < 0:
            return False
        rest = rest[at + len(piece) :]
    return True


def run_page(page, url, folder):
    """What each example printed, once that is found to be what the page quotes."""
    codes, quotes = zip(*examples(page), strict=True)
    outputs = run_examples(codes, url, folder)
    for code, quoted, printed in zip(codes, quotes, outputs, strict=True):
        assert quoted is None or shows(printed, quoted), f"{code}\nprints\n{printed[-2000:]}"
    return outputs
