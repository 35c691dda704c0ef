from typing import Any


def improve(problem: Any, individual: Any) -> tuple[Any]:
    return (individual,)
