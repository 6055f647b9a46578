import os
import random
import signal
import time

import pytest

from tests.faults.load import Load
from tests.support.server import Server

# scripts/soak sets it to 100.
KILLS = int(os.environ.get("TEST_KILLS", "3"))


@pytest.mark.slow
def test_kill_9_during_concurrent_ingest_loses_nothing(database_url, client, tmp_path):
    moments = random.Random(9)
    with Server(database_url, tmp_path / "server.log") as victim:
        load = Load(victim.client, client)
        for _ in range(KILLS):
            with load.running(victim.url):
                time.sleep(moments.uniform(0, 0.4))
                victim.stop(signal.SIGKILL)
            victim.start()
            load.audit(victim.client)
        assert set(load.statuses) == {200, None}
        load.settle(victim.client)
    acknowledged, unanswered = load.statuses.count(200), load.statuses.count(None)
    print(f"{KILLS} kills: {acknowledged} deliveries acknowledged, {unanswered} unanswered")
