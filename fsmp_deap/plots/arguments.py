"""Checks of what users pass to the plots."""

from fsmp_deap.errors import InputError
from fsmp_deap.search.result import Result


def check_result(result: object, caller: str) -> None:
    if not isinstance(result, Result):
        raise InputError(f"{caller} takes what `solve` returns, not a {type(result).__name__}")


def what_was_missed(result: Result) -> str:
    if not result.settings.limit:
        return "ε"
    return "the limits" if result.settings.epsilon is None else "ε and the limits"
