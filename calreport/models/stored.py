"""The building blocks of calibration.json."""

from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator


def _array(values: Any) -> np.ndarray:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise ValueError("must be a list of numbers") from None


def _listed(values: np.ndarray) -> Any:
    return np.where(np.isfinite(values), values, np.array(None)).tolist()


Array = Annotated[np.ndarray, PlainValidator(_array), PlainSerializer(_listed)]
"""Numbers, stored as a list with null for NaN."""


class Stored(BaseModel):
    """A frozen part of calibration.json."""

    model_config = ConfigDict(frozen=True, extra="forbid")
