"""Models of score and cost over the unit cube, and their search. Arrays in, arrays out."""

from ..optimizers._prospects import Prospects
from ._cost_model import CostModel
from ._model_search import ModelSearch
from ._score_model import ScoreModel, tame

__all__ = ["CostModel", "ModelSearch", "Prospects", "ScoreModel", "tame"]
