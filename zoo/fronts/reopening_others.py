"""Opening again the answers that are not of one life: products, and models that stand alone."""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from zoo import options
from zoo.analysis.answers import recorded
from zoo.analysis.answers.series import Product, Share
from zoo.engine import tasks
from zoo.errors import DataError, silently
from zoo.fronts import assembling
from zoo.models import catalogue
from zoo.presentation.answer import Answer
from zoo.presentation.of_product import SAVED_AS, Assembly, ProductAnswer
from zoo.presentation.standalone import StandaloneAnswer, of_record


def answer_of(
    source: Any,
    keywords: Mapping[str, Any],
    progressbar: tasks.Watcher,
    open_part: Callable[..., Any],
) -> Answer | None:
    """Return None if the source is of one life."""
    names = {*options.names("question")} - {"no_rivals"}
    asked = {k: x for k, x in keywords.items() if k in names and x is not None}
    name = getattr(source, "attrs", {}).get("zoo_model")
    if name == SAVED_AS:
        source = _product(source, open_part)
    elif name in catalogue.FACTORY_MODULES and catalogue.stands_alone(name):
        return of_record(source, asked, progressbar)
    if isinstance(source, StandaloneAnswer):
        return of_record(source._signed_record(), asked, progressbar) if asked else source
    if not isinstance(source, ProductAnswer):
        return None
    for name in asked.keys() - set(assembling.OF_PRODUCT):
        raise DataError(f"A product in series cannot be asked for `{name}`.")
    made = source._assembly
    question = assembling.question_of(made.question.asked | asked)
    return (
        assembling.assembled(made.answers, made.given, question, progressbar) if asked else source
    )


def _product(tree: Any, open_part: Callable[..., Any]) -> ProductAnswer:
    from zoo.engine.record import require_readable, verified_digest

    require_readable(tree)
    digest = verified_digest(tree)
    digests, given, asked, saved = (
        json.loads(tree.attrs[f"zoo_{name}"])
        for name in ("parts", "keywords", "question", "answer")
    )
    with silently():
        answers = {name: open_part(tree[f"part_{at}"].copy()) for at, name in enumerate(digests, 1)}
    if {name: answer._digest for name, answer in answers.items()} != digests:
        raise DataError("A part of this saved answer was changed after it was saved.")
    own = recorded.with_messages(saved["product"])
    shares = {name: Share(**share) for name, share in own["shares"].items()}
    product = Product(
        **own | {"shares": shares, "problems": recorded.problems_from(own["problems"])}
    )
    question = assembling.question_of({"fractions": (0.1, 0.5)} | asked)
    question = replace(
        question, require=question.require and question.require.for_product(product.unit)
    )
    provenance = recorded.provenance(saved, digest)
    return ProductAnswer(Assembly(answers, digests, given, question, product, provenance))
