# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A model of your own: Antoine constants
#
# At which pressures should one boil a pure liquid, to find its Antoine constants? We set P and
# measure T, so the model is Antoine's equation solved for T.

# %%
import casadi as ca
import matplotlib.pyplot as plt
import numpy as np

import seqoed

model = seqoed.Model.explicit(
    lambda x, theta: theta[1] / (theta[0] - ca.log10(x[0] / 1e5)) - theta[2],
    inputs=["P"],
    outputs=["T"],
    parameters={"A": (3, 6), "B": (500, 2500), "C": (-150, 0)},
)
pressures = np.geomspace(1e4, 3e5, 60)

# %% [markdown]
# ## A stand-in for the lab
# It boils propanol, with the constants of Bubel et al. (2024), and reads T to 0.03 K.

# %%
truth, sigma, rng = [4.65413, 1292.869, -91.992], 0.03, np.random.default_rng(0)


def measure(points: np.ndarray) -> np.ndarray:
    return model.predict(points, truth) + rng.normal(0, sigma, (len(points), 1))


# %% [markdown]
# ## The loop
# We begin with three points near 1 bar, and ask for every boiling point in the range to 0.015 K.

# %%
strategy = seqoed.Strategy(size=2, criterion="G", selection="exchange", target=[0.015])
campaign = seqoed.run_campaign(
    model, measure, [5e4, 1e5, 1.5e5], pressures, sigma=sigma, strategy=strategy
)
last = campaign.steps[-1]
print(f"stopped for its {last.stop} after {len(campaign.x)} experiments")
print("A, B, C =", last.fit.theta.round(3), "+-", np.sqrt(np.diag(last.fit.covariance)).round(3))

# %% [markdown]
# The first three points say little about the ends of the range, so that is where most runs go.

# %%
for count in (3, 7, len(campaign.x)):
    spread = seqoed.linearized_uncertainty(
        model, last.fit.theta, campaign.x[:count], sigma=sigma, at=pressures
    )
    plt.loglog(pressures, spread, label=f"{count} experiments")
plt.plot(campaign.x, np.full(len(campaign.x), 0.015), "k|", ms=12, label="measured here")
plt.gca().set(xlabel="P / Pa", ylabel="uncertainty of T / K")
plt.legend()
plt.show()
