"""The ``[report]`` section of an experiment."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Field,
    ValidationError,
    model_validator,
)

from cvgen.display.markup import spell
from cvgen.display.phrase import marked
from cvgen.display.sheets.latex import ARTICLE_WIDTH
from cvgen.model.errors import ExperimentError, unknown_name
from cvgen.tables.shipped import is_file_name
from cvgen.tables.table import Table


def _listed(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    return [value] if isinstance(value, str | int | float) else value


def _checked_mathematics(text: str) -> str:
    marked(text)
    return text


def _checked_against(given: Any) -> str | Table:
    """One of `_AGAINST`, a table, or the name of a table's file."""
    if isinstance(given, Table) or (isinstance(given, str) and given in _AGAINST):
        return given
    if is_file_name(given):
        return os.fsdecode(given)
    raise ValueError(f"{unknown_name('choice', given, _AGAINST)} Or give a table, or its file.")


def _flat_labels(given: Any) -> Any:
    """The labels of values in one form: ``{"output": {"t_0": "t"}}`` is ``{"output=t_0": "t"}``."""
    if not isinstance(given, Mapping):
        return given
    flat: dict[str, Any] = {}
    for name, label in given.items():
        if isinstance(label, Mapping):
            flat |= {f"{name}={spell(value)}": text for value, text in label.items()}
        else:
            flat[name] = label
    return flat


MOST_DIGITS = 12

Errors = Literal["beside", "below", "note", "none"]
Marked = Annotated[str, AfterValidator(_checked_mathematics)]
Names = Annotated[list[str], BeforeValidator(_listed)]
Probabilities = Annotated[
    list[Annotated[float, Field(gt=0, lt=1)]], BeforeValidator(_listed), Field(min_length=1)
]
Selector = dict[str, Any]
ByCell = float | str | tuple[float, float] | list[Selector]

_AGAINST = ("law", "limit", "stated", "null")
_TESTING = ("levels", "against", "critical_values", "null", "percent")

# The keys that each kind of measure takes, beside kind, name, where and outputs.
_KEYS = {
    "quantile": ("probabilities",),
    "critical_value": ("levels",),
    "rejection": _TESTING,
    "selection": _TESTING,
    "mean": (),
    "median": (),
    "iqr": (),
    "sd": (),
    "bias": ("truth",),
    "rmse": ("truth",),
    "hit": ("truth", "within", "percent"),
}
_COMPLEX = ("sd", "bias", "rmse")


class _Section(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, Mapping) else ():
            if key not in cls.model_fields:
                raise ValueError(unknown_name("key", key, cls.model_fields))
        return given


class Measure(_Section, frozen=True):
    """One kind of summary, of some outputs of some cells."""

    kind: str
    name: str
    where: Selector = Field(default_factory=dict)
    outputs: Names | dict[str, str | tuple[str, str]] | None = None
    probabilities: Probabilities = Field(default_factory=lambda: [0.9, 0.95, 0.99])
    levels: Probabilities = Field(default_factory=lambda: [0.05])
    against: Annotated[Any, AfterValidator(_checked_against)] = "law"
    critical_values: ByCell | None = None
    null: Selector | None = None
    truth: ByCell | None = None
    within: float = Field(default=0.0, ge=0)
    percent: bool = False

    @model_validator(mode="before")
    @classmethod
    def _implied_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        kind = given.get("kind")
        if not isinstance(kind, str) or kind not in _KEYS:
            raise ValueError(unknown_name("kind", kind, _KEYS))
        allowed = ("kind", "name", "where", "outputs", *_KEYS[kind])
        for key in given:
            if key not in allowed:
                raise ValueError(unknown_name(f"{kind} key", key, allowed))
        if isinstance(given.get("critical_values"), Table):
            raise ValueError("A table goes in the key against, in place of critical_values.")
        implied = {"name": kind}
        if "critical_values" in given or "null" in given:
            implied["against"] = "null" if "null" in given else "stated"
        return {**implied, **given}

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        if (self.against == "stated") != (self.critical_values is not None):
            raise ValueError("against = 'stated' and critical_values go together.")
        if self.against == "null" and self.null is None:
            raise ValueError("against = 'null' and null go together.")
        if self.against == "stated" and self.null is not None:
            raise ValueError("Give critical_values or null, not both.")
        if isinstance(self.critical_values, float) and len(self.levels) > 1:
            raise ValueError("One critical value cannot serve several levels.")
        if "truth" in _KEYS[self.kind] and self.truth is None:
            raise ValueError(f"{self.kind} needs a truth.")
        if self.kind == "selection" and self.against == "null":
            raise ValueError("A selection is made against 'law', 'limit', 'stated' or a table.")
        named = self.outputs.values() if isinstance(self.outputs, dict) else ()
        if self.kind not in _COMPLEX and any(isinstance(parts, tuple) for parts in named):
            raise ValueError(f"Only {', '.join(_COMPLEX)} take a complex pair of outputs.")
        return self

    @property
    def of_tests(self) -> bool:
        """Whether it summarises test statistics, and not estimates."""
        return self.kind in ("quantile", "critical_value", "rejection", "selection")

    @property
    def table_file(self) -> str | None:
        """The file that `against` names, if it names one."""
        named = isinstance(self.against, str) and self.against not in _AGAINST
        return self.against if named else None

    @property
    def unit(self) -> float:
        """What a rate of one is reported as."""
        return 100.0 if self.percent else 1.0


class TableSpec(_Section, frozen=True):
    """Which figures a table shows, how, and what they are compared with."""

    title: str | None = None
    caption: Marked | None = None
    design: Marked | None = None
    where: Selector = Field(default_factory=dict)
    panels: Names = Field(default_factory=list)
    rows: Names | None = None
    columns: Names | None = None
    labels: Annotated[dict[str, Marked], BeforeValidator(_flat_labels)] = Field(
        default_factory=dict
    )
    errors: Errors = "beside"
    digits: int | None = Field(default=None, ge=0, le=MOST_DIGITS)
    mark_sizes: bool | Selector = False
    width: float = Field(default=ARTICLE_WIDTH, ge=2, le=50)
    x: str | None = None
    comparison: bool = True
    published: str | None = None
    published_replications: int | None = Field(default=None, gt=0)

    def overridden(self, other: "TableSpec") -> "TableSpec":
        """This table with the keys that the other sets. Labels add up."""
        changes = other.model_dump(exclude_unset=True, include=set(TableSpec.model_fields))
        return self.model_copy(update=changes | {"labels": self.labels | other.labels})


class ReportSpec(TableSpec, frozen=True):
    """The measures, and one table or several named ones."""

    measures: list[Measure] = Field(default_factory=list)
    tables: dict[str, TableSpec] = Field(default_factory=dict)

    def named_tables(self, default_name: str) -> dict[str, TableSpec]:
        """Every table, with the keys that it inherits."""
        common = TableSpec(**self.model_dump(include=set(TableSpec.model_fields)))
        return {
            name: common.overridden(table)
            for name, table in (self.tables or {default_name: TableSpec()}).items()
        }


def read_spec(section: Mapping[str, Any] | None) -> ReportSpec:
    """The validated section, or an `ExperimentError` that names the key at fault."""
    try:
        return ReportSpec.model_validate(section or {})
    except ValidationError as error:
        first = error.errors()[0]
        # The names of a union's members, such as "list[str]", are no keys of the user's.
        steps = [
            step for step in first["loc"] if "[" not in str(step) and step not in ("float", "bool")
        ]
        place = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)
        problem = first["msg"].removeprefix("Value error, ")
        raise ExperimentError(f"report{place}: {problem}") from None
