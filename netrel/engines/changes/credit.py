"""Capacity credit: the load, or the perfect supply, that makes the risks of two networks equal."""

from collections.abc import Callable
from functools import partial

from netrel.base.errors import InputError, MethodError
from netrel.base.value import NORMAL_95, Value
from netrel.engines.adequacy.sums import better
from netrel.engines.changes.case import Case, is_simulated, may_sample, minus, on_stream
from netrel.engines.changes.crossing import Crossing
from netrel.engines.changes.shifts import shifted
from netrel.engines.changes.states import PairedStates
from netrel.engines.changes.years import PairedYears
from netrel.engines.select.wants import enough_width
from netrel.model.series import highest_amount
from netrel.power.case import TOLERANCE
from netrel.runtime import clock
from netrel.runtime.budget import Budget

_SAME_RISK = 1e-13
"""Two exact indices that differ by this share are equal."""

_RESOLUTION, _SAMPLED_RESOLUTION, _POINT = 1e-13, 1e-5, 1e-9
"""Shares of the peak load: how finely a credit is searched, and the width that counts as none."""

_FIRST_DRAWS, _FIRST_YEARS = 3000, 200
_MOST_ROUNDS, _MOST_GROWTH = 8, 16.0


class _EstimatedError(Exception):
    """An index was only estimated, so the search must go on with common draws."""


def credit_of(base: Case, enlarged: Case, budget: Budget, *, is_elcc: bool, term: int) -> Value:
    """Return the ELCC or the EFC, by LOLP (term 0) or by EDNS (term 1)."""
    search, found = _Search(base, enlarged, is_elcc=is_elcc, term=term), None
    is_drawn = may_sample(budget) and is_simulated(base, enlarged, budget)
    if not is_drawn or PairedYears(base, enlarged, budget).is_still:
        found = search.bounded(budget)
    is_close = found is not None and (
        search.is_exact or found.upper - found.lower <= 4 * enough_width(budget) * abs(found)
    )
    goes_on = may_sample(budget) and not is_close
    if goes_on and (estimate := search.estimated(on_stream(budget, 0))) is not None:
        found = estimate if found is None else better(found, estimate)
    if found is None:
        raise MethodError(
            "the risks were found too roughly to say what amount makes them equal; check that the "
            "base network ever sheds load, or raise time_limit"
        )
    return found


