"""Sessions that have been through everything that a session can, and ways to compare them."""

import numpy as np

from tests.support.api import REACH, RING, Session, ok


def lived_ring(client, method="dlf", **changes):
    """Late, correlated, wild and retracted readings, and model changes past and future."""
    chosen = {"method": method, "outlier_threshold": 8.0, "max_batches": None, "max_count": 12}
    session = Session(client, RING, filter=chosen, domain={"nodes": 16}, **changes)
    random = np.random.default_rng(5)
    for time in (0.1, 1 / 3, 0.7, 0.2):
        places = random.uniform(0, 1, 4)
        values = np.exp(-50 * ((places - time) % 1 - 0.5) ** 2) + random.normal(0, 0.02, 4)
        session.send(
            [{"time": time, "position": x, "value": v} for x, v in zip(places, values, strict=True)]
        )
    session.send([{"time": 0.5, "position": 0.3, "value": 90.0, "sensor": "Zürich ☃"}])
    rows = [{"time": 0.6, "position": 0.1 * k, "value": 0.5} for k in range(5)]
    covariance = 0.01 * 0.8 ** np.abs(np.subtract.outer(range(5), range(5)))
    correlated = session.send(rows, covariance=covariance.tolist())["observations"]
    for retracted in (correlated[0], correlated[2]):
        ok(client.delete(f"{session.path}/observations/{retracted['id']}"))
    for change in ({"time": 0.75, "velocity": "0.5+0.1*sin(2*pi*x)"}, {"time": 0.4, "decay": 0.1}):
        ok(client.post(f"{session.path}/model-changes", json=change))
    last = session.send([{"time": 0.9, "position": 0.5, "value": 0.1}])["observations"][0]
    ok(client.delete(f"{session.path}/observations/{last['id']}"))
    return session


def lived_reach(client, method="kalman", **changes):
    session = Session(client, REACH, filter={"method": method}, domain={"nodes": 21}, **changes)
    session.send(
        [
            {"time": f"2024-05-01T0{hour}:{minute}+02:00", "sensor": "weir", "value": value}
            for hour, minute, value in (
                (2, "10:00", 0.5),
                (2, "31:07.25", 6.0),
                (3, "00:00", 9.0),
                (3, "30:00", 2.0),
                (5, "00:00", 0.1),
            )
        ]
    )
    change = {"time": "2024-05-01T02:00:00Z", "velocity": 0.7, "diffusivity": 25}
    ok(client.post(f"{session.path}/model-changes", json=change))
    return session


def portrait(client, session_id):
    """What a user can see of a session."""
    path = f"/v1/sessions/{session_id}"
    settings = ok(client.get(path))
    start = settings["time"]["start"]
    past, ahead = ("2024-05-01T01:00:00Z", "2024-05-01T04:00:00Z") if start else (0.35, 0.8)
    return {
        "session": settings,
        "observations": ok(client.get(f"{path}/observations")),
        "model_changes": ok(client.get(f"{path}/model-changes")),
        "now": ok(client.get(f"{path}/estimate")),
        "past": ok(client.get(f"{path}/estimate", params={"time": past})),
        "ahead": ok(client.get(f"{path}/estimate", params={"time": ahead})),
    }


def assert_holds(found, expected, tolerance=1e-9, where=""):
    """Everything in `expected` is in `found`, which may have further fields."""
    if isinstance(expected, dict):
        for name, value in expected.items():
            assert name in found, f"{where}/{name}"
            assert_holds(found[name], value, tolerance, f"{where}/{name}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for index, value in enumerate(expected):
            assert_holds(found[index], value, tolerance, f"{where}/{index}")
    elif isinstance(expected, float):
        assert abs(found - expected) <= tolerance * max(1, abs(expected)), where
    else:
        assert found == expected, where
