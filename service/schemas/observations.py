"""Readings, going in and coming out."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from service.schemas.answers import Estimate
from service.schemas.common import (
    Body,
    Number,
    PageSize,
    Parameters,
    Positive,
    QueryTime,
    RowId,
    SensorName,
    Time,
    TimeOut,
)


class ObservationIn(Body):
    time: Time
    position: Number | None = Field(None, description="A known `sensor` can replace it.")
    value: Number | None = Field(description="Null is a gap.")
    std: Positive | None = None
    sensor: SensorName | None = None


class Delivery(Body):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"observations": [{"time": 0.05, "position": 0.43, "value": 0.81}]}]
        }
    )

    observations: list[ObservationIn]
    covariance: list[list[Number]] | None = Field(
        None, description="Correlated errors, for readings that all share one time."
    )


class RowReceipt(BaseModel):
    id: int | None
    status: Literal["assimilated", "duplicate", "missing", "outlier"]
    innovation: float | None = Field(description="The value less its forecast.")
    innovation_std: float | None


class Receipt(BaseModel):
    revision: int
    observations: list[RowReceipt]
    estimate: Estimate


class ObservationOut(BaseModel):
    id: int
    time: TimeOut
    position: float
    value: float
    std: float
    sensor: str | None
    status: Literal["assimilated", "outlier"]
    innovation: float
    innovation_std: float


class Selection(Parameters):
    sensor: SensorName | None = None
    start: QueryTime | None = None
    end: QueryTime | None = Field(None, description="Inclusive.")


class ObservationPageQuery(Selection):
    limit: PageSize = 1000
    cursor: RowId | None = Field(None, description="The `next_cursor` of the page before.")


class ObservationPage(BaseModel):
    revision: int
    observations: list[ObservationOut]
    next_cursor: int | None


class Retraction(BaseModel):
    revision: int
    retracted: int
