"""What every section of site.yml has in common."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A frozen part of site.yml that refuses unknown keys. Attribute docstrings describe it in the JSON Schema."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, use_attribute_docstrings=True
    )
