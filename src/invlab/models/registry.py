"""Find a model by name. To add one, write its package and list it here."""

from importlib import import_module

from invlab.core.declaration import Model
from invlab.errors import InputError, suggest

BUILT_IN = ("duopoly", "additional_order", "two_warehouse", "perishable", "multi_period", "piecewise")


def get_model(model: str | Model) -> Model:
    if isinstance(model, Model):
        return model
    if model not in BUILT_IN:
        raise InputError(f"There is no model {model!r}. {suggest(model, BUILT_IN)}")
    return import_module(f"invlab.models.{model}").MODEL
