"""Reading a filing's files back."""

import openpyxl
import pypdf


def pdf_pages(folder, language="en"):
    (path,) = folder.glob(f"report-*-{language}.pdf")
    return pypdf.PdfReader(path).pages


def text_of(*pages):
    text = " ".join(page.extract_text() for page in pages)
    return " ".join(text.replace("\u200b", "").split())


def pdf_text(folder, language="en"):
    return text_of(*pdf_pages(folder, language))


def sheets(folder, language="en"):
    (path,) = folder.glob(f"report-*-{language}.xlsx")
    return openpyxl.load_workbook(path)


def rows_of(sheet):
    return {row[0]: row[1:] for row in sheet.iter_rows(values_only=True)}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