class _Search:
    """One case is fixed, and the other is shifted by the credit.

    The *excess* is the risk of the enlarged side less that of the base. It rises with the credit.

    Attributes:
        is_exact: whether `bounded` met only exact indices.
    """

    def __init__(self, base: Case, enlarged: Case, *, is_elcc: bool, term: int) -> None:
        self._cases, self._is_elcc, self._term = (base, enlarged), is_elcc, term
        self._peak = max(float(c.study.load_outline.totals.max()) for c in self._cases) or 1.0
        before, after = map(self._capacity, self._cases)
        self._step = min(max(abs(after - before), self._peak / 50), self._peak)
        self._reach = 4 * (self._peak + max(before, after))
        self.is_exact = False

    def bounded(self, budget: Budget) -> Value | None:
        """Return the credit from exact or bounded indices, or None if they do not give it."""
        target = self._cases[not self._is_elcc].risk(budget, 0.2).figures[self._term]
        kinds = {target.kind}

        def excess(amount: float) -> Value:
            if "estimate" in kinds:
                raise _EstimatedError
            moved = self._pair(amount)[self._is_elcc].risk(budget, 0.1).figures[self._term]
            if not amount and not (target if self._is_elcc else moved).upper:
                raise InputError(
                    "the base network never sheds load, so there is no risk to measure a credit "
                    "by; raise its demands, as with modified(demand_scale=1.1)"
                )
            if moved.kind == "estimate":
                raise _EstimatedError
            kinds.add(moved.kind)
            if not moved.upper and not target.upper:  # the least supply that ends all risk counts
                return Value.exact(self._peak)
            found = minus(moved, target) if self._is_elcc else minus(target, moved)
            slack = _SAME_RISK * target.upper
            return Value(found, found.lower - slack, found.upper + slack, 0.0, found.kind)

        crossing = Crossing(excess, _RESOLUTION * self._peak)
        try:
            crossing.bracket(0.0, self._step, self._reach)
            crossing.narrow(budget)
        except _EstimatedError:
            return None
        self.is_exact = kinds == {"exact"}
        if self.is_exact and not crossing.is_bracketed:
            raise InputError(
                "no one amount makes the two risks equal, as when load is lost in every step; "
                "try the other index, or the other kind of credit"
            )
        return self._enclosed(crossing) if crossing.is_bracketed else None

    def estimated(self, budget: Budget) -> Value | None:
        """Search on fixed draws, and again on more of them, until the credit meets the goal."""
        is_yearly = is_simulated(*self._cases, budget)
        count = _FIRST_YEARS if is_yearly else _FIRST_DRAWS
        start, step, found, least_step = 0.0, self._step, None, _SAMPLED_RESOLUTION * self._peak
        excess: Callable[[int, float], Value] = partial(self._by_years, budget)
        for done in range(_MOST_ROUNDS):
            if not is_yearly and done < 2:  # the second pilot run is made near the credit
                excess = self._by_states(budget, start)
            began, crossing = clock.now(), Crossing(partial(excess, count), least_step)
            crossing.bracket(start, step, self._reach)
            middle = crossing.narrow(budget)
            if found is not None and budget.seconds_left() <= 0:
                break
            growth = min(_MOST_GROWTH, 0.7 * budget.seconds_left() / max(1e-3, clock.now() - began))
            if crossing.is_bracketed:
                last, found = found, _estimate(middle, crossing)
                goal = max(budget.target_cov * abs(found), least_step)
                is_flat = done > 1 and last is not None and found.stderr > 0.9 * last.stderr
                if is_flat or (found.stderr <= goal and (done or is_yearly)):
                    break
                start, step = found.value, max(found.stderr, least_step)
                growth = min(growth, max(2.0, 1.3 * (found.stderr / goal) ** 2))
            if growth < 1.5 or (found is None and done):
                break
            count = int(count * growth)
        return found

    def _by_years(self, budget: Budget, years: int, amount: float) -> Value:
        return PairedYears(*self._pair(amount), budget).estimate(budget, years).figures[self._term]

    def _by_states(self, budget: Budget, near: float) -> Callable[[int, float], Value]:
        """Return the excess by the number of draws and the amount, all from one proposal."""
        lolp_only = self._term == 0
        first = PairedStates(*self._pair(near), lolp_only=lolp_only)
        plan = first.plan(budget.share(0.5))

        def excess(draws: int, amount: float) -> Value:
            states = PairedStates(*self._pair(amount), like=first, lolp_only=lolp_only)
            change, _ = states.estimate(plan, budget, draws)
            return change.figures[self._term]

        return excess

    def _pair(self, amount: float) -> tuple[Case, Case]:
        base, enlarged = self._cases
        if self._is_elcc:
            return base, shifted(enlarged, amount)
        return shifted(base, -amount), enlarged

    def _capacity(self, case: Case) -> float:
        net = case.study.net
        parts = (*net.supplies.values(), *net.stores.values())
        return sum(min(highest_amount(part), 4 * self._peak) for part in parts)

    def _enclosed(self, crossing: Crossing) -> Value:
        """Return bounds, or if only rounding parts them, the shortest decimal between them."""
        lower, upper = crossing.lower, crossing.upper
        if not self.is_exact or upper - lower > _POINT * self._peak:
            return Value.bounds(lower, upper)
        # A shortfall within the tolerance of a state's solution is none, which moves a jump.
        slack = (upper - lower) / 2 + 2 * TOLERANCE * self._peak * (self._term == 0)
        middle = (lower + upper) / 2
        decimals = (round(middle, digits) for digits in range(-15, 30))
        return Value.exact(next((x for x in decimals if abs(x - middle) <= slack), middle) + 0.0)


def _estimate(middle: float, crossing: Crossing) -> Value:
    lower, upper = crossing.lower, crossing.upper
    stderr = (upper - lower) / (2 * NORMAL_95)
    return Value.estimate(min(max(middle, lower), upper), stderr, lower=lower, upper=upper)
