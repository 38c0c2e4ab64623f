# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A reaction: acid + alcohol ⇌ ester + water
#
# At equilibrium the activities meet the constant K, which follows van 't Hoff's equation:
#
# $$\sum_i \nu_i \ln(x_i \gamma_i) = \ln K_{350} - \frac{\Delta H}{R}\Bigl(\frac1T -
# \frac1{350}\Bigr).$$
#
# The liquid has gᴱ/RT = ½ xᵀAx. All of A is known, from invented phase equilibria, except for the
# pair of ester and water. We set the temperature and the alcohol's share of the feed, and measure
# the ester. The state is the log-odds of the conversion, which keeps every amount positive.

# %%
from typing import Any

import casadi as ca
import matplotlib.pyplot as plt
import numpy as np

import seqoed

R = 8.314462618e-3  # kJ/(mol K)
NU = ca.DM([-1, -1, 1, 1])  # acid, alcohol, ester, water


def composition(s: Any, x: Any) -> Any:
    extent = ca.fmin(x[1], 1 - x[1]) / (1 + ca.exp(-s[0]))
    return ca.vertcat(1 - x[1], x[1], 0, 0) + NU * extent


def balance(s: Any, x: Any, p: Any) -> Any:
    z = composition(s, x)
    A = ca.blockcat(
        [[0, -0.2, 0.3, 0.5], [-0.2, 0, 0.8, 1.1], [0.3, 0.8, 0, p[2]], [0.5, 1.1, p[2], 0]]
    )
    ln_gamma = A @ z - z.T @ A @ z / 2
    return NU.T @ (ca.log(z) + ln_gamma) - p[0] + p[1] / R * (1 / x[0] - 1 / 350)


model = seqoed.Model.implicit(
    g=balance,
    h=lambda s, x, p: composition(s, x)[2],
    guess=lambda x, p: 1,
    inputs=["T", "alcohol"],
    outputs=["ester"],
    parameters={"ln_K": (-2, 6), "dH": (-40, 40), "A_ester_water": (0, 4)},
).with_prior({"dH": (-4, 3)})  # a calorimeter's rough value, in kJ/mol

# %% [markdown]
# ## A simulated lab, and the loop
# The chromatograph is good to 1% of its reading. Each batch is designed over 16 refits to resampled
# data, since the first results leave the parameters wide open.

# %%
truth, rng = [2.6, -6, 2], np.random.default_rng(0)
space = seqoed.full_factorial(np.linspace(320, 380, 7), np.linspace(0.1, 0.9, 17))


def sigma(x: Any, y: Any) -> Any:
    return 0.01 * y


campaign = seqoed.run_campaign(
    model,
    lambda x: model.predict(x, truth) * rng.normal(1, 0.01, (len(x), 1)),
    initial=[[350, 0.3], [350, 0.5], [350, 0.7]],
    candidates=space,
    sigma=sigma,
    strategy=seqoed.Strategy(selection="exchange", budget=15, delta=0, samples=16),
)
found = seqoed.profile(model, campaign.x, campaign.y, sigma=sigma, level=0.99)
for (name, (lower, upper)), true in zip(found.intervals.items(), truth, strict=True):
    print(f"{name}: {lower:.2f} to {upper:.2f}; the truth is {true}")
    assert lower < true < upper

# %% [markdown]
# ## Was it worth it?
# The efficiency says what share of the runs an optimal design would have needed.

# %%
grid = seqoed.full_factorial([320, 350, 380], np.linspace(0.1, 0.9, 5))
for name, design in (("sequential", campaign.x), ("3 × 5 grid", grid)):
    rating = seqoed.assess(model, found.fit.theta, design, sigma=sigma, candidates=space)
    print(f"{name}: {rating.efficiency:.0%} efficient")

for T, style in ((320, "C0-"), (380, "C3--")):
    line, here = seqoed.full_factorial(T, np.linspace(0.1, 0.9, 81)), campaign.x[:, 0] == T
    plt.plot(line[:, 1], model.predict(line, found.fit.theta), style, label=f"{T} K")
    plt.plot(campaign.x[here, 1], campaign.y[here], style[:2] + "o", ms=4)
plt.gca().set(xlabel="Alcohol in the feed / (mol/mol)", ylabel="Ester / (mol/mol)")
plt.legend()
plt.show()
