"""`adaptive` against `kalman` at the times of the readings: python -m benchmarks.twins"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.evaluation.scores import rms, share_within_two_sigma
from engine.adaptive import AdaptiveFilter
from engine.kalman import KalmanFilter
from engine.model import Model, Spread
from engine.twin import SCENARIOS, Experiment, estimate, make_twin


def without(model: Model, withheld: list[str]) -> Model:
    if "noise" in withheld:
        model = replace(model, forcing_noise=Spread(), velocity_noise=Spread())
    if "diffusivity" in withheld:
        model = replace(model, flow=replace(model.flow, diffusivity=0.0))
    return model


def scores(scenario: str, withheld: list[str], seed: int) -> list[float]:
    """RMS errors of `adaptive` and of `kalman` in each scheme; and `adaptive`'s share within 2σ."""
    upwind = make_twin(Experiment(scenario, scheme="upwind"), seed)
    sharp = make_twin(Experiment(scenario, scheme="high-order"), seed)
    ours = estimate(AdaptiveFilter(without(sharp.model, withheld)), sharp)
    misses = [ours.mean - sharp.truth]
    misses += [estimate(KalmanFilter(t.model), t).mean - t.truth for t in (upwind, sharp)]
    first = sharp.observed.argmax()
    within = share_within_two_sigma(misses[0][first:], ours.variance[first:])
    return [*(rms(miss[sharp.observed]) for miss in misses), within]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.twins")
    parser.add_argument("--runs", type=int, default=50)
    parser.add_argument(
        "--withhold", nargs="+", choices=["noise", "diffusivity"], default=[], help="from adaptive"
    )
    options = parser.parse_args()
    print("| Scenario | Over `kalman`, `upwind` | Over `kalman`, `high-order` | Share within 2σ |")
    print("|---|---|---|---|")
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        for scenario in SCENARIOS:
            found = list(pool.map(partial(scores, scenario, options.withhold), range(options.runs)))
            ours, upwind, sharp, within = np.mean(found, axis=0)
            print(f"| `{scenario}` | {ours / upwind:.3f} | {ours / sharp:.3f} | {within:.3f} |")


if __name__ == "__main__":
    main()
