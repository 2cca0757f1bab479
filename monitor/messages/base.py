"""What every message shares."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Name = Annotated[str, Field(min_length=1, max_length=128)]
Text = Annotated[str, Field(max_length=1000)]
Origin = Literal["live", "replay", "simulated"]
Sex = Literal["female", "male", "unknown"]


class Model(BaseModel):
    """Unknown fields are ignored, so that an older station reads a newer monitor."""

    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        validate_by_name=True,
        serialize_by_alias=True,
        json_schema_serialization_defaults_required=True,
        defer_build=True,
    )


class Header(Model):
    """Whose night a message belongs to."""

    schema_version: Literal[1] = Field(default=1, alias="schema")
    ward: Name
    bed: Name
    night: Name
    origin: Origin
