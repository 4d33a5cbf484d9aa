"""The product's mark, as SVG that needs no file and no network."""

from base64 import b64encode

_TILE = (
    '<rect width="32" height="32" rx="7" fill="#0b66a8"/><path d="M8 7h15v4H12v14H8z" fill="#fff"/>'
    '<circle cx="20.5" cy="20.5" r="3.5" fill="none" stroke="#ffc766" stroke-width="2.5"/>'
)


def svg(content: str, width: int, height: int) -> str:
    """Return an SVG picture of this size around `content`."""
    size = f'width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{content}</svg>'


def image_source(picture: str) -> str:
    """Return an SVG picture as a data URL for an `img` element, since Streamlit strips SVG elements from HTML."""
    return f"data:image/svg+xml;base64,{b64encode(picture.encode()).decode()}"


MARK = svg(_TILE, 32, 32)
#: The mark with the name, in a blue that reads on light and on dark.
LOGO = svg(
    f'{_TILE}<text x="39" y="22" textLength="106" lengthAdjust="spacingAndGlyphs" fill="#2a7fc1" '
    'font-family="system-ui, sans-serif" font-size="17" font-weight="700">GammaScope</text>',
    147,
    32,
)
