"""The verb `fit`: from a file to the number to sign. The command and the page are fronts on it."""

import threading
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from zoo import arguments
from zoo.analysis.answers import limit as limits
from zoo.analysis.answers import signing
from zoo.analysis.answers.findings import Findings
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.question import Question
from zoo.analysis.answers.standalone import Query, Result
from zoo.analysis.choice import ModelChoice
from zoo.analysis.inference.mle import BOUNDS
from zoo.analysis.profile_files import ProfileOfUse
from zoo.analysis.repeating import Precedent, Recipe, with_precedent
from zoo.engine import tasks
from zoo.engine.model import Keywords
from zoo.engine.problem import Problem
from zoo.engine.sampling.settings import POINTWISE_LIMIT, Settings
from zoo.errors import DataError
from zoo.fronts import assembling
from zoo.messages import Message, Option
from zoo.models.common.strengths import OF_STRENGTH
from zoo.models.problem import Problem as Accepted
from zoo.observations.observations import Observations
from zoo.presentation.answer import Answer
from zoo.presentation.life_answer import LifeAnswer
from zoo.presentation.standalone import StandaloneAnswer

if TYPE_CHECKING:
    import xarray as xr

    from zoo.engine.sampling.diagnostics import Diagnosis

# PyTensor is not safe in threads.
_ONE_GRAPH_AT_A_TIME = threading.Lock()
_METHODS = ("nuts", "exact", "mle", "lindley", "binomial")
_SAMPLER = ("draws", "chains", "random_seed", "tune", "target_accept")
_QUESTION = Question.keywords()
_OF_CONDITIONS = ("link", "formula", "use_stress", "ordered", "unordered")


@dataclass(frozen=True)
class Request:
    """The keywords of `fit`, checked as far as they can be before any file is read."""

    question: Question
    method: str | None
    """One of `Fitted`'s; None leaves it to the data."""
    settings: Settings
    extend: bool
    """Whether chains that lack effective draws may run for longer."""
    of_choice: Keywords
    use_profile: ProfileOfUse
    """It joins the question once the test's units are known."""
    like: Precedent | None
    asked: Keywords
    """The keywords of the question that were given, checked."""

    @classmethod
    def of(cls, keywords: Keywords) -> "Request":
        if (rest := dict(keywords)).pop("by", None):
            raise DataError("With `by` there is an answer for each part, so use `zoo.fit_each`.")
        asked = {name: rest.pop(name, None) for name in _QUESTION}
        profile = ProfileOfUse.of(asked.pop("use_profile"), rest.pop("duty_cycle", None))
        text = asked["require"]
        asked["require"] = None if isinstance(text, str) and OF_STRENGTH.match(text) else text
        question, method = (
            Question.of(asked),
            _method(rest.pop("method", None), rest.pop("bounds", None)),
        )
        draws, chains, seed, tune, accept = (rest.pop(name, None) for name in _SAMPLER)
        settings = Settings.of(
            draws, chains, arguments.FIXED_SEED if seed is None else seed, tune, accept
        )
        if question.require and question.require.change:
            rest["implied_change"] = question.require.change
        like = rest.pop("like", None)
        checked = vars(question) | question.asked
        given = {name: checked[name] for name, value in asked.items() if value is not None}
        given |= {"require": text} if text else {}
        request = cls(question, method, settings, draws is None, rest, profile, like, given)
        if question.comparison:
            request.require("require", "nuts")
        if question.horizon:
            request.require("horizon", "nuts", "exact", "binomial")
        for name in ("times", "require"):
            if getattr(question, name):
                request.require(name, "nuts", "exact", "mle", "profile", "binomial")
        return request

    def require(self, name: str, *methods: str) -> None:
        """Refuse something that was asked for, unless the method is one of these."""
        if self.method not in (None, *methods):
            raise DataError(Message(f"`{name}` needs the draws of ", Option("method", "nuts"), "."))


def _method(method: str | None, bounds: str | None) -> str | None:
    method = method and arguments.choice("method", method, _METHODS)
    if bounds is None:
        return method
    if method not in (None, "mle"):
        raise DataError(Message("`bounds` is for ", Option("method", "mle"), "."))
    return "profile" if arguments.choice("bounds", bounds, BOUNDS) == "profile" else "mle"


