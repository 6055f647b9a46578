"""Settings, from `DLF_*` variables."""

from pydantic import Field, NonNegativeInt
from pydantic_settings import BaseSettings, SettingsConfigDict

from service.limits import Limits


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="DLF_", frozen=True)

    database_url: str = Field("sqlite:///dlf.db", repr=False)
    cache_bytes: NonNegativeInt = 512 * 2**20
    limits: Limits = Field(default_factory=Limits)
