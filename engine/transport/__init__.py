"""One step of the model without its noise: the operator L, and what forcing and inflow add."""

from engine.model import Model
from engine.transport.base import Transition, Transport
from engine.transport.reach import ReachTransport
from engine.transport.ring import RingTransport

__all__ = ["Transition", "Transport", "transport_for"]


def transport_for(model: Model) -> Transport:
    return RingTransport(model) if model.grid.periodic else ReachTransport(model)
