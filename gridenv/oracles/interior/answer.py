"""`Answer`: a point and its multipliers, in the problem's own terms."""

from typing import Generic, NamedTuple

from gridenv.arrays import Floats
from gridenv.compiled.layout import positions
from gridenv.model.tables import T


class AnswerCells(NamedTuple, Generic[T]):
    use: T
    level: T  # these three are the battery's
    draw: T
    give: T
    purchase: T
    solar: T  # the rooftop energy that is not spilled
    home_price: T  # π
    battery_price: T  # ρ


ANSWER: AnswerCells[int] = positions(AnswerCells)


class Answer(NamedTuple):
    cells: Floats  # [AnswerCells fields, T, n]
    paths: Floats  # [slot, StorePath fields, T, n]
    store_prices: Floats  # ρ [slot, T, n]
    budget_prices: Floats  # λ [n]
    prices: Floats  # φ [F, T], then θ [T]
