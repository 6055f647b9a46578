import signal

import httpx
import numpy as np
import pytest

from tests.support.api import ok
from tests.support.demo import finished_demo

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.slow


def test_the_demo_shows_true_errors_and_leaves_nothing_behind(visit, tmp_path):
    users = {"DLF_DATABASE_URL": f"sqlite:///{tmp_path}/mine.db", "DLF_MAX_NODES": "5"}
    with (
        finished_demo(tmp_path, **users) as demo,
        httpx.Client(base_url=demo.url, trust_env=False, timeout=60) as client,
    ):
        assert "simulated" in demo.output
        for case in ok(client.get("/page/demo.json"))["cases"]:
            frames = case["frames"]
            assert list(case["sessions"]) == ["kalman", "dlf", "adaptive"]
            path, start = f"/v1/sessions/{case['sessions']['kalman']}", frames[0]["time"]
            every = 600 if isinstance(start, str) else start
            series = ok(client.get(f"{path}/series", params={"start": start, "every": every}))
            errors = np.array(series["mean"]) - [frame["truth"] for frame in frames]
            rms = frames[-1]["scores"]["kalman"]["rms"]
            assert rms == pytest.approx(np.sqrt(np.mean(errors**2)), abs=1e-5)
            assert f"{rms:.4f}" in demo.output

        page = visit(demo.url)
        expect(page.get_by_text("Simulated data")).to_be_visible()
        expect(page.get_by_role("img", name="against the truth")).to_have_count(6)
        page.get_by_role("slider", name="River spill").press("Home")
        expect(page.get_by_text("1 May 2024, 06:10")).to_be_visible()
        page.close()

        demo.process.send_signal(signal.SIGINT)
        assert demo.process.wait(60) == 0
        assert demo.process.stdout.read() == ""
    assert list(tmp_path.iterdir()) == []
