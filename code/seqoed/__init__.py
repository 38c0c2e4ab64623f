"""Sequential optimal experimental design, after Bubel et al. (2024).

The names in `__all__` are the public API. They load on first use, so that the command line
starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .assessment import Assessment, assess
    from .batch import Batch, next_batch
    from .errors import ConvergenceError, InputError
    from .estimation import Fit, fit
    from .factorial import fractional_factorial, full_factorial
    from .lab.study import Study, load_study
    from .likelihood import Profile, profile
    from .mixtures.activity import NRTL, UNIQUAC, Wilson
    from .mixtures.case_study import CaseStudy, load_case_study
    from .mixtures.vapor_pressure import Antoine
    from .mixtures.vle import bubble_point
    from .model import Model
    from .quality import linearized_uncertainty, rmse
    from .sampling import Samples, sample_fits, sampled_uncertainty
    from .sequential import Campaign, Step, next_step, run_campaign
    from .strategy import Strategy
    from .weights import WeightedDesign, optimal_weights

__all__ = [
    "NRTL",
    "UNIQUAC",
    "Antoine",
    "Assessment",
    "Batch",
    "Campaign",
    "CaseStudy",
    "ConvergenceError",
    "Fit",
    "InputError",
    "Model",
    "Profile",
    "Samples",
    "Step",
    "Strategy",
    "Study",
    "WeightedDesign",
    "Wilson",
    "assess",
    "bubble_point",
    "fit",
    "fractional_factorial",
    "full_factorial",
    "linearized_uncertainty",
    "load_case_study",
    "load_study",
    "next_batch",
    "next_step",
    "optimal_weights",
    "profile",
    "rmse",
    "run_campaign",
    "sample_fits",
    "sampled_uncertainty",
]

_MODULES = {
    "mixtures.activity": ["NRTL", "UNIQUAC", "Wilson"],
    "batch": ["Batch", "next_batch"],
    "mixtures.case_study": ["CaseStudy", "load_case_study"],
    "errors": ["ConvergenceError", "InputError"],
    "estimation": ["Fit", "fit"],
    "factorial": ["fractional_factorial", "full_factorial"],
    "model": ["Model"],
    "quality": ["linearized_uncertainty", "rmse"],
    "sampling": ["Samples", "sample_fits", "sampled_uncertainty"],
    "sequential": ["Campaign", "Step", "next_step", "run_campaign"],
    "strategy": ["Strategy"],
    "likelihood": ["Profile", "profile"],
    "assessment": ["Assessment", "assess"],
    "lab.study": ["Study", "load_study"],
    "mixtures.vapor_pressure": ["Antoine"],
    "mixtures.vle": ["bubble_point"],
    "weights": ["WeightedDesign", "optimal_weights"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f".{module}", __name__), name)
        raise AttributeError(f"module 'seqoed' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
