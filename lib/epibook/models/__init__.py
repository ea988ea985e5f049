"""The book's models. Each paper has a module here; ``get_model`` finds a model by name."""

from importlib import import_module
from typing import TYPE_CHECKING

from epibook.errors import unknown_name

if TYPE_CHECKING:
    from epibook.modelling.discrete import DiscreteModel
    from epibook.modelling.flows import Model

_MODULES = {
    "sir": "basic",
    "seir": "basic",
    "logistic": "basic",
    "siar": "henan",
    "m-seir": "staged",
    "i-seir": "staged",
    "mq-sir": "staged",
    "seyqrd": "seyqrd",
    "dynamic-sir": "dynamic_sir",
    "p-si": "p_si",
}
NAMES = tuple(_MODULES)


def get_model(name: str) -> "Model | DiscreteModel":
    """The model with one of ``NAMES``. Its defaults are the published values, if there are any."""
    key = str(name).lower().replace("_", "-")
    if key not in _MODULES:
        raise unknown_name("model", name, NAMES)
    return getattr(import_module(f"{__name__}.{_MODULES[key]}"), key.replace("-", "_"))
