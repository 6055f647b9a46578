"""Readings, going in and coming out."""

from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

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
    Text,
    Time,
    TimeOut,
)

# A body full of bad rows must not become as many error objects.
_FAIL_FAST = Field(fail_fast=True)
_Matrix = Annotated[list[Annotated[list[Number], _FAIL_FAST]], _FAIL_FAST]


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

    observations: Annotated[list[ObservationIn], _FAIL_FAST]
    covariance: _Matrix | None = Field(
        None, description="Correlated errors, for readings that all share one time."
    )

    @property
    def notes(self) -> list[str]:
        return []


class FileDelivery(Delivery):
    remarks: list[str]

    @property
    def notes(self) -> list[str]:
        return self.remarks


_Name = Annotated[Text, Field(min_length=1)]
_AnyCase = BeforeValidator(lambda word: word.lower() if isinstance(word, str) else word)
_NumericTime = Literal["unix", "unix_ms", "excel", "seconds", "minutes", "hours", "days"]


class FileOptions(Parameters):
    """What a file leaves unsaid."""

    position: Number | None = None
    sensor: SensorName | None = None
    std: Positive | None = None
    time_column: _Name | None = None
    value_column: _Name | None = None
    position_column: _Name | None = None
    sensor_column: _Name | None = None
    std_column: _Name | None = None
    timezone: _Name | None = None
    date_order: Annotated[Literal["dmy", "mdy", "ymd"], _AnyCase] | None = None
    numeric_time: _NumericTime | None = None
    start: QueryTime | None = None
    end: QueryTime | None = None
    missing: list[Text] = Field([], max_length=100)
    below_limit: Literal["missing", "zero", "half", "limit"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: _Name | None = None

    def column_names(self) -> list[str]:
        return [name for field, name in self if field.endswith("_column") and name]


class RowReceipt(BaseModel):
    id: int | None
    status: Literal["assimilated", "duplicate", "missing", "outlier"]
    innovation: float | None = Field(description="The value less its forecast.")
    innovation_std: float | None


class Receipt(BaseModel):
    revision: int
    observations: list[RowReceipt]
    estimate: Estimate
    notes: list[str] = Field([], description="What was inferred about a file, or left out of it.")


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
    end: QueryTime | None = Field(None, description="Inclusive.", examples=[0.05])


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
