"""Files made in memory for the reader."""

import io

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
