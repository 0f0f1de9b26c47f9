"""Parameters declared once: ROS, YAML, the command line and the docs all read these declarations."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, TypeVar

from gnss_mask.errors import ConfigError

Value = bool | int | float | str | tuple[float, ...]  # a tuple is three numbers, or none


def parameter(
    default: Value,
    meaning: str,
    *,
    unit: str = "",
    minimum: float = -math.inf,
    maximum: float = math.inf,
    choices: tuple[str, ...] = (),
    takes_list: bool = False,
) -> Any:
    """Declare a field of a `Parameters` dataclass. The default also fixes its type.

    Text that `takes_list` may be given as a list, whose elements are then joined by commas.
    """
    spec = Spec("", default, meaning, unit, minimum, maximum, choices, takes_list)
    return dataclasses.field(default=default, metadata={"spec": spec})


@dataclass(frozen=True)
class Spec:
    """One parameter's declaration, under its full dotted name."""

    name: str
    default: Value
    meaning: str
    unit: str
    minimum: float
    maximum: float
    choices: tuple[str, ...]
    takes_list: bool = False

    @property
    def allowed(self) -> str:
        """The accepted values, in words."""
        if isinstance(self.default, bool):
            return "true or false"
        if self.takes_list:
            return "text or a list"
        if isinstance(self.default, str):
            return "one of " + ", ".join(self.choices) if self.choices else "text"
        kind = "an integer" if isinstance(self.default, int) else "a number"
        if isinstance(self.default, tuple):
            kind = "a list of three numbers"
        if math.isinf(self.minimum) and math.isinf(self.maximum):
            return kind
        return f"{kind} from {self.minimum:g} to {self.maximum:g}"

    def check(self, value: object) -> Value:
        """Return `value` in the declared type, or raise `ConfigError`."""
        if isinstance(self.default, bool):
            if isinstance(value, bool):
                return value
        elif isinstance(self.default, str):
            if self.takes_list and isinstance(value, Iterable) and not isinstance(value, str | Mapping):
                return ", ".join(map(str, value))
            if isinstance(value, str) and (not self.choices or value in self.choices):
                return value
        elif isinstance(self.default, tuple):
            numbers = as_numbers(value)
            in_range = all(math.isfinite(one) and self.minimum <= one <= self.maximum for one in numbers)
            if len(numbers) in (0, 3) and in_range:
                return numbers
        else:
            number = _as_number(value)
            if math.isfinite(number) and self.minimum <= number <= self.maximum:
                if isinstance(self.default, float):
                    return number
                if number.is_integer():
                    return int(number)
        raise ConfigError(f"parameter '{self.name}' is {value!r}, but must be {self.allowed}")


def as_numbers(value: object) -> tuple[float, ...]:
    """From a sequence, or from text such as `[1, 2.5, 0]` or `1,2.5,0`. NaN for what is no number."""
    if isinstance(value, str):
        text = value.strip().strip("[]()").strip()
        value = text.split(",") if text else []
    return tuple(map(_as_number, value)) if isinstance(value, Iterable) else (math.nan,)


def _as_number(value: object) -> float:
    # Text counts, because YAML 1.1 reads 1e-3 as text.
    if isinstance(value, bool) or not isinstance(value, Real | str):
        return math.nan
    try:
        return float(value)
    except (ValueError, OverflowError):
        return math.nan


@dataclass(frozen=True)
class Parameters:
    """A group of parameters, named `section.field`. Subclasses are frozen dataclasses."""

    section: ClassVar[str] = ""

    def __post_init__(self) -> None:
        for field, spec in self.specs().items():
            object.__setattr__(self, field, spec.check(getattr(self, field)))

    @classmethod
    def specs(cls) -> dict[str, Spec]:
        """The declarations, by field name."""
        prefix = f"{cls.section}." if cls.section else ""
        return {
            field.name: dataclasses.replace(field.metadata["spec"], name=prefix + field.name)
            for field in dataclasses.fields(cls)
        }


P = TypeVar("P", bound=Parameters)


@dataclass(frozen=True)
class Settings:
    """The values that one node was given, by dotted name. The rest keep their defaults."""

    values: Mapping[str, object] = dataclasses.field(default_factory=dict)

    def get(self, group: type[P]) -> P:
        """Build one group of parameters from these values."""
        specs = group.specs().items()
        return group(**{field: self.values[spec.name] for field, spec in specs if spec.name in self.values})
