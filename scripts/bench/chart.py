"""The README's chart of ratios."""

import math
from html import escape

WIDTH, ROW, LEFT, RIGHT, TOP = 760, 26, 330, 50, 34


def svg(ratios: list[tuple[str, float]]) -> str:
    """A bar for each title, on a logarithmic axis that starts at the peer's speed."""
    height = TOP + ROW * len(ratios) + 26
    decades = math.ceil(math.log10(max(10, *(ratio for _, ratio in ratios))))

    def x(ratio: float) -> float:
        return round(LEFT + (WIDTH - LEFT - RIGHT) * math.log10(ratio) / decades, 1)

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" '
        'font-size="13" fill="#1c2530">',
        f'<rect width="{WIDTH}" height="{height}" fill="#fff"/>',
        f'<text x="{LEFT}" y="20" font-weight="bold">Times faster than the peer, whole process</text>',
    ]
    for tick in (step * 10**decade for decade in range(decades + 1) for step in (1, 3)):
        if tick <= 10**decades:
            parts.append(f'<path d="M{x(tick)} {TOP}V{height - 24}" stroke="#dde3ea"/>')
            parts.append(f'<text x="{x(tick)}" y="{height - 8}" text-anchor="middle" fill="#5a6775">{tick}x</text>')
    for number, (title, ratio) in enumerate(ratios):
        y, (left, right) = TOP + ROW * number, sorted([x(1), x(ratio)])
        parts.append(f'<text x="{LEFT - 10}" y="{y + 17}" text-anchor="end">{escape(title)}</text>')
        parts.append(f'<rect x="{left}" y="{y + 4}" width="{right - left:.1f}" height="18" fill="#2469b3"/>')
        parts.append(f'<text x="{right + 6:.1f}" y="{y + 17}">{ratio:.1f}x</text>')
    return "\n".join([*parts, "</svg>\n"])
