# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # An implicit model: a diode with a series resistance
#
# The current I through a real diode at the voltage V has no closed form in elementary functions:
#
# $$V = n V_T \ln(1 + I/I_s) + R I.$$
#
# We write the equation as g = 0 and let `seqoed` solve and differentiate it. The state is ln I,
# which keeps the current positive, and a meter with a relative error measures just that.

# %%
import casadi as ca
import matplotlib.pyplot as plt
import numpy as np

import seqoed

THERMAL_VOLTAGE = 0.02585

model = seqoed.Model.implicit(
    g=lambda s, x, p: (
        p[1] * THERMAL_VOLTAGE * ca.log1p(ca.exp(s[0]) / p[0]) + p[2] * ca.exp(s[0]) - x[0]
    ),
    h=lambda s, x, p: s[0],
    guess=lambda x, p: ca.log(x[0] / p[2]),  # the resistor alone
    inputs=["V"],
    outputs=["ln_I"],
    parameters={"Is": (1e-14, 1e-6), "n": (1, 2.5), "R": (0.1, 100)},
)
volts = np.linspace(0.2, 1.2, 101)

# %% [markdown]
# ## Fit four simulated readings, each good to 1%

# %%
x, sigma = np.array([0.5, 0.6, 0.7, 0.8]), 0.01
y = model.predict(x, [2e-9, 1.8, 4]) + np.random.default_rng(0).normal(0, sigma, (4, 1))
estimate = seqoed.fit(model, x, y, sigma=sigma)
print("Is, n, R =", estimate.theta)

# %% [markdown]
# ## Four more, without overheating the diode
# The constraint is on a predicted output: at most 50 mA.

# %%
batch = seqoed.next_batch(
    model,
    estimate.theta,
    volts,
    sigma=sigma,
    previous=x,
    size=4,
    selection="exchange",
    feasible=lambda x, predicted: predicted[:, 0] <= np.log(0.05),
)
print(f"V = {batch.points.ravel()}, at least {batch.efficiency:.1%} efficient")

plt.semilogy(volts, np.exp(model.predict(volts, estimate.theta)), label="fit")
plt.plot(x, np.exp(y), "ko", label="measured")
plt.plot(
    batch.points,
    np.exp(model.predict(batch.points, estimate.theta)),
    "x",
    color="C3",
    ms=9,
    label="next",
)
plt.gca().set(xlabel="V / V", ylabel="I / A")
plt.legend()
plt.show()
