"""Cards that CUTEst reads otherwise than their author likely meant.

lsqn must read them as CUTEst does, since the collection has such cards: SROSENBR starts at 1.2 and
not at -1.2 because the minus sign stands one column early.
"""

import re
from collections.abc import Iterator

from lsqn.problems.sif.cards import COLUMNS, EXPRESSION, Card, Deck, read_real


def doubts(deck: Deck) -> Iterator[str]:
    for card in (card for section in deck.data for card in section.cards):
        for number in (4, 6):
            if _is_misplaced(card, number):
                start, end = COLUMNS[number]
                yield str(card.error(f"only columns {start + 1} to {end} of the number are read"))
    for card in (card for section in deck.elements + deck.groups for card in section.cards):
        start, end = EXPRESSION.start, EXPRESSION.stop
        beyond = card.text[start - 1 : start] + card.text[end:].partition("$")[0]
        if card.code[:1] in ("A", "I", "E", "F", "G") and beyond.strip():
            yield str(card.error(f"only columns {start + 1} to {end} of the expression are read"))


def _is_misplaced(card: Card, number: int) -> bool:
    """Whether the field's own text gives another number than the text around it does."""
    (start, end), text = COLUMNS[number], card.text.partition("$")[0]
    own = read_real(text[start:end]) or 0.0
    for word in re.finditer(r"\S+", text):
        if word.end() > start and word.start() < end + 2 and (meant := read_real(word[0])):
            return not abs(meant - own) <= 1e-3 * abs(meant)
    return False
