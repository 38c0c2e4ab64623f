"""Newton's method with backtracking for g(s) = 0, as the stages of a kernel.

The carry is (busy, t, merit, s, d): the best state s so far, its Newton direction d and
merit |g|², and the fraction t of d to try next. Branches are `if_else` expressions, so that
many points can take the same instructions at once.
"""

import casadi as ca

TOLERANCE = 1e-8  # on the last step, which is still applied: that squares the error
SHORTEST_STEP = 1e-9
NAN = float("nan")


def newton_stages(g: ca.SX, state: ca.SX, guess: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX, ca.SX]:
    """The carry's symbols, its first and next values, and the root (NaN if none was found)."""
    busy, t, merit = (ca.SX.sym(name) for name in ("busy", "t", "merit"))
    s, d = (ca.SX.sym(name, state.numel()) for name in ("s", "d"))

    trial = s + t * d
    direction = -ca.solve(ca.jacobian(g, state), g)
    trial_merit, trial_d = ca.substitute([ca.sumsqr(g), direction], [state], [trial])
    small = ca.logic_all(ca.fabs(trial_d) <= TOLERANCE * ca.fabs(trial))
    better = ca.logic_and(ca.logic_or(trial_merit < merit, small), ca.sumsqr(trial_d) < ca.inf)
    accepted = ca.vertcat(1 - small, 1, trial_merit, trial, trial_d)

    # A root at zero cannot meet a relative tolerance: there round-off ends the search.
    stuck = ca.logic_or(t < SHORTEST_STEP, merit == ca.inf)
    at_root = ca.logic_and(ca.sumsqr(d) <= 1e-20 * (1 + ca.sumsqr(s)), merit < ca.inf)
    lost = ca.logic_and(stuck, ca.logic_not(at_root))
    rejected = ca.vertcat(1 - stuck, t / 4, merit, ca.if_else(lost, NAN, s), d)

    return (
        ca.vertcat(busy, t, merit, s, d),
        ca.vertcat(1, 1, ca.inf, guess, ca.SX.zeros(state.numel())),
        ca.if_else(better, accepted, rejected),
        ca.if_else(busy, NAN, s + d),
    )
