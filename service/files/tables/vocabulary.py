"""What a cell's text, or a column's name, says about it. All word lists are here."""

import re
from enum import IntEnum

from service.files.numbers import is_gap, is_missing, is_number


class Kind(IntEnum):
    """Of a cell. Those up to TRUTH have a value, and those from AMOUNT on are words."""

    NUMBER = 0
    TRUTH = 1
    BLANK = 2
    GAP = 3  # NA
    WRONG = 4  # meant as a number, but none: #DIV/0!, inf, <0.5, 1.2.3
    AMOUNT = 5  # 5%, 900 nm
    DATE = 6
    TEXT = 7
    STATISTIC = 8  # Mean, SD
    COMMENT = 9


def _any_of(words: str) -> str:
    return f"(?:{'|'.join(words.split())})"


TRUTHS = dict.fromkeys(("true", "wahr", "vrai", "verdadero", "vero", "waar", "истина"), 1.0)
TRUTHS |= dict.fromkeys(("false", "falsch", "faux", "falso", "onwaar", "ложь"), 0.0)
COMMENT_MARK = re.compile(r"\s*(?:[#%]+|//)\s*")

_UNIT = _any_of(
    r"[kmµμunp]?(?:g|l|m|mol|s) ppm ppb min h [kmg]?hz [kmh]?pa m?bar db rpm au °[cf]? %"
)
_AMOUNT = re.compile(
    rf"[$€£] ?-?[\d.,]+|[+−-]?(?:\d+[.,]\d+ ?|\d+ )[^\W\d][^\s\d]{{0,8}}(?:-?\d)?"
    rf"|[+−-]?[\d.,]+ ?(?:[$€£‰*]|{_UNIT}(?:/\w{{1,4}})?|± ?[\d.,]+)"
)
_WRONG = re.compile(
    r"[<>≤≥~] ?(?:[\d.,]+.{0,8}|l?lo[dq]|m?dl)|n\.? ?d\.?|n\.[abn]\.?|bdl|blo[dq]|#{3,}|err:\d+"
    r"|=.+|[+-]?\d*+[.,][\d.,e+-]*"
)
_MONTH = r"(?:jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_DATE = re.compile(
    r"(?:\w{2,9},? )?(?:\d{1,4}([-/.])\d\d?\1\d{2,4}\b|\d{4}([-/.])\d\d?\2\d|\d+:\d\d|\d{4}-\d\d$"
    rf"|\d\d?\.?[-/ ]?{_MONTH}(?:[-/ ]?\d{{2,4}}\b|$)|{_MONTH}[-/ ]\d{{1,4}}\b|\d{{4}}年)"
)
# Words that hardly name a sample, and words that may: Max, or SD for South Dakota.
_PLAIN_STATISTIC = _any_of(
    r"(?:sub|grand\s)?totals? sum means? averages? avg st(?:d|andard)?\.?\s?dev(?:iation)? "
    r"mittelwert mittel durchschnitt summe gesamt standardabweichung moyenne somme écart.type "
    r"promedio média suma soma totale totaal gemiddelde medelvärde średnia среднее итого сумма "
    r"平均值? 合计 合計 평균 합계"
)
_OTHER_STATISTIC = _any_of(
    r"s\.?d\.? std s\.?e\.?m?\.? %?\s?(?:rsd|cv)\s?\(?%?\)? var(?:iance)? median media n count "
    r"min(?:imum)?\.? max(?:imum)?\.? range stabw mw "
    r"geo\.?\s?mean gm mode iqr (?:\d\d\s?%\s?)?ci lo[dq] uncertainty coefficients? slope intercept"
)
_NAMES_A_STATISTIC = re.compile(rf"(?:\S+[ _])?{_PLAIN_STATISTIC}(?:[ _]\S+){{0,2}} ?[:=.]?")
_STATISTIC = re.compile(rf"{_NAMES_A_STATISTIC.pattern}|{_OTHER_STATISTIC} ?[:=]?")
_ONLY_A_STATISTIC = re.compile(rf"{_PLAIN_STATISTIC} ?[:=.]?")
_LOOKS_LIKE_A_UNIT = re.compile(rf"[(\[].*[)\]]|[-–—]|{_UNIT}|\w{{1,4}}/\w{{1,4}}")

