"""Print spill.csv: a simulated spill, as a logger with two probes would have recorded it.

The river follows the closed-form solution of the advection-dispersion equation for a sudden
release, so the truth at any place and time is known.
"""

import math
import random
from datetime import datetime, timedelta, timezone

RELEASE_TIME = datetime(2025, 6, 17, 6, tzinfo=timezone(timedelta(hours=2)))
RELEASE_POSITION = -2000.0  # m; the weir is at 0
MASS_PER_AREA = 10_000.0  # g/m²: 200 kg in a cross-section of 20 m²
SPEED = 0.45  # m/s
DISPERSION = 15.0  # m²/s
PROBE_STD = 0.05  # mg/L
PROBES = {"Weir": 0.0, "Bridge": 3000.0}


def concentration(position: float, seconds: float) -> float:
    """In mg/L, at a time after the release."""
    spread = 4 * DISPERSION * seconds
    offset = position - RELEASE_POSITION - SPEED * seconds
    return MASS_PER_AREA / math.sqrt(math.pi * spread) * math.exp(-(offset**2) / spread)


def logger_file() -> str:
    noise = random.Random(17)
    lines = [
        "SIMULATED spill: no real river was measured",
        ",".join(["Date", "Time", *(f"{name} (mg/L)" for name in PROBES), "Battery (V)"]),
    ]
    for minutes in range(5, 241, 5):
        values = [
            f"{concentration(position, 60 * minutes) + noise.gauss(0, PROBE_STD):.2f}"
            for position in PROBES.values()
        ]
        if minutes == 130:
            values[0] = "NaN"
        clock = f"{RELEASE_TIME + timedelta(minutes=minutes):%d/%m/%Y,%H:%M}"
        lines.append(",".join([clock, *values, f"{12.8 - minutes / 2000:.2f}"]))
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(logger_file(), end="")
