"""Writes PDFs of the kinds that people have into the folder that is given."""

import sys
from pathlib import Path

from PIL import Image, ImageDraw
from reportlab.lib.pdfencrypt import StandardEncryption
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import PageBreak, Paragraph, SimpleDocTemplate

Page = str | Image.Image


def write(path: Path, pages: list[Page], font: str = "Helvetica", encrypt: StandardEncryption | None = None) -> None:
    canvas = Canvas(str(path), encrypt=encrypt)
    for page in pages:
        if isinstance(page, str):
            text = canvas.beginText(72, 720)
            text.setFont(font, 12)
            text.textLines(page)
            canvas.drawText(text)
        else:
            canvas.drawImage(ImageReader(page), 72, 600)
        canvas.showPage()
    canvas.save()


def main(folder: Path) -> None:
    registerFont(TTFont("Vera", "Vera.ttf"))
    registerFont(UnicodeCIDFont("HeiseiMin-W3"))
    scan = Image.new("L", (300, 60), 255)
    ImageDraw.Draw(scan).text((10, 20), "Only a picture of words")

    style = ParagraphStyle("body", fontName="Vera")
    story = [
        Paragraph("Threshing separates grain from straw. " * 60, style),
        PageBreak(),
        Paragraph("Crème brûlée is the \ufb01nest custard.", style),
    ]
    SimpleDocTemplate(str(folder / "report.pdf")).build(story)
    write(folder / "mixed.pdf", ["Barley is malted.", scan, "", "Oats feed the live-\nstock in winter."])
    write(folder / "japanese.pdf", ["小麦を倉庫に保管する。"], font="HeiseiMin-W3")
    write(folder / "scanned.pdf", [scan])
    write(folder / "locked.pdf", ["A secret."], encrypt=StandardEncryption("open", "own", strength=128))
    write(folder / "no-printing.pdf", ["Millet needs little rain."], encrypt=StandardEncryption("", "own", canPrint=0))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
