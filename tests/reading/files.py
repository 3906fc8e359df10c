"""Files made in memory for the reader, and ways to try it."""

import inspect
import io
import re
import warnings

import openpyxl

import zoo


def read(text, encoding="utf-8", /, **options):
    return zoo.read(io.BytesIO(text.encode(encoding)), **options)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return io.BytesIO(file.getvalue())


def attempt(reader, **options):
    """The data, or None, and what was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            data = reader(**options)
        except zoo.DataError as error:
            return None, [str(error)]
    assert all(each.category is zoo.ReadingWarning for each in caught), caught[0].message
    return data, [str(each.message) for each in caught]


def follow_every_suggestion(reader):
    """Each choice reads the table as it says, and settles the question that offered it."""
    _, message, choices = outcome(reader)
    named = re.findall(r"`(\w+)[=`]", message or "")
    assert set(named) <= {*inspect.signature(zoo.read).parameters, "limit", "change"}, message
    for phrase, keywords in choices.items():
        data, then, _ = outcome(reader, **keywords)
        assert data is not None and then != message and phrase in message, keywords
        assert f"({data.units:,} unit" in phrase and data.in_words in phrase
        numbered = sorted(data.time) == list(range(1, max(len(data), 3) + 1))
        assert not numbered or "time" not in keywords.get("columns", ()), keywords


def outcome(reader, **options):
    """The data or None, the message or None, and the choices."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            data = reader(**options)
        except zoo.DataError as error:
            return None, str(error), error.choices
    assert len(caught) <= 1 and all(each.category is zoo.ReadingWarning for each in caught)
    return (data, str(caught[0].message), caught[0].message.choices) if caught else (data, None, {})


def within_two_choices(reader):
    """Every reading that is reached at once, by a choice, or by one more."""
    data, _, choices = outcome(reader)
    yield data
    for phrase, keywords in choices.items():
        data, _, further = outcome(reader, **keywords)
        assert data is not None and f"{data.units:,} unit" in phrase, phrase
        yield data
        yield from (outcome(reader, **keywords)[0] for keywords in further.values())