def answer(
    choice: ModelChoice,
    request: Request,
    progressbar: tasks.Watcher = False,
    *,
    pointwise: bool = True,
    command: list[str] | None = None,
    brief: bool = False,
) -> Answer:
    """``pointwise`` fills the groups that LOO needs, and ``command`` is the one that asked."""
    data, seed, question = choice.data, request.settings.seed, request.question
    if request.like:
        request.like.require_same_units(data)
    if choice.is_standalone:
        return _standalone(choice, request, progressbar, pointwise, command)
    if "require" in request.asked and not (question.require or question.comparison):
        raise DataError(
            Message(
                "A requirement on strength needs ",
                Option("model", "fatigue"),
                ", or units that were each tried once.",
            )
        )
    if modes := data.by_mode():
        return _of_modes(choice, modes, request, progressbar)
    completed = choice.with_use(request.use_profile.profile, question.solve_for)
    if question.comparison:
        completed = completed.with_factor(question.comparison.factor_among(data.factors))
    model = completed.made()
    fitted = Fitted.without_chains(model, data, request.method)
    question = replace(question, use_profile=request.use_profile.for_test(model, data))
    question = question.for_test(model, data)
    signing.require_open_form(model, question.rivals)
    if fitted.method == "nuts":
        fitted.problem.require_posterior()
    limit = limits.find(fitted, question, seed, progressbar) if question.solve_for else None
    if limit and limit.value is not None and completed is not choice:
        # No stress of use was given, so the answer is at the limit.
        model = limits.used_at(model, limit.at, limit.value)
        fitted = Fitted.without_chains(model, data, request.method)
    fitted = _sampled(fitted, request, progressbar, pointwise)
    findings = Findings.of(fitted, question, seed, progressbar, limit=limit, brief=brief)
    return LifeAnswer(findings, command, Recipe.of(choice, request.of_choice, request.method))


def _of_modes(
    choice: ModelChoice,
    modes: dict[str, Observations],
    request: Request,
    progressbar: tasks.Watcher,
) -> Answer:
    """Answer for modes of failure in series. The rest share the first one's conditions."""
    question, answers = request.question, {}
    if question.solve_for or question.comparison or question.horizon or question.asks_mean:
        raise DataError(
            "With sudden deaths among the readings, the answer has B-lives and reliabilities. It "
            "takes no `solve_for` or `horizon`, and `require` must be of one of those."
        )
    alone = replace(
        request,
        question=replace(question, fractions=question.all_fractions[:1], times=(), require=None),
    )
    shared = {k: x for k, x in choice.keywords.items() if k in _OF_CONDITIONS}
    for at, (name, data) in enumerate(modes.items()):
        own = ModelChoice(data, "accelerated_life", shared) if at else replace(choice, data=data)
        found = answer(own, alone, progressbar, pointwise=False, brief=True)
        assert isinstance(found, LifeAnswer)
        answers[name] = found
    first = next(iter(answers.values()))._findings.fitted
    required = question.require and question.require.for_test(first.model, first.data)
    product = assembling.assembled(answers, {}, replace(question, require=required), progressbar)
    product.data = choice.data
    return product


def _standalone(
    choice: ModelChoice,
    request: Request,
    progressbar: tasks.Watcher,
    pointwise: bool,
    command: list[str] | None,
) -> Answer:
    """Answer under a model that brings its own quantities."""
    from zoo.engine.record import Fit

    model = choice.made()
    if request.method not in (None, "nuts") or request.use_profile.profile:
        raise DataError(f"The model {model.name} takes no `method` and no `use_profile`.")
    query, problem = (
        Query.of(request.asked, model.name),
        Accepted.of(model, choice.data).announced(),
    )
    if query.require:
        model.demand(query.require)
    idata, diagnosis = _draws(problem, request, progressbar, pointwise)
    result = Result.of(problem, Fit(idata, problem, diagnosis), query, progressbar)
    return StandaloneAnswer(result, command, Recipe.of(choice, request.of_choice, None))


def fitted_to(choice: ModelChoice, request: Request, progressbar: tasks.Watcher) -> Fitted:
    """Return the model fitted to its data, with no question put to it."""
    fitted = Fitted.without_chains(choice.made(), choice.data, request.method)
    return _sampled(fitted, request, progressbar, pointwise=False)


def _sampled(
    fitted: Fitted, request: Request, progressbar: tasks.Watcher, pointwise: bool
) -> Fitted:
    problem = fitted.problem.announced()
    if fitted.method != "nuts":
        return fitted
    from zoo.analysis.inference.record import Fit

    return Fitted.of(Fit(*_draws(problem, request, progressbar, pointwise)))


