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
    "zoo.observations.censoring": ("AdaptiveProgressive", "Progressive", "TypeI", "TypeII"),
    "zoo.observations.plan": ("Plan",),
    "zoo.observations.profile": ("Profile",),
    "zoo.observations.mission": ("Mission",),
    "zoo.observations.data": ("LifeData",),
    "zoo.observations.readings": ("Readings",),
    "zoo.observations.datasets": ("load",),
    "zoo.reader.read": ("read",),
    "zoo.reader.profiles": ("read_profiles",),
    "zoo.models.papers.step_exponential.priors": ("ExponentPrior",),
    "zoo.analysis.inference.sample": ("sample",),
    "zoo.analysis.inference.exact": ("exact",),
    "zoo.analysis.inference.mle": ("mle",),
    "zoo.analysis.inference.lindley": ("lindley",),
    "zoo.engine.record": ("load_fit",),
    "zoo.analysis.inference.record": ("save",),
    "zoo.fronts.fitting": ("fit",),
    "zoo.fronts.reopening": ("load_answer",),
    "zoo.fronts.many": ("fit_each",),
    "zoo.presentation.answer": ("Answer",),
    "zoo.analysis.answers.contrast": ("contrast",),
    "zoo.analysis.checks.check": ("check",),
    "zoo.analysis.checks.compare": ("compare",),
    "zoo.analysis.studies.simulate": ("simulate",),
    "zoo.analysis.studies.coverage": ("accuracy", "coverage"),
    "zoo.analysis.studies.calibrate": ("calibrate",),
    "zoo.analysis.planning.assess": ("assess",),
    "zoo.analysis.planning.best": ("best_plan",),
    "zoo.analysis.planning.demonstration": ("chance_of_passing", "demonstration"),
    "zoo.analysis.planning.values": ("planning_values",),
    "zoo.analysis.answers.from_draws": ("acceleration", "causes", "life", "summary"),
    "zoo.analysis.answers.predict": ("predict",),
    "zoo.presentation.reports.report": ("report",),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names} | FACTORY_MODULES

__all__ = [*sorted(_HOMES), "plots"]

if TYPE_CHECKING:
    from zoo import plots as plots
    from zoo.analysis.answers.contrast import contrast as contrast
    from zoo.analysis.answers.from_draws import acceleration as acceleration
    from zoo.analysis.answers.from_draws import causes as causes
    from zoo.analysis.answers.from_draws import life as life
    from zoo.analysis.answers.from_draws import summary as summary
    from zoo.analysis.answers.predict import predict as predict
    from zoo.analysis.checks.check import check as check
    from zoo.analysis.checks.compare import compare as compare
    from zoo.analysis.inference.exact import exact as exact
    from zoo.analysis.inference.lindley import lindley as lindley
    from zoo.analysis.inference.mle import mle as mle
    from zoo.analysis.inference.record import save as save
    from zoo.analysis.inference.sample import sample as sample
    from zoo.analysis.planning.assess import assess as assess
    from zoo.analysis.planning.best import best_plan as best_plan
    from zoo.analysis.planning.demonstration import chance_of_passing as chance_of_passing
    from zoo.analysis.planning.demonstration import demonstration as demonstration
    from zoo.analysis.planning.values import planning_values as planning_values
    from zoo.analysis.studies.calibrate import calibrate as calibrate
    from zoo.analysis.studies.coverage import accuracy as accuracy
    from zoo.analysis.studies.coverage import coverage as coverage
    from zoo.analysis.studies.simulate import simulate as simulate
    from zoo.engine.record import load_fit as load_fit
    from zoo.errors import ConvergenceWarning as ConvergenceWarning
    from zoo.errors import DataError as DataError
    from zoo.errors import ImproperPosteriorError as ImproperPosteriorError
    from zoo.errors import MisfitWarning as MisfitWarning
    from zoo.errors import NoMaximumError as NoMaximumError
    from zoo.errors import ReadingWarning as ReadingWarning
    from zoo.errors import WeakDataWarning as WeakDataWarning
    from zoo.fronts.fitting import fit as fit
    from zoo.fronts.many import fit_each as fit_each
    from zoo.fronts.reopening import load_answer as load_answer
    from zoo.models.papers.step_exponential.priors import ExponentPrior as ExponentPrior
    from zoo.observations.censoring import AdaptiveProgressive as AdaptiveProgressive
    from zoo.observations.censoring import Progressive as Progressive
    from zoo.observations.censoring import TypeI as TypeI
    from zoo.observations.censoring import TypeII as TypeII
    from zoo.observations.data import LifeData as LifeData
    from zoo.observations.datasets import load as load
    from zoo.observations.mission import Mission as Mission
    from zoo.observations.plan import Plan as Plan
    from zoo.observations.profile import Profile as Profile
    from zoo.observations.readings import Readings as Readings
    from zoo.presentation.answer import Answer as Answer
    from zoo.presentation.reports.report import report as report
    from zoo.reader.profiles import read_profiles as read_profiles
    from zoo.reader.read import read as read


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("zoo.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'zoo' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
