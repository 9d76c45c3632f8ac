"""One hour of a part of the district, stated in Pyomo.

Every hour has the same equations and differs only in its numbers. So we state a single hour, whose parameters hold
whole series, and `block.expand` repeats it over any timeline. Pyomo's work is then independent of the number of
hours, and one statement serves both the typical days and the 8,760 hours of the replay.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, TypeVar

import numpy as np

from gis.core.types import Bools, Floats
from urbanhub.hub.lp.keys import Key, Kind

Expression = Any
"""A number, or a linear Pyomo expression."""
Value = float | Floats
"""One number for all hours, or one for each."""
K = TypeVar("K")
Flows = dict[tuple[str, str], Floats]
"""Hourly results by (name, carrier): the kW that the unit or demand of that name gives to the carrier."""
Span = Literal["hour", "day", "year"]


@cache
def load_pyomo() -> Any:
    """On first use, since it is slow to import and only a design needs it."""
    import pyomo.common.gc_manager
    import pyomo.core
    import pyomo.repn

    return pyomo


def first(value: Value, count: int) -> Floats:
    """A value in the first hours."""
    return np.asarray(value)[:count] if np.ndim(value) else np.full(count, value)


def summed(one: Mapping[K, Floats], other: Mapping[K, Floats]) -> dict[K, Floats]:
    return {**one, **other} | {key: one[key] + other[key] for key in one.keys() & other.keys()}


@dataclass(frozen=True, eq=False)
class Variable:
    """A decision between 0 and `upper`."""

    key: Key
    upper: Value
    hourly: bool
    integer: bool = False
    start: float = 0.0
    """Its value before the first hour of a replay."""


@dataclass(frozen=True, eq=False)
class Term:
    variable: int
    lagged: bool
    """Whether the variable is taken in the hour before."""
    hour: int | None
    """The one hour in which it is taken, if it is not taken in each."""
    coefficient: Value


@dataclass(frozen=True, eq=False)
class Linear:
    terms: tuple[Term, ...]
    constant: Value
    hourly: bool

    def evaluate(self, now: Sequence[Floats], before: Sequence[Floats], count: int) -> Floats:
        """In the first hours, from each variable's values in those and in the hours before, or from its only one."""
        terms = (
            first(term.coefficient, count) * (before if term.lagged else now)[term.variable] for term in self.terms
        )
        return sum(terms, first(self.constant, count)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Row:
    """`body` = 0, or `body` <= 0."""

    name: str
    body: Linear
    equality: bool
    span: Span
    """Whether it holds for each hour, for the sum over each day, or for the weighted sum over the year."""


@dataclass(frozen=True, eq=False)
class Equations:
    """A `Model` as arrays."""

    name: str
    variables: tuple[Variable, ...]
    rows: tuple[Row, ...]
    totals: tuple[tuple[str, Linear], ...]
    links: dict[Key, Linear]
    complementarities: tuple[tuple[int, int], ...]
    disjunctions: tuple[tuple[int, int], ...]
    reports: dict[tuple[str, str], Linear]
    in_master: bool

    def results(self, now: Sequence[Floats], before: Sequence[Floats], count: int) -> Flows:
        """Each report. The arguments are those of `Linear.evaluate`."""
        return {key: linear.evaluate(now, before, count) for key, linear in self.reports.items()}


class Model:
    """Variables and constraints, and the three ways in which they reach outside: totals, links and reports."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.in_master = False
        """Whether the decomposition's master holds it whole, since its columns would combine badly."""
        pyo = load_pyomo().core
        self.pyomo = pyo.ConcreteModel()
        self.pyomo.series = pyo.Param(pyo.NonNegativeIntegers, mutable=True, within=pyo.Any)
        self.pyomo.decisions = pyo.VarList()
        self.pyomo.constraints = pyo.ConstraintList()
        self._labels: list[tuple[str, Span]] = []
        self._variables: list[Variable] = []
        self._meanings: dict[int, tuple[int, bool, int | None]] = {}
        self._totals: list[tuple[str, Expression]] = []
        self._links: dict[Key, Expression] = defaultdict(float)
        self._reports: dict[tuple[str, str], Expression] = defaultdict(float)
        self._complementarities: list[tuple[int, int]] = []
        self._disjunctions: list[tuple[int, int]] = []

    @property
    def is_empty(self) -> bool:
        return not self._variables

    def series(self, values: Value | Bools) -> Expression:
        """A parameter with a value for each hour."""
        index = len(self.pyomo.series)
        self.pyomo.series[index] = np.asarray(values, float)
        return self.pyomo.series[index]

    def binary(self, key: Key) -> Expression:
        """A yes or no, for the whole year."""
        return self._add(Variable(key, 1.0, hourly=False, integer=True))

    def hourly_binary(self, key: Key, where: Bools) -> Expression:
        """A yes or no in each of these hours, and a no in the others."""
        return self._add(Variable(key, where.astype(float), hourly=True, integer=True))

    def sizing_variable(self, key: Key, upper: float) -> Expression:
        """A quantity for the whole year, such as a size."""
        return self._add(Variable(key, upper, hourly=False))

    def flow(self, key: Key, upper: Value) -> Expression:
        """A quantity for each hour. Every bound must be finite, so that no price can make the model unbounded."""
        return self._add(Variable(key, upper, hourly=True))

    def state(self, key: Key, upper: Value, start: float = 0.0) -> tuple[Expression, Expression]:
        """A quantity at the end of each hour, and the same at its start."""
        now = self._add(Variable(key, upper, hourly=True, start=start))
        return now, self._alias(len(self._variables) - 1, lagged=True)

    def at(self, quantity: Expression, hour: int) -> Expression:
        """An hourly quantity in one hour of the series."""
        return self._alias(self._meanings[id(quantity)][0], hour=hour)

    def add_constraint(self, name: str, relation: Expression, of: str = "", over: Span = "hour") -> None:
        """Holds in every hour if anything in it is hourly, or between the sums of its sides over a span.

        `name` is that of its family, as on the manual's formulation page; `of` is the unit or carrier it is for.
        """
        self.pyomo.constraints.add(relation)
        self._labels.append((f"{name}_{of}" if of else name, over))

    def add_valid_inequality(self, name: str, relation: Expression, of: str = "", over: Span = "hour") -> None:
        """A constraint that no design breaks, and that only tightens the LP relaxation."""
        self.add_constraint(name, relation, of, over)

    def add_complementarity(self, first: Expression, second: Expression, *, disjunction: bool = False) -> None:
        """In no hour may both flows be positive. Keeping the first and stopping the second should be feasible.

        A `disjunction` is a real choice, in which the smaller flow may well be the one to keep.
        """
        self._complementarities.append((self._meanings[id(first)][0], self._meanings[id(second)][0]))
        self._disjunctions += self._complementarities[-1:] * disjunction

    def add_to_total(self, total: str, amount: Expression) -> None:
        """Adds to a named total of the district: each hour with its weight, or once if nothing in it is hourly."""
        self._totals.append((total, amount))

    def add_to_link(self, key: Key, supply: Expression) -> None:
        """Adds to a linking constraint, shared with other models. What all of them supply to it must balance."""
        self._links[key] += supply

    def number_links(self, number: int, but: Collection[Kind]) -> None:
        """Keeps its links apart from the like ones of other models, but for those of some kinds."""
        numbered = {key if key.kind in but else key.kind(*key.which, number): it for key, it in self._links.items()}
        self._links = defaultdict(float, numbered)

    def report(self, key: tuple[str, str], amount: Expression) -> None:
        """Adds to an hourly result."""
        self._reports[key] += amount

    def range(self, amount: Expression) -> tuple[Value, Value]:
        """The least and the most that the variables' bounds allow an expression to be."""
        linear = self._linear(amount)
        least = most = linear.constant
        for term in linear.terms:
            extreme = term.coefficient * self._variables[term.variable].upper
            least, most = least + np.minimum(extreme, 0), most + np.maximum(extreme, 0)
        return least, most

    def taken(self, balance: Expression) -> Expression:
        """What the variables in a balance take from it."""
        form = _linear_form(balance)
        terms = zip(form.linear_vars, map(_value, form.linear_coefs), strict=True)
        return sum(self.series(np.maximum(-share, 0)) * decision for decision, share in terms if np.any(share < 0))

    def equations(self) -> Equations:
        amounts = {id(amount): amount for _, amount in self._totals}  # Money counts in several totals.
        linear = {key: self._linear(amount) for key, amount in amounts.items()}
        return Equations(
            self.name,
            tuple(self._variables),
            tuple(map(self._row, self.pyomo.constraints.values(), self._labels)),
            tuple((name, linear[id(amount)]) for name, amount in self._totals),
            {key: self._linear(supply) for key, supply in self._links.items()},
            tuple(self._complementarities),
            tuple(self._disjunctions),
            {key: self._linear(amount) for key, amount in self._reports.items()},
            self.in_master,
        )

    def _add(self, variable: Variable) -> Expression:
        self._variables.append(variable)
        return self._alias(len(self._variables) - 1)

    def _alias(self, variable: int, *, lagged: bool = False, hour: int | None = None) -> Expression:
        decision = self.pyomo.decisions.add()
        self._meanings[id(decision)] = (variable, lagged, hour)
        return decision

    def _row(self, constraint: Any, label: tuple[str, Span]) -> Row:
        left, right = constraint.expr.args
        return Row(label[0], self._linear(left - right), constraint.equality, label[1])

    def _linear(self, amount: Expression) -> Linear:
        form = _linear_form(amount)
        if not form.is_linear():
            raise TypeError(f"{amount} is not linear")
        terms = tuple(
            Term(*self._meanings[id(decision)], _value(coefficient))
            for decision, coefficient in zip(form.linear_vars, form.linear_coefs, strict=True)
        )
        constant = _value(form.constant)
        hourly = any(
            (self._variables[term.variable].hourly and term.hour is None) or np.ndim(term.coefficient) for term in terms
        )
        return Linear(terms, constant, hourly or np.ndim(constant) > 0)


def _linear_form(expression: Expression) -> Any:
    return load_pyomo().repn.generate_standard_repn(expression, compute_values=False, quadratic=False)


def _value(expression: Expression) -> Any:
    return load_pyomo().core.value(expression)
