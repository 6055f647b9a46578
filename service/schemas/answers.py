"""Questions about the field, and their answers."""

from typing import Literal

from pydantic import BaseModel, Field

from service.schemas.common import Number, Parameters, Positive, QueryPlace, QueryTime, TimeOut

Format = Literal["json", "csv", "netcdf"]

_SMOOTHED = "Use later readings too. A `dlf` session smooths on its real readings alone."


class FieldQuery(Parameters):
    position: list[QueryPlace] = Field(
        [], description="Positions or sensor names; may be repeated. By default, the nodes."
    )
    format: Format | None = Field(None, description="By default, from the Accept header.")


class EstimateQuery(FieldQuery):
    time: QueryTime | None = Field(None, description="By default, the latest observation's.")
    smoothed: bool = Field(False, description=_SMOOTHED)


class SeriesQuery(FieldQuery):
    start: QueryTime | None = Field(None, description="By default, the session's.")
    end: QueryTime | None = Field(None, description="Inclusive. By default, the latest reading's.")
    every: Positive | None = Field(None, description="By default, the step.")
    smoothed: bool = Field(False, description=_SMOOTHED)


class ForecastQuery(FieldQuery):
    until: QueryTime = Field(examples=[0.5])
    every: Positive | None = Field(None, description="By default, the step.")
    likelihood: bool = Field(True, description="False: the model alone, no pseudo-observations.")


class TimeQuery(Parameters):
    time: QueryTime | None = Field(None, description="By default, the latest observation's.")


class ArrivalQuery(Parameters):
    position: QueryPlace = Field(description="A position or a sensor name.", examples=["0.3"])
    threshold: Number = Field(examples=[0.2])
    start: QueryTime | None = Field(None, description="By default, the session's.")
    until: QueryTime = Field(examples=[0.5])
    unseen_inflow: bool = Field(
        False, description="Let inflow that no reading informs vary, not stay at its mean."
    )


class Estimate(BaseModel):
    time: TimeOut
    revision: int
    forecast: bool = Field(description="Whether the time is after the latest observation.")
    positions: list[float]
    mean: list[float]
    variance: list[float] = Field(description="Of the field, without instrument noise.")
    note: str | None = None


class Series(BaseModel):
    times: list[TimeOut]
    revision: int
    positions: list[float]
    mean: list[list[float]] = Field(description="A row for each time.")
    variance: list[list[float]]
    note: str | None = None


class Origin(BaseModel):
    time: TimeOut
    position: float


class PseudoObservation(BaseModel):
    position: float
    value: float
    variance: float
    origin: Origin


class PseudoObservationList(BaseModel):
    time: TimeOut
    revision: int
    pseudo_observations: list[PseudoObservation]


class TimeQuantiles(BaseModel):
    p05: TimeOut
    p50: TimeOut
    p95: TimeOut


class ValueQuantiles(BaseModel):
    p05: float
    p50: float
    p95: float


class ArrivalOut(BaseModel):
    """The quantiles hold given that the threshold is passed, and are null if it never is."""

    revision: int
    position: float
    threshold: float
    start: TimeOut
    until: TimeOut
    probability: float
    arrival_time: TimeQuantiles | None
    peak_time: TimeQuantiles | None
    peak_value: ValueQuantiles | None
    clear_time: TimeQuantiles | None = Field(
        description="Null also if the field may still be above the threshold at `until`."
    )
