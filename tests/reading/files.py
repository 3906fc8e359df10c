"""Files made in memory for the reader, and ways to try it."""

import ast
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


def follow_every_suggestion(reader, depth=3, **options):
    """No option that a message names may bring that message again, or fit the serial numbers."""
    for message in attempt(reader, **options)[1] if depth else ():
        for name, value in re.findall(r"`(\w+)=([^`]+)`", message):
            value = ast.literal_eval(value)
            if name in options and isinstance(value, dict | list):
                value = options[name] | value if isinstance(value, dict) else options[name] + value
            more = options | {name: value}
            data, then = attempt(reader, **more)
            assert message not in then, more
            assert data is None or sorted(data.time) != list(range(1, len(data) + 1)), more
            follow_every_suggestion(reader, depth - 1, **more)
