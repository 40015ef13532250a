"""Plain text in LaTeX, with only what pdflatex has in every installation."""

import io
import re
import unicodedata

from matplotlib import rc_context
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from linwave.reports.plots import PDF_METADATA, PDF_STYLE, can_draw
from linwave.reports.tables import flatten

_ESCAPES = {
    **{character: f"\\{character}" for character in "_%&#{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},  # which may follow \\, or make a ligature
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "$": r"\symbol{36}",  # \$ may come from a font that is there only as bitmaps
    '"': r"\texttt{\symbol{34}}",
    "±": r"$\pm$",
}
# What the default fonts can set, beside ASCII.
_ACCENTED = (
    "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿĆćČčĎďĚěĞğŁłŃńŇňŐőŒœŘřŚśŞşŠšŤťŮůŰűŹźŻżŽž"
)
_POINTS, _DEPTH, _HEIGHT = 10, 3, 13  # of a drawn character: its font's size, and its page's baseline and top


def escape_latex(text: str) -> str:
    """Return LaTeX that shows `text` as it is, on one line. See `declare_characters` for other scripts."""
    escaped = "".join(_ESCAPES.get(each, each) for each in unicodedata.normalize("NFC", flatten(text)))
    return re.sub(r"([-'])(?=\1)", r"\1{}", escaped)  # or "--" would be a dash


def declare_characters(document: str, file: str) -> tuple[list[str], bytes]:
    """Return lines for the preamble that let pdflatex set each character of a document, and the PDF `file`.

    That has a page for each character that the figures' font has and LaTeX's lack, and is empty if there is
    none. Any other character is set as its number.
    """
    unknown = sorted({each for each in document if not each.isascii()} - set(_ACCENTED))
    drawn, lines = list(filter(can_draw, unknown)), []
    for character in unknown:
        code = f"{ord(character):04X}"
        shown = f"{{[}}U+{code}{{]}}"
        if character in drawn:
            options = f"page={drawn.index(character) + 1},height={_HEIGHT / _POINTS * 0.9:g}em"
            shown = rf"\raisebox{{-{_DEPTH / _POINTS * 0.9:g}em}}{{\includegraphics[{options}]{{{file}}}}}"
        lines.append(rf"\DeclareUnicodeCharacter{{{code}}}{{{shown}}}")
    return lines, _draw_characters(drawn) if drawn else b""


def _draw_characters(characters: list[str]) -> bytes:
    file, font = io.BytesIO(), FontProperties(size=_POINTS)
    with rc_context(PDF_STYLE), PdfPages(file, metadata=PDF_METADATA) as pages:
        for character in characters:
            width, _, _ = text_to_path.get_text_width_height_descent(character, font, ismath=False)
            figure = Figure(figsize=(max(width, 1) / 72, _HEIGHT / 72), frameon=False)
            figure.text(0, _DEPTH / _HEIGHT, character, fontproperties=font)
            pages.savefig(figure)
    return file.getvalue()
