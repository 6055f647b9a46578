"""Record this version's database, answers, session file and OpenAPI description.

Run it once, as the last step of a release. The folder of a released version never changes.
"""

import json
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from service import VERSION
from tests.support.api import ok
from tests.support.commands import dlf
from tests.support.histories import lived_reach, lived_ring, portrait
from tests.support.server import Server

METHODS = ("kalman", "dlf", "adaptive")


def record(folder, scratch):
    url = f"sqlite:///{scratch / 'dlf.db'}"

    def new_key(*options):
        return dlf("keys", "create", "--owner", "lab", *options, database_url=url)

    def write(name, content):
        (folder / name).write_text(json.dumps(content, indent=1) + "\n")

    keys = {"read-write": new_key(), "read-only": new_key("--read-only"), "revoked": new_key()}
    dlf("keys", "revoke", keys["revoked"], database_url=url)
    with Server(url, scratch / "server.log") as server:
        client = server.client
        client.headers["Authorization"] = f"Bearer {keys['read-write']}"
        sessions = [
            lived_ring(client, "kalman", id="ring-kalman"),
            lived_ring(client, "dlf", id="ring-dlf"),
            lived_ring(client, "adaptive", id="ring-adaptive", time={"step": 0.05}),
            *(lived_reach(client, method, id=f"reach-{method}") for method in METHODS),
        ]
        # These keys open this sample database and nothing else.
        write("sample-keys.json", keys)
        write("answers.json", {session.id: portrait(client, session.id) for session in sessions})
        write("openapi.json", ok(client.get("/openapi.json")))
        for name in ("ring-dlf", "reach-kalman"):
            write(f"{name}.dlf.json", ok(client.get(f"/v1/sessions/{name}/export")))
    dlf("backup", folder / "database.sqlite", database_url=url)
    with closing(sqlite3.connect(folder / "database.sqlite", isolation_level=None)) as database:
        # That of `adaptive` on a ring takes a megabyte, and the log can rebuild it.
        database.execute("DELETE FROM checkpoints WHERE length(state) > 500000")
        database.execute("VACUUM")
    (folder / "database.sqlite").chmod(0o644)


if __name__ == "__main__":
    target = Path(__file__).parent / VERSION
    with tempfile.TemporaryDirectory() as name:
        draft = Path(name, VERSION)
        draft.mkdir()
        record(draft, Path(name))
        shutil.copytree(draft, target, dirs_exist_ok=True)
    print(f"recorded {target}")
