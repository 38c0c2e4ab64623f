# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Two liquids: mutual solubilities against temperature
#
# Below a critical temperature the mixture splits into a lean and a rich liquid, in which each
# component has the same activity:
#
# $$x_i' \gamma_i(x', T) = x_i'' \gamma_i(x'', T).$$
#
# These equations also hold whenever x' = x''. To keep Newton's method from that trivial root, we
# divide them by the gap between the liquids, and take its logarithm as a state. Where the liquids
# mix completely, the model then has no solution, which is the right answer.

# %%
from typing import Any

import casadi as ca
import matplotlib.pyplot as plt
import numpy as np

import seqoed


def ln_activities(z: Any, T: Any, p: Any) -> Any:
    """At z = ln(x1/x2), by NRTL. Each τ is given at 300 K, with a slope."""
    tau = [p[k] + p[k + 2] * (300 / T - 1) for k in (0, 1)]
    x1 = 1 / (1 + ca.exp(-z))
    return ca.log(ca.vertcat(x1, 1 - x1)) + ca.vertcat(
        *seqoed.NRTL().ln_gamma(x1, T, [*tau, 0, 0, 0.2])
    )


def liquids(s: Any) -> Any:
    return ca.vertcat(s[0] - ca.exp(s[1]), s[0] + ca.exp(s[1]))


def balance(s: Any, x: Any, p: Any) -> Any:
    lean, rich = (ln_activities(z, x[0], p) for z in ca.vertsplit(liquids(s)))
    return (rich - lean) / ca.exp(s[1])


model = seqoed.Model.implicit(
    g=balance,
    h=lambda s, x, p: 1 / (1 + ca.exp(-liquids(s))),
    guess=lambda x, p: [0, 1],  # a wide gap
    inputs=["T"],
    outputs=["lean", "rich"],
    parameters={"tau12": (0, 4), "tau21": (0, 4), "slope12": (0, 20), "slope21": (0, 20)},
)

# %% [markdown]
# ## A simulated lab, and the loop
# The invented mixture has its critical point near 330 K, which the lab does not know. A candidate
# is feasible if the current fit predicts two clearly different liquids there.

# %%
truth, sigma, rng = [1.9, 1.3, 6, 4], 0.003, np.random.default_rng(0)
temperatures = np.arange(275, 341.0)

campaign = seqoed.run_campaign(
    model,
    lambda T: model.predict(T, truth) + rng.normal(0, sigma, (len(T), 2)),
    initial=[280, 290, 300],
    candidates=temperatures,
    sigma=sigma,
    strategy=seqoed.Strategy(
        size=2,
        criterion="G",
        selection="exchange",
        at=np.arange(275, 319.0),
        target=[0.0015, 0.0015],
        feasible=lambda T, x: x[:, 1] - x[:, 0] > 0.4,
    ),
)
theta = campaign.steps[-1].fit.theta
print(f"Stopped by its {campaign.steps[-1].stop} after T = {campaign.x.ravel()}")
print("estimate:", theta.round(2), " truth:", truth)

# %%
curve = np.linspace(275, 327, 105)
fitted, true = model.predict(curve, theta), model.predict(curve, truth)
assert campaign.steps[-1].stop == "goal"
assert np.all(fitted[:, 1] - fitted[:, 0] > 0.1), "never the trivial root"
assert np.abs(fitted - true)[curve < 319].max() < 3 * 0.0015

plt.plot(fitted, curve, "C0", label=["fit", "_"])
plt.plot(true, curve, "k:", label=["truth", "_"])
plt.plot(campaign.y, campaign.x.repeat(2, axis=1), "o", color="C3", ms=4, label=["measured", "_"])
plt.gca().set(xlabel="x1 / (mol/mol)", ylabel="T / K", xlim=(0, 1))
plt.legend()
plt.show()
