"""Stream a file of time,position,value rows to the service day by day, then forecast a day.

python examples/stream_file.py session.json readings.csv [--url http://127.0.0.1:8000]
"""

import argparse
import csv
import json
import os
from itertools import groupby
from pathlib import Path
from typing import Any

import httpx

DAY = 86_400


def answer(response: httpx.Response) -> Any:
    if response.is_error:
        raise SystemExit(response.json()["detail"])
    return response.json()


def stream(client: httpx.Client, settings: Any, readings: list[dict[str, float]]) -> None:
    session = f"/v1/sessions/{answer(client.post('/v1/sessions', json=settings))['id']}"
    print(f"made {session}")
    readings.sort(key=lambda reading: reading["time"])
    for day, batch in groupby(readings, key=lambda reading: reading["time"] // DAY):
        receipt = answer(client.post(f"{session}/observations", json={"observations": list(batch)}))
        misses = [row["innovation"] for row in receipt["observations"]]
        rms = (sum(miss**2 for miss in misses) / len(misses)) ** 0.5
        print(f"day {day:g}: {len(misses)} readings, {rms:.3g} RMS from their forecast")

    ahead = {"until": readings[-1]["time"] + DAY, "every": DAY}
    forecast = answer(client.get(f"{session}/forecast", params=ahead))
    print(f"forecast for time {forecast['times'][0]:.10g}\nposition,mean,std")
    columns = forecast["positions"], forecast["mean"][0], forecast["variance"][0]
    for position, mean, variance in zip(*columns, strict=True):
        print(f"{position:.8g},{mean:.4g},{variance**0.5:.4g}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("settings", type=Path, help="the session, as JSON")
    parser.add_argument("readings", type=Path, help="CSV, with time in seconds")
    parser.add_argument("--url", default="http://127.0.0.1:8000")
    options = parser.parse_args()
    with options.readings.open(newline="") as file:
        readings = [{name: float(row[name]) for name in row} for row in csv.DictReader(file)]
    key = os.environ.get("DLF_API_KEY")
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    with httpx.Client(base_url=options.url, headers=headers, timeout=60) as client:
        stream(client, json.loads(options.settings.read_text()), readings)


if __name__ == "__main__":
    main()
