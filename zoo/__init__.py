"""Objective Bayesian analysis of life tests, on PyMC and ArviZ.

The names in ``__all__`` and in ``zoo.plots`` are the public interface. Each is imported on
first use, so that commands which need no sampler start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from zoo.models.catalogue import FACTORY_MODULES
from zoo.version import __version__ as __version__

_EXPORTS = {
    "zoo.errors": (
        "ConvergenceWarning",
        "DataError",
        "ImproperPosteriorError",
        "MisfitWarning",
        "NoMaximumError",
        "ReadingWarning",
        "WeakDataWarning",
    ),
    "zoo.lifedata.censoring": ("AdaptiveProgressive", "Progressive", "TypeI", "TypeII"),
    "zoo.lifedata.plan": ("Plan",),
    "zoo.lifedata.profile": ("Profile",),
    "zoo.lifedata.mission": ("Mission",),
    "zoo.lifedata.data": ("LifeData",),
    "zoo.lifedata.readings": ("Readings",),
    "zoo.lifedata.datasets": ("load",),
    "zoo.reading.read": ("read",),
    "zoo.reading.profiles": ("read_profiles",),
    "zoo.models.step_exponential.priors": ("ExponentPrior",),
    "zoo.inference.sample": ("sample",),
    "zoo.inference.exact": ("exact",),
    "zoo.inference.mle": ("mle",),
    "zoo.inference.lindley": ("lindley",),
    "zoo.engine.record": ("load_fit",),
    "zoo.inference.record": ("save",),
    "zoo.fitting": ("fit",),
    "zoo.reopening": ("load_answer",),
    "zoo.many": ("fit_each",),
    "zoo.presentation.answer": ("Answer",),
    "zoo.answers.contrast": ("contrast",),
    "zoo.checks.check": ("check",),
    "zoo.checks.compare": ("compare",),
    "zoo.studies.simulate": ("simulate",),
    "zoo.studies.coverage": ("accuracy", "coverage"),
    "zoo.studies.calibrate": ("calibrate",),
    "zoo.planning.assess": ("assess",),
    "zoo.planning.best": ("best_plan",),
    "zoo.planning.demonstration": ("chance_of_passing", "demonstration"),
    "zoo.planning.values": ("planning_values",),
    "zoo.answers.from_draws": ("acceleration", "causes", "life", "summary"),
    "zoo.answers.predict": ("predict",),
    "zoo.presentation.reports.report": ("report",),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names} | FACTORY_MODULES

__all__ = [*sorted(_HOMES), "plots"]

if TYPE_CHECKING:
    from zoo import plots as plots
    from zoo.answers.contrast import contrast as contrast
    from zoo.answers.from_draws import acceleration as acceleration
    from zoo.answers.from_draws import causes as causes
    from zoo.answers.from_draws import life as life
    from zoo.answers.from_draws import summary as summary
    from zoo.answers.predict import predict as predict
    from zoo.checks.check import check as check
    from zoo.checks.compare import compare as compare
    from zoo.engine.record import load_fit as load_fit
    from zoo.errors import ConvergenceWarning as ConvergenceWarning
    from zoo.errors import DataError as DataError
    from zoo.errors import ImproperPosteriorError as ImproperPosteriorError
    from zoo.errors import MisfitWarning as MisfitWarning
    from zoo.errors import NoMaximumError as NoMaximumError
    from zoo.errors import ReadingWarning as ReadingWarning
    from zoo.errors import WeakDataWarning as WeakDataWarning
    from zoo.fitting import fit as fit
    from zoo.inference.exact import exact as exact
    from zoo.inference.lindley import lindley as lindley
    from zoo.inference.mle import mle as mle
    from zoo.inference.record import save as save
    from zoo.inference.sample import sample as sample
    from zoo.lifedata.censoring import AdaptiveProgressive as AdaptiveProgressive
    from zoo.lifedata.censoring import Progressive as Progressive
    from zoo.lifedata.censoring import TypeI as TypeI
    from zoo.lifedata.censoring import TypeII as TypeII
    from zoo.lifedata.data import LifeData as LifeData
    from zoo.lifedata.datasets import load as load
    from zoo.lifedata.mission import Mission as Mission
    from zoo.lifedata.plan import Plan as Plan
    from zoo.lifedata.profile import Profile as Profile
    from zoo.lifedata.readings import Readings as Readings
    from zoo.many import fit_each as fit_each
    from zoo.models.step_exponential.priors import ExponentPrior as ExponentPrior
    from zoo.planning.assess import assess as assess
    from zoo.planning.best import best_plan as best_plan
    from zoo.planning.demonstration import chance_of_passing as chance_of_passing
    from zoo.planning.demonstration import demonstration as demonstration
    from zoo.planning.values import planning_values as planning_values
    from zoo.presentation.answer import Answer as Answer
    from zoo.presentation.reports.report import report as report
    from zoo.reading.profiles import read_profiles as read_profiles
    from zoo.reading.read import read as read
    from zoo.reopening import load_answer as load_answer
    from zoo.studies.calibrate import calibrate as calibrate
    from zoo.studies.coverage import accuracy as accuracy
    from zoo.studies.coverage import coverage as coverage
    from zoo.studies.simulate import simulate as simulate


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("zoo.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'zoo' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
