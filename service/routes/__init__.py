"""Thin routes: a schema in, session logic, a schema out. Each module here has a `router`."""

import importlib
import pkgutil

from fastapi import APIRouter

SESSION = "/v1/sessions/{id}"


def routers() -> list[APIRouter]:
    names = sorted((module.name for module in pkgutil.iter_modules(__path__)), reverse=True)
    # Routers are tried in turn, and this is the busiest.
    names.sort(key=lambda name: name != "observations")
    return [importlib.import_module(f"{__name__}.{name}").router for name in names]
