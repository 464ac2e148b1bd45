"""Which family lays out a spec."""

import functools
import importlib
import inspect
import pkgutil

from coppertune.errors import InputError
from coppertune.layout import families
from coppertune.layout.families.family import Family
from coppertune.spec import Ngd, Spec

# The family that is tried first for each shape of negative delay, whatever its preference.
FIRST_FOR_DELAY = {"flat": "sections", "center": "sections"}


@functools.cache
def all_families() -> tuple[type[Family], ...]:
    """Every family that a file in this package defines, the most preferred first."""
    found = {
        member
        for module in pkgutil.iter_modules(families.__path__, f"{families.__name__}.")
        for member in vars(importlib.import_module(module.name)).values()
        if inspect.isclass(member) and issubclass(member, Family) and not inspect.isabstract(member)
    }
    return tuple(sorted(found, key=lambda family: (family.preference, family.name)))


def choose_family(spec: Spec) -> Family:
    """The family that the spec names, or else the first that can realise it.

    Its `reason` says why it suits, and what ruled out any that would have been preferred.
    """
    if spec.layout.family is not None:
        return _named(spec, spec.layout.family)
    obstacles: dict[str, str] = {}
    doubtful: list[Family] = []
    for candidate in _candidates(spec):
        try:
            family = candidate(spec)
        except InputError as error:
            obstacles[candidate.name] = str(error)
            continue
        if not family.doubt:
            family.reason += "".join(f" Not {name}: {why}" for name, why in obstacles.items())
            return family
        obstacles[candidate.name] = family.doubt
        doubtful.append(family)
    if not doubtful:
        raise InputError(_refusal(obstacles))
    doubtful[0].reason += f" {doubtful[0].doubt}"
    return doubtful[0]


def _candidates(spec: Spec) -> list[type[Family]]:
    band = spec.response
    first = FIRST_FOR_DELAY[band.shape] if isinstance(band, Ngd) else None
    serving = [family for family in all_families() if band.kind in family.kinds]
    return sorted(serving, key=lambda family: family.name != first)


def _named(spec: Spec, name: str) -> Family:
    by_name = {family.name: family for family in all_families()}
    if name not in by_name:
        raise InputError(
            f"There is no family {name!r}. Use one of {', '.join(sorted(by_name))}, or leave "
            "family out of [layout]."
        )
    try:
        family = by_name[name](spec)
    except InputError as error:
        raise InputError(f"The {name} family cannot realise this spec. {error}") from error
    family.reason = f"The spec names this family. {family.reason} {family.doubt}".rstrip()
    return family


def _refusal(obstacles: dict[str, str]) -> str:
    """Each obstacle once, with the families that met it."""
    names_by_obstacle: dict[str, list[str]] = {}
    for name, why in obstacles.items():
        names_by_obstacle.setdefault(why, []).append(name)
    lines = [f"  {', '.join(names)}: {why}" for why, names in names_by_obstacle.items()]
    return "\n".join(["No family can realise this spec.", *lines])
