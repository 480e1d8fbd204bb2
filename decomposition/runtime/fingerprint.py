"""The digest that ties a checkpoint to its problem."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from typing import Any
from uuid import uuid4

import numpy as np

from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.stop import Stop

_FURTHER = [f for f in fields(Stop) if f.default is not MISSING or f.default_factory is not MISSING]
"""The fields of a stop that the day's arrays in the fingerprint do not cover. A new one is added by itself."""


def fingerprint(problem: Problem) -> str:
    """A digest of all that decides which plans are valid and what they cost.

    Nothing shows whether a function has changed, so that of a problem with a `route_rule` matches no other.
    """
    if problem.route_rule is not None:
        return uuid4().hex
    digest = hashlib.sha256()
    settings = {f.name: getattr(problem, f.name) for f in fields(problem) if _is_set(problem, f)}
    for name in ("name", "currency", "orders", "locations"):
        settings.pop(name, None)
    digest.update(json.dumps(settings, sort_keys=True, default=_plain).encode())
    for day in problem.days:
        if day.depot_points:
            digest.update(json.dumps(day.depot_points).encode())
        digest.update(json.dumps([day.name, day.products, [stop.customer for stop in day.stops]]).encode())
        nodes, types = day.nodes, day.types
        demands = nodes.product_demand, nodes.extra_demand
        for array in (day.points, *demands, nodes.base_service, nodes.earliest, nodes.latest, types.allowed):
            digest.update(np.ascontiguousarray(array, dtype="<f8").tobytes())
        for node, stop in enumerate(day.stops, 1):
            if further := {f.name: getattr(stop, f.name) for f in _FURTHER if _is_set(stop, f)}:
                digest.update(json.dumps([node, further], sort_keys=True, default=_plain).encode())
    return digest.hexdigest()


def _is_set(owner: Any, field: Any) -> bool:
    """Whether a field enters the digest. Defaults do not, so that a field added later leaves it unchanged."""
    value = getattr(owner, field.name)
    if isinstance(value, np.ndarray):
        return True
    return field.compare and not field.name.startswith("_") and value != field.default and value not in ((), {})


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {f.name: getattr(value, f.name) for f in fields(value) if _is_set(value, f)}
    if isinstance(value, np.ndarray):
        return hashlib.sha256(np.ascontiguousarray(value, dtype="<f8").tobytes()).hexdigest()
    if isinstance(value, np.generic):
        return value.item()
    return dict(value) if isinstance(value, Mapping) else sorted(value)
