"""Every limit on what a client may ask. `max_nodes` is set by `DLF_MAX_NODES`, and so on."""

from pydantic import PositiveFloat, PositiveInt
from pydantic_settings import BaseSettings, SettingsConfigDict


class Limits(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="DLF_", frozen=True)

    max_rows: PositiveInt = 500_000
    max_correlated_rows: PositiveInt = 1_000
    max_nodes: PositiveInt = 5_000
    max_expression_length: PositiveInt = 1_000
    max_pseudo_observations: PositiveInt = 10_000
    max_model_changes: PositiveInt = 10_000
    max_answer_values: PositiveInt = 2_000_000
    max_sessions: PositiveInt = 100_000
    # In updates of one covariance entry; see sessions/work.py.
    max_work: PositiveFloat = 5e10
