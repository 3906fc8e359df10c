"""The command, or the Python, that makes a report again."""

from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.question import Question
from zoo.observations.profile import Profile
from zoo.presentation import wording


def command(fitting: list[str], question: Question, file: str) -> str:
    """``fitting`` is the command that made the fit, with any file of use but no other question."""
    asked = question.asked
    if "--use-profile" in fitting:
        asked.pop("use_profile", None)
    elif isinstance(question.use_profile, Profile):
        asked["use_profile"] = "FILE"
    return wording.joined([*fitting, *wording.flags(asked), "--report", file])


def code(fitted: Fitted, question: Question, file: str) -> str:
    """For a fit that was made in Python."""
    model, fit = fitted.model, fitted.fit
    given = {"prior": model.prior_name} | {k: v for k, v in model.as_given.items() if v is not None}
    keywords = ", ".join(
        f"{name}={'your_prior' if model.prior_is_own and name == 'prior' else repr(value)}"
        for name, value in given.items()
    )
    asked = "".join(f", {name}={wording.python(value)}" for name, value in question.asked.items())
    if fitted.method in ("classical", "binomial"):
        asked += ", method='binomial'" * (fitted.method == "binomial")
        return f"zoo.fit(data, model={model.name!r}, {keywords}{asked}).report({file!r})"
    lines = [f"model = zoo.{model.name}(data, {keywords})"]
    if fit:
        lines += [f"# Then add your own terms: {', '.join(fit.additions)}"] * bool(fit.additions)
        sampler = fit.sampler
        draws = f", {sampler['draws']}" * (sampler.get("thin", 1) == 1)
        lines.append(
            f"fit = zoo.sample(model{draws}, chains={sampler['chains']}, tune={sampler['tune']}, "
            f"target_accept={sampler['target_accept']}, random_seed={sampler['seed']})"
        )
    elif fitted.method == "exact":
        lines.append("fit = zoo.exact(model)")
    else:
        lines = [
            f"fit = zoo.mle(zoo.{model.name}, data=data, {keywords}"
            + ", bounds='profile'" * (fitted.method == "profile")
            + ")"
        ]
    return "\n".join([*lines, f"zoo.report(fit, {file!r}{asked})"])
