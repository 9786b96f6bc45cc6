"""QR codes, drawn into the page so that their secrets are in no address."""

import segno
from markupsafe import Markup


def qr_code(text: str, label: str) -> Markup:
    """An inline SVG that fills the width of its box. In a template: `{{ url | qr("Label") }}`.

    Args:
        text: What a scanner reads.
        label: What a screen reader says.
    """
    code = segno.make_qr(text, error="m")
    drawing = code.svg_inline(omitsize=True, light="#fff", svgclass=None, lineclass=None)
    return Markup('<span class="qr" role="img" aria-label="{}">{}</span>').format(
        label, Markup(drawing)
    )
