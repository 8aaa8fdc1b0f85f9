"""Splits addresses into words, and gives each word one spelling."""

import re
import unicodedata
from functools import lru_cache

_LETTERS = str.maketrans(
    {"ø": "o", "æ": "a", "œ": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "\u0131": "i"}
)
_DIGRAPH = re.compile("(?<=[aou])e|(?<=a)a")  # As typed for ä, ö, ü and å.
# A word, or a number with any letter, ordinal ending, or further numbers joined to it.
_TOKEN = re.compile(
    r"[^\W\d_]+|#?\d+(?:(?:st|nd|rd|th|[a-z])(?![^\W\d_]))?(?:\s?[-/]\s?\d+[a-z]?(?![^\W\d_]))*"
)
_DOTTED = re.compile(r"\b(p\.zz?a|v\.le|c\.so|l\.go|p\.le|c/o)\b")
_ORDINAL = re.compile(r"(\d+)(?:st|nd|rd|th)")

# In each group, the first spelling stands for all.
_TYPES = """st street |av ave avenue avenida avda avn |blvd boulevard boul bd bld bulevard |rd road
    |ln lane |dr drive doctor doktor |pl place platz plads plass plaza piazza pza pzza praca |sq
    square |ct court |ter terrace |pkwy parkway |hwy highway |str strasse strase straat |v via |vle
    viale |cso corso |lgo largo |ple piazzale |vicolo vic |r rue rua |c calle |tv travessa trav
    |alle allee |ch chemin |paseo pso |quai |gade |vej |weg |way |katu |gatan"""
_COMPASS = "n north|s south|e east|w west|ne northeast|nw northwest|se southeast|sw southwest"
_OTHERS = """st saint sankt skt sct sainte ste|s san santa santo sao|gl gammel gamle|kgs kongens
    |chr christian|prof professor|gen general|ft fort|mt mount"""
_NUMERALS = """1 first|2 second ii|3 third iii|4 fourth iv|5 fifth|6 sixth vi|7 seventh vii
    |8 eighth viii|9 ninth ix|10 tenth|11 eleventh xi|12 twelfth xii|13 xiii|20 xx|23 xxiii|24 xxiv
    |25 xxv"""
# Before or after a street's name, such a word makes it another street.
_QUALIFIERS = """old new little great upper lower gl ny nye lille store vester vestre oster ostre
    norre nordre sonder sondre alte alter neue neuer kleine grosse obere untere hintere vordere
    nord sud ost ouest est iso pieni pikku vanha uusi pohjoinen etelainen itainen lantinen nuova
    vecchia nova velha de di da do del della dos das du des of af von van"""
# The endings of one-word names, and what they are shortened to.
_ENDINGS = {
    "strasse": "str", "straat": "str", "platz": "pl", "plads": "pl", "gade": "g", "gasse": "g",
    "gatan": "g", "vej": "v", "vagen": "v", "katu": "k", "tie": "t", "boulevard": "blvd",
}  # fmt: skip


def fold(text: str) -> str:
    """Return a text without case, accents and apostrophes."""
    if text.isascii():
        return text.lower().replace("'", "").replace("`", "")
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    plain = "".join(
        own for own in letters if not unicodedata.combining(own) and own not in "'`\u2019"
    )
    return re.sub("[\u2010-\u2015]", "-", plain)


def _spellings(*tables: str) -> dict[str, str]:
    groups = (_DIGRAPH.sub("", group).split() for table in tables for group in table.split("|"))
    return {word: group[0] for group in groups for word in group}


_SPELLINGS = _spellings(_TYPES, _COMPASS, _OTHERS, _NUMERALS)
STREET_TYPES, COMPASS = set(_spellings(_TYPES).values()), set(_spellings(_COMPASS).values())
NAME_PARTS = STREET_TYPES | COMPASS | set(_DIGRAPH.sub("", _QUALIFIERS).split())


def tokens_of(text: str) -> list[str]:
    """Return the folded words and numbers of a text."""
    plain = _DOTTED.sub(lambda found: re.sub(r"\W", "", found[0]), fold(text))
    return [token.replace(" ", "") for token in _TOKEN.findall(plain)]


@lru_cache(maxsize=100_000)
def spelt(token: str) -> str:
    """Return the one spelling of a word in a street's name: "3" for "third", "av" for "avenue"."""
    if ordinal := _ORDINAL.fullmatch(token):
        return ordinal[1]
    word = _DIGRAPH.sub("", token)
    return _SPELLINGS.get(word, word)


def is_ordinal(token: str) -> bool:
    return bool(_ORDINAL.fullmatch(token))


def words_of(name: str) -> list[str]:
    return list(map(spelt, tokens_of(name)))


def key_of(words: list[str]) -> str:
    """Join spelt words, such that "Hauptstr." and "Haupt Strasse" are equal."""
    key = "".join(words)
    long = next(
        (
            ending
            for ending in ("strasse", "straat", "platz", "plads", "boulevard")
            if key.endswith(ending)
        ),
        None,
    )
    return key.removesuffix(long) + _ENDINGS[long] if long else key


def short_keys(words: list[str]) -> set[str]:
    """Return the other keys by which people write a name: shortened, or without its small words."""
    key = key_of(words)
    keys = {
        key.removesuffix(long) + short for long, short in _ENDINGS.items() if key.endswith(long)
    }
    keys.add(
        key_of(
            [
                word
                for word in words
                if word
                not in (
                    "de",
                    "di",
                    "da",
                    "do",
                    "dos",
                    "das",
                    "del",
                    "della",
                    "dei",
                    "du",
                    "des",
                    "la",
                    "the",
                )
            ]
        )
    )
    if len(words) > 2 and words[0] in ("v", "vle", "pl", "cso"):  # Via Giuseppe Verdi is Via Verdi.
        keys |= {
            key_of([words[0], words[-1]]),
            key_of([words[0], *(own[0] for own in words[1:-1]), words[-1]]),
        }
    if len(words) > 2 and words[0] in COMPASS:
        keys.add(key_of([*words[1:], words[0]]))
    return keys - {key}


def marks_of(words: list[str]) -> tuple[str, ...]:
    """Return the words that no typing error may explain: numbers and points of the compass."""
    return tuple(word for word in words if word in COMPASS or word[0].isdigit())
