"""What column names tend to mean."""

import re
import unicodedata
from functools import lru_cache

BOARDINGS = (
    r"board|\bons?\b|\bup\b|stopup|\bsob(e|em)\b|subid|\bembar(que|k)|\bmontee|einst(ieg|eig)|\bsalit|instap"
    r"|\bascenso|\bwsiad[alł]|pastig|nousij|nousut|\bnastup|\bbinen|\bbinis|вошл|посадк|\bεπιβιβ"  # noqa: RUF001 - Greek
    r"|pickup|乗車|上车|승차"
)
ALIGHTINGS = (
    r"alight|deboard|\boffs?\b|down\b|\bdesc(e|em|id|en)|desembar|disembark|bajad|ausst(ieg|eig)|\b(di)?sces"
    r"|wysiad[alł]|a[vf]stig|poistu|\bvystup|\binen\b|вышл|высадк|αποβιβ"
    r"|uitstap|dropoff|降車|下车|하차"
)
ENTRIES = (
    r"\bentr(y|ies|ada|adas|ee|ees|ate|ances?)\b|\bins?\b|\barrivals\b|redemption|validat|\btaps?\b|ingress|[进進入]站"
)
EXITS = r"\bexits?\b|\bouts?\b|\bsaidas?\b|\bsalidas?\b|\bsorties?\b|\buscit|出站"
PEOPLE = (
    r"passenger|\bpax\b|\brider|\bcounts?\b|people|persons?\b|pasajer|passageir|passeg|voyageur|fahrg|anzahl"
    r"|reiziger|\bqty\b|quantity|volume|demand|viajer|pasazer|resande|matkustaj|yolcu|пассажир|客流|人数|人次|인원"
)
IDENTIFIER = r"\b(id|code|no|nr|key|ref|serial)$|[a-z]{4}(id|code)$|^id\b"
_AMOUNT = r"^(n|num|number|total|value|sum|cnt|flow|users|customers|visitors|tickets|journeys|transactions|swipes)$"
_DIRECTIONS = (ALIGHTINGS, BOARDINGS, EXITS, ENTRIES)


def words_of(name: str) -> str:
    """A name as lower-case words without accents: "nAlighting_1" gives "n alighting 1"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", name)
    bare = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", spaced)))
    return re.sub(r"[\W_]+", " ", bare).lower().strip()


def means(name: str, meaning: str) -> bool:
    """Whether the words of a name match one of the patterns above."""
    return re.search(meaning, words_of(name)) is not None


def fitness_as_arrivals(name: str) -> int:
    """How well a column of this name serves as people who arrive. Higher is better; 0 where the name says nothing."""
    ranks = ((ALIGHTINGS, 6), (BOARDINGS, 1), (EXITS, 2), (ENTRIES, 5), (PEOPLE, 4), (_AMOUNT, 3))
    return next((rank for meaning, rank in ranks if means(name, meaning)), 0)


@lru_cache(maxsize=4096)
def direction_of(name: str) -> str | None:
    """Which one of alightings, boardings, exits and entries the name means. "Entry / exit" means none."""
    found = {next((each for each in _DIRECTIONS if means(word, each)), None) for word in words_of(name).split()}
    return next(iter(found - {None})) if len(found - {None}) == 1 else None


def looks_like_boardings(name: str) -> bool:
    return means(name, BOARDINGS) and not means(name, ALIGHTINGS)


def boardings_warning(column: str) -> str:
    return (
        f'Column "{column}" looks like boardings. People board when today\'s vehicles leave, not when they arrive, so '
        "a timetable fitted to boardings copies today's. Use alightings of feeders or gate entries if you have them. "
        'If not, set recorded_at = "boarding".'
    )
