"""Twin experiments: simulate a truth, read it with noisy sensors, and score a filter against it.

twin = make_twin(Experiment("phase", diffusivity=0.01, readings=20), seed=0)
scores = score(twin.truth, estimate(KalmanFilter(twin.model), twin))
scores.totals(twin.timeline.step)["rms"]
"""

from engine.twin.experiment import SCENARIOS, Experiment, Twin, estimate, make_twin
from engine.twin.metrics import METRICS, Scores, score

__all__ = ["METRICS", "SCENARIOS", "Experiment", "Scores", "Twin", "estimate", "make_twin", "score"]
