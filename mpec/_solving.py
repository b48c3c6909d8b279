"""One solve from end to end: run an algorithm on the standard form, and word its outcome for the user."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mpec._errors import UnsupportedError
from mpec._methods import Auto, Method
from mpec._progress import Progress
from mpec._result import Result, Status
from mpec._tolerances import TOLERANCE
from mpec.algebra._arrays import Floats
from mpec.algorithms._auto import solve_automatically
from mpec.algorithms._diagnosis import diagnosis
from mpec.algorithms._dispatch import run
from mpec.analysis._derivatives import Derivatives
from mpec.certificate._check import Certificate, worst_violation
from mpec.compiler._classify import Form, nature
from mpec.compiler._resolution import unresolved
from mpec.compiler._scaling import scaled
from mpec.compiler._standard import Standard
from mpec.modeling._ledger import Ledger
from mpec.relaxations._plan import Plan, planned
from mpec.search._search import Search, Settings
from mpec.solvers._bases import forget_bases
from mpec.solvers._clock import Clock
from mpec.solvers._options import translated

_NEAR = 0.05


def solved(
    standard: Standard,
    ledger: Ledger,
    method: Method,
    settings: Settings,
    clock: Clock,
    starts: Sequence[Floats],
    *,
    diagnose: bool = True,
) -> Result:
    """`starts` are by the model's columns. Each is tried first, and local methods set out from the first one."""
    forget_bases()
    game, plan = standard.game, planned(method, standard, ledger)
    settings = replace(settings, unit=min(1.0, 1 / standard.units.objective), objective_unit=standard.objective_unit)
    solver = settings.solver.name if settings.solver else ""
    options, left_out = translated(solver, settings.options, standard.objective_unit)
    settings = replace(settings, options=options)
    overtime = Clock(clock.remaining * 1.04 + 1.2)
    search = Search(
        game, settings, clock, overtime, standard.scaled_point([*starts, standard.values][0]), method=method.name
    )
    search.strategy = solve_automatically
    progress = Progress(clock, standard.objective_unit, show=not settings.verbose)
    # Values that no solver has set are NaN, and every check counts NaN as a failure.
    with clock.catching_interrupts(), progress, np.errstate(invalid="ignore", over="ignore"):
        search.watch = progress.record
        for start in starts:
            _try_start(search, standard.scaled_point(start))
        run(search, plan)
        _check_as_stated(search, standard)
        if cause := unresolved(game):
            search.retract(f"Nothing is proved: {cause}, which solvers cannot resolve. Drop or resize one of the two.")
        status = _status(search)
        if status == "infeasible" and diagnose:
            search.note(search.details.get("cause") or diagnosis(search, lambda trial: run(trial, Plan(Auto()))))
    _explain_status(search, status)
    for sentence in left_out:
        search.note(sentence)
    return _result(search, standard, ledger, status, progress)


def _try_start(search: Search, start: Floats) -> None:
    """As it is, or with the followers' answer to the leader's part of it."""
    game = search.game
    if np.isnan(start[game.variables]).all():
        return
    trial = search.child(game)
    trial.overtime = search.overtime.within(share=0.5)
    if not np.isnan(start[game.variables]).any():
        trial.keep(trial.certified(game.filled(start)))
    if game.followers:
        with suppress(UnsupportedError):  # the method will say so in its own words
            trial.offer([start])
    search.keep(trial.best)


def _check_as_stated(search: Search, standard: Standard) -> None:
    """The certificate saw some rows rewritten as cones. This looks at them as the user wrote them."""
    if search.best is None or len(standard.game.columns) == len(standard.stated.columns):
        return
    stated, units = scaled(standard.stated)
    violation, culprit = worst_violation(stated, standard.stated_point(search.best.point) / units.column)
    if violation > 10 * TOLERANCE:
        search.best, search.rejection = None, f"{culprit} is violated by {violation:.3g}"


def _status(search: Search) -> Status:
    if search.ray:
        return "unbounded"
    if search.best:
        return "optimal" if search.is_closed else "feasible"
    return "infeasible" if search.is_closed else "unknown"


def _explain_status(search: Search, status: Status) -> None:
    game = search.game
    if status in ("feasible", "unknown") and search.clock.expired:
        search.note("Stopped by an interrupt." if search.clock.stopped else "Stopped at the time limit.")
        search.note(_outlook(search))
    elif status == "feasible" and search.bound > -np.inf:
        search.note(
            f"The best certified point is {search.gap:.3g} from the bound, which is more than the gap asked for."
        )
    if status == "unknown" and "least_regret" not in search.details:
        search.note(
            f"The last point failed its certificate: {search.rejection}." if search.rejection else "No point was found."
        )
    if status == "unbounded" and not any(player.infeasible_is_worst for player in game.followers):
        search.note("The objective improves without end along a ray of certified points.")
    for player in game.followers:
        if nature(game, player).form is Form.ASSUMED:
            search.note(
                f"The convexity of '{player.name}' is assumed, as the model asserts, and the status rests on that."
            )


def _outlook(search: Search) -> str:
    """How good an unproved answer is, and what may help."""
    if not search.best:
        return "Allow more time, or give a decision that you know to be feasible as start={variable: value}."
    if search.bound == -np.inf:
        return (
            "Nothing bounds how far the point is from the best. Bounds on variables and caps on prices may give one; "
            "start=result with method='local_search' looks for a better point."
        )
    distance = f"The point may be up to {100 * search.gap:.3g}% from the best."
    if search.gap <= _NEAR:
        return (
            f"{distance} Ask for gap={1.1 * search.gap:.2g} if that will do, or go on with start=result and more time."
        )
    return (
        f"{distance} Such a bound is mostly far weaker than the point. Tighter bounds on variables and prices help the "
        "proof; start=result with method='local_search' looks for a better point."
    )


def _result(search: Search, standard: Standard, ledger: Ledger, status: Status, progress: Progress) -> Result:
    unit = standard.objective_unit
    best = search.best if status in ("optimal", "feasible") else None
    has_bound = status not in ("infeasible", "unbounded") and np.isfinite(search.bound)
    objective = values = None
    certificate = best.certificate if best else Certificate(False, failure=search.rejection or "there is no point")
    if not best and "least_regret" in search.details:
        profile, certificate = search.details["least_regret"]
        values = standard.user_values(profile)
    if best:
        values = standard.user_values(best.point)
        objective = standard.signs[0] * standard.stated.leader.objective.value(standard.stated_point(best.point)) + 0.0
    return Result(
        status=status,
        objective=objective,
        bound=float(search.bound * unit) + 0.0 if has_bound else None,
        gap=float(search.gap) if best and has_bound else None,
        certificate=certificate,
        message=" ".join(search.notes) or f"Solved by {search.method} on {search.solver}.",
        method=search.method,
        solver=search.solver,
        seconds=search.clock.elapsed,
        stationarity=search.details.get("stationarity"),
        _interrupted=search.clock.stopped,
        _size=search.details.get("size", {}),
        _history=progress.history(search.objective, search.bound),
        _steps=tuple({**step, "objective": step["objective"] * unit} for step in search.details.get("steps", ())),
        _ledger=ledger,
        _values=values,
        _derivatives=Derivatives(standard, best.point) if best else None,
    )
