"""`write`: a shop as a file that `read` gives back unchanged."""

from fsmp_deap.formats.documents import write_json
from fsmp_deap.formats.files import PathLike
from fsmp_deap.formats.instance_json import instance_to_dict
from fsmp_deap.shop.instance import Instance


def write(shop: Instance, path: PathLike) -> None:
    """Write a shop."""
    write_json(path, instance_to_dict(shop))