_SAMPLE = _any_of(
    "sample specimen proben? subject patient participant [eé]chantillon muestra amostra campione "
    "monster prov próbka образец проба 样品 样本 試料"
)
_NUMBERED = _any_of(
    "batch lot run lab serial record test case vial tube well item row obs observation scan "
    "spectrum exp experiment trial measurement entry lfd seq sequence order file animal plot"
)
_NUMBER = _any_of("id no nr num number nummer numéro n[°ºo]? code # № name label index 编号 番号")
_ID_NAME = re.compile(
    rf"(?:{_SAMPLE}|{_NUMBERED}) ?{_NUMBER}|{_NUMBER} (?:de |d')?{_SAMPLE}|(?:run|std) ?order"
    r"|identifier|u?uid|barcode|name|编号"
)
_SAMPLE_NAME = re.compile(rf"{_SAMPLE}|.+ id|id .+|rep(?:licate|etition)?(?: {_NUMBER})?")
# These also name quantities, such as an inner diameter or nitric oxide.
_COUNTER_NAME = re.compile(
    rf"{_NUMBER}|row|rownames|idx|obs|observation|run|case|record|entry|sl no|sr no|序号"
)
_UNNAMED = re.compile(r"|Unnamed: 0(\.\d)?|\.\.\.1|__index_level_0__")
_DATE_NAME = re.compile(r"(.+ )?(date|datum|fecha|дата|日期|日付)")
_REMARK_NAME = re.compile(
    r"(.+ )?(remarks?|comments?|notes?|description|bemerkung(en)?|kommentar|commentaires?|备注)"
)
_QUANTITY_NAME = re.compile(
    r"(.+ )?([a-z]\d?|dose|year|month|week|days?|hours?|time|age|level|conc\w*|temp\w*)( .+)?"
)
_CLOCK_NAME = re.compile(
    r"(?:elapsed |unix |date ?)?(?:t|time|time ?stamp|epoch|zeit|temps|tiempo|"
    r"(?:sec|second|minute|hour|day|week|month|year)s?)(?: (?:s|ms|us|ns|sec|min|h|utc))?"
)
_MEANINGS = {
    "id": _ID_NAME,
    "sample": _SAMPLE_NAME,
    "counter": _COUNTER_NAME,
    "date": _DATE_NAME,
    "remark": _REMARK_NAME,
    "quantity": _QUANTITY_NAME,
}


def kind_of(word: str) -> Kind:
    """Of a cell that is no number."""
    if len(word) > 60:
        return Kind.COMMENT if COMMENT_MARK.match(word) else Kind.TEXT
    text = word.casefold()
    if is_gap(text):
        return Kind.GAP if text else Kind.BLANK
    if text in TRUTHS:
        return Kind.TRUTH
    if _DATE.match(text):
        return Kind.DATE
    if is_missing(text) or _WRONG.fullmatch(text) or is_number(text):
        return Kind.WRONG
    if _AMOUNT.fullmatch(text):
        return Kind.AMOUNT
    if _STATISTIC.fullmatch(text):
        return Kind.STATISTIC
    return Kind.COMMENT if COMMENT_MARK.match(text) else Kind.TEXT


def names_a_statistic(word: str) -> bool:
    """Such as `Mean of A`, but not `Max`."""
    return bool(_NAMES_A_STATISTIC.fullmatch(word.casefold()))


def is_only_a_statistic(word: str) -> bool:
    return bool(_ONLY_A_STATISTIC.fullmatch(word.casefold()))


def looks_like_a_unit(word: str) -> bool:
    return bool(_LOOKS_LIKE_A_UNIT.fullmatch(word.casefold()))


def without_unit(name: str) -> str:
    """`octane` for `octane (RON)` or `octane [RON]`."""
    return re.split(r"[(\[]", name)[0].rstrip() if name.endswith((")", "]")) else name


def meaning_of(name: str) -> str:
    """What a column's name announces, as a key of `_MEANINGS`, or `index`, or nothing."""
    if _UNNAMED.fullmatch(name):
        return "index"
    spaced = re.sub(r"(?<=[a-z])(?=ID$|Id$)", " ", name[:60])
    plain = " ".join(re.split(r"[\s_.:-]+", spaced.casefold())).strip()
    if plain != (bare := without_unit(plain)):
        return "date" if _DATE_NAME.fullmatch(bare) else "quantity"
    return next((key for key, pattern in _MEANINGS.items() if pattern.fullmatch(plain)), "")


def is_an_id(name: str) -> bool:
    return meaning_of(name) in ("id", "sample", "counter")


def names_a_clock(name: str) -> bool:
    words = re.split(r"[\s_./-]+", without_unit(name[:60]).casefold())
    return bool(_CLOCK_NAME.fullmatch(" ".join(words))) or meaning_of(name) == "date"
