"""Newton's method with backtracking for g(s) = 0, as the stages of a kernel.

The carry is (busy, t, s, d, g, size, first size): the best state s so far, its Newton direction d,
the fraction t of d to try next, and each equation's residual and the size of its terms, there and
at the guess. Branches are `if_else` expressions, so that many points take the same instructions.

No test compares one state or equation with another: each is judged against its own size, so the
units in which a model is written do not matter.
"""

import casadi as ca

STEP_TOLERANCE = 1e-8  # on the last step, which is still applied: that squares the error
BALANCE = 1e-5  # a tiny step ends the search only if the terms of each equation cancel this well
ROUND_OFF = 1e-14  # a residual below this share of its terms is zero; a root at 0 needs that test
SWAMPED = 1e8
SHORTEST_STEP = 1e-9
NAN = float("nan")


def newton_stages(g: ca.SX, state: ca.SX, guess: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX, ca.SX]:
    """The carry's symbols, its first and next values, and the root (NaN if none was found)."""
    busy, t = ca.SX.sym("busy"), ca.SX.sym("t")
    s, d, last, last_size, first_size = (ca.SX.sym(name, state.numel()) for name in "sdgab")

    # Terms that have grown until they cancel to round-off hide the residual: that is no root.
    blur = ca.substitute(solve(g, state, ROUND_OFF * last_size), state, s + d)
    sharp = ca.logic_or(
        ca.logic_all(last_size <= SWAMPED * first_size),
        ca.logic_all(ca.fabs(blur) <= BALANCE * ca.fabs(s)),
    )

    trial, terms = s + t * d, _terms(g)
    size = terms + ca.fabs(ca.jacobian(g, state)) @ ca.fabs(state)
    g, terms, size, step = ca.substitute([g, terms, size, -solve(g, state, g)], [state], [trial])
    small = ca.logic_all(ca.fabs(step) <= STEP_TOLERANCE * ca.fabs(trial))
    done = ca.logic_or(
        ca.logic_and(small, ca.logic_all(ca.fabs(g) <= BALANCE * terms)),
        ca.logic_all(ca.fabs(g) <= ROUND_OFF * size),
    )
    common = ca.fmax(ca.fmax(size, last_size), 1e-300)
    first = last[0] == ca.inf
    lower = ca.logic_or(first, ca.sumsqr(g / common) < ca.sumsqr(last / common))
    better = ca.logic_and(ca.logic_or(lower, done), ca.sum1(ca.fabs(step) + size) < ca.inf)
    accepted = ca.vertcat(1 - done, 1, trial, step, g, size, ca.if_else(first, size, first_size))

    # Where noise in g stops all progress, a state counts as found if its last step was tiny.
    stuck = ca.logic_or(t < SHORTEST_STEP, first)
    found = ca.logic_and(ca.logic_all(ca.fabs(d) <= 1e-10 * ca.fabs(s)), ca.logic_not(first))
    lost = ca.logic_and(stuck, ca.logic_not(found))
    rejected = ca.vertcat(
        1 - stuck, t / 4, ca.if_else(lost, NAN, s), d, last, last_size, first_size
    )

    zeros = ca.SX.zeros(state.numel())
    return (
        ca.vertcat(busy, t, s, d, last, last_size, first_size),
        ca.vertcat(1, 1, guess, zeros, zeros + ca.inf, zeros, zeros),
        ca.if_else(better, accepted, rejected),
        ca.if_else(ca.logic_and(1 - busy, sharp), s + d, NAN),
    )


def solve(g: ca.SX, state: ca.SX, right: ca.SX) -> ca.SX:
    """(dg/ds)⁻¹ right. Beyond three states CasADi uses QR, which needs rows of like size."""
    J = ca.jacobian(g, state)
    if state.numel() <= 3:
        return ca.solve(J, right)
    size = _terms(g) + ca.fabs(J) @ ca.fabs(state)
    rows = ca.diag(1 / ca.if_else(size > 0, size, ca.sum2(ca.fabs(J))))
    return ca.solve(rows @ J, rows @ right)


def _terms(g: ca.SX) -> ca.SX:
    """Each equation with nothing allowed to cancel: the scale of its round-off."""
    known: dict[int, ca.SX] = {}

    def size(node: ca.SX, depth: int) -> ca.SX:
        if depth > 200 or not node.n_dep():
            return ca.fabs(node)
        if node.element_hash() not in known:
            known[node.element_hash()] = expand(node, depth + 1)
        return known[node.element_hash()]

    def expand(node: ca.SX, depth: int) -> ca.SX:
        op, a, b = node.op(), node.dep(0), node.dep(node.n_dep() - 1)
        if op in (ca.OP_ADD, ca.OP_SUB):
            return size(a, depth) + size(b, depth)
        if op == ca.OP_MUL:
            return size(a, depth) * size(b, depth)
        if op == ca.OP_DIV:
            return size(a, depth) / ca.fabs(b)
        if op == ca.OP_IF_ELSE_ZERO:
            return ca.if_else(a, size(b, depth), 0)
        if op == ca.OP_NEG:
            return size(a, depth)
        return ca.fabs(node) + (op == ca.OP_LOG)

    return ca.vertcat(*(size(equation, 0) for equation in ca.vertsplit(ca.densify(g))))
