"""The field: now, in the past and ahead."""

from typing import Annotated

from fastapi import APIRouter, Query

from service.routes import SESSION
from service.schemas.answers import (
    ArrivalOut,
    ArrivalQuery,
    Estimate,
    EstimateQuery,
    ForecastQuery,
    PseudoObservationList,
    Series,
    SeriesQuery,
    TimeQuery,
)
from service.sessions import answers
from service.sessions.arrival import arrival
from service.web.dependencies import AddressOf, ResourcesOf

router = APIRouter(prefix=SESSION, tags=["answers"])


@router.get("/estimate")
def read_estimate(
    resources: ResourcesOf, address: AddressOf, query: Annotated[EstimateQuery, Query()]
) -> Estimate:
    """The posterior as of one time; after the latest observation, a forecast."""
    return answers.estimate(resources, address, query).as_estimate()


@router.get("/series")
def read_series(
    resources: ResourcesOf, address: AddressOf, query: Annotated[SeriesQuery, Query()]
) -> Series:
    """The estimate at evenly spaced times."""
    return answers.series(resources, address, query).as_series()


@router.get("/forecast")
def read_forecast(
    resources: ResourcesOf, address: AddressOf, query: Annotated[ForecastQuery, Query()]
) -> Series:
    """The series for times after the latest observation."""
    return answers.forecast(resources, address, query).as_series()


@router.get("/pseudo-observations")
def read_pseudo_observations(
    resources: ResourcesOf, address: AddressOf, query: Annotated[TimeQuery, Query()]
) -> PseudoObservationList:
    """Past readings, as the DLF has carried them along the flow."""
    return answers.pseudo_observations(resources, address, query)


@router.get("/arrival")
def read_arrival(
    resources: ResourcesOf, address: AddressOf, query: Annotated[ArrivalQuery, Query()]
) -> ArrivalOut:
    """Whether a threshold is passed at a place, when, and how high the peak is."""
    return arrival(resources, address, query)