def _draws(
    problem: Problem, request: Request, progressbar: tasks.Watcher, pointwise: bool
) -> "tuple[xr.DataTree, Diagnosis]":
    # PyMC is slow to load, and some answers never need it.
    from zoo.engine.sampling import draws
    from zoo.engine.sampling.graph import build

    pointwise &= problem.model.units(problem.data) <= POINTWISE_LIMIT
    with tasks.progress("Fitting the model", 1, progressbar), _ONE_GRAPH_AT_A_TIME:
        return draws.fit(build(problem), request.settings, request.extend, False, pointwise, {})


def fit(data: Any, *, progressbar: bool = True, **keywords: Any) -> Answer:
    """Read a life test, fit a model, check it, and find the lower bound to sign.

    That bound is the lowest calibrated one among the lifetime named and its plausible rivals.
    Where only the scale is unknown it is the standard chi-square bound. With too few failures for
    the model it is the binomial bound, which needs no lifetime and gives no estimate.
    If the answer has `problems`, there is no number to sign, and the headline says what to do.
    This is the command ``zoo fit``, and its keywords are that command's flags. Any that is None
    is at its default.

    Parameters
    ----------
    data : path-like, pandas.DataFrame, LifeData, or the name of a bundled set
    like : Answer or path-like, optional
        An answer or a saved one, whose reading, model and question are repeated on these data.
        Other keywords override them.
    model : str, optional
        A factory's name. By default a bundled set's own, or else the general model that suits.
        It may also be a model of your own, as in the guide to adding one.
    fractions : sequence of float, default (0.1, 0.5)
        The B-lives wanted: 0.1 is the age by which 10% fail. The headline gives the first.
    times : sequence of float
        Mission times at which reliability and the failure rate are wanted.
    level : float, default 0.95
        Of the one-sided bounds, and of the two-sided intervals.
    age : float, optional
        For the life that remains to a unit which has survived so long.
    use_profile : Profile, Mission or path-like, optional
        For life under a history of use, or on a mission. A file holds a profile's points, as for
        `zoo.read_profiles`, or a mission's column of shares beside each stress.
    duty_cycle : bool
        Whether that profile repeats.
    horizon : float or sequence of float, optional
        Also predict how many survivors fail within this further time, as `zoo.predict` does.
    warranty, shipments : optional
        For that forecast: the age beyond which a failure is not counted, and the units that will
        be shipped in each unit of time to come.
    require : str, optional
        Such as ``"B1 >= 10 years"``, ``"R(87600) >= 99%"``, ``"MTTF >= 1e6"`` or ``"FIT <= 100"``.
        The headline is then the verdict. ``"B10[New] >= 0.8 * B10[Old]"`` compares two levels.
    solve_for : str, optional
        A stress's name, or ``"stress"`` for a lone one: find its harshest value at which the
        requirement is shown. If ``use_stress`` leaves it out, the answer is at that value.
    components_too : bool
        Also sign the B-lives that each cause of failure would give by itself.
    rivals : sequence of str, optional
        The other lifetimes to allow for; ``()`` for none. By default the Weibull, lognormal and
        log-logistic, unless the model asserts its form, as with a known shape.
    check, calibrate : bool, default True
        Whether to run `zoo.check`, and to calibrate the bounds as `zoo.calibrate` does.
    random_seed : int or numpy.random.Generator, optional
        By default a fixed one, so that the same data always give the same answer.
    progressbar : bool
    **keywords
        Those of the model's factory, such as ``link`` and ``use_stress``; those of `zoo.read`;
        ``without_stress``; a ``plan``, or its parts (``change_times``, ``stresses``, ``profiles``,
        ``units``, ``end_time``, ``failures``, ``removals``, ``ideal_time``, ``inspections``,
        ``entries``, ``stress_name``); ``method`` ("nuts", "exact", "mle", "lindley", or
        "binomial" for the bound that needs no model) and ``bounds``; and ``draws``, ``chains``,
        ``tune`` and ``target_accept``.

    Returns
    -------
    Answer

    Warns
    -----
    ReadingWarning, WeakDataWarning, ConvergenceWarning, MisfitWarning
        The answer repeats each of these beside its headline.

    Examples
    --------
    >>> import zoo
    >>> answer = zoo.fit("insulating_fluid", check=False)
    >>> list(answer.at_least)
    ['b_life[0.1]', 'b_life[0.5]']
    """
    request = Request.of(with_precedent(data, keywords))
    return answer(ModelChoice.of(data, request.of_choice), request, progressbar)
