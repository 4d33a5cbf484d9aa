"""Rank the encodings of text that is not UTF-8.

A table of numbers holds too few words for the usual detectors. Each reading is given a cost instead: roughly minus
the log of the probability that someone would write those characters. The costs are rough, so close ones decide nothing.
"""

import math
import re
from collections.abc import Callable
from functools import cache, partial

# The letters beyond a to z in each language, commonest first.
_WESTERN = ["éèàêçôîâûùëïœü", "üäöß", "óíáéñúü", "ãçáéíóõêúâôà", "àèùòìé", "äöåé", "åøæé", "áíðóþæöúéý", "äõüöšž"]
_CENTRAL = ["íáéěýčřžšůúňťďó", "łężąóśćńź", "áéöőóüíúű", "áíýčéžšúľťôňóäďĺŕ", "čšžćđ", "ăţîşâ"]
_CYRILLIC = ["оеаинтсрвлкмдпуяыгзбьчйхжшюцщэфъё", "оанівиртесклудмпзяьбгчйхцжюшїєщфґ", "аиоенрстјвдукмплзгбчшцћњжљхфђџ"]
_GREEK = ["αοιετνρσκηπςυμλίόάγέδήωχθύφώβξζψϊΐϋ"]
_HEBREW = ["יוהלרבתמאשנעםדקחפסכגטצןזךףץ"]
_ARABIC = ["اليمونرتبةعدسفهكقأحجشطصىخإضزذثغئءظآؤپچگکژ"]
_THAI = ["านรอก่เงมัย้ลวีดิทสตะปบคหแืจพชขูุใไ็์ำโึผศถญธษซณภฉฟฐฝฮฎฏฤๆ๊๋ฬฒฑฆฌ"]
# The parts of a Hangul syllable in Unicode's order, with rough shares in per cent.
_INITIALS = (13, 1, 6, 8, 1, 7, 5, 5, 0.3, 9, 0.3, 22, 9, 0.3, 3, 1, 1.5, 1.5, 7)
_VOWELS = (21, 5, 1, 0.05, 10, 4.5, 5, 0.6, 10, 2, 0.2, 1, 1, 7, 1, 0.1, 0.6, 1, 12, 2, 15)
_FINALS = {0: 54, 1: 5, 4: 14, 8: 8, 16: 3.5, 17: 2, 19: 1, 20: 1.5, 21: 9}
_TABLE_WORDS = "男女性别別是否有无無年龄齡岁歲歳组組对對照治疗療病例患者死亡存活生编号號姓名结果結吸烟血压药薬藥群"
_SIGNS = "\u00a0°±µ£€§©®–—’‘“”«»…×·²³≤≥½º№（），：、。％～℃\u3000"
_PINYIN = "üéèêáàíìóòúù"
_SIGN, _RARE, _IMPOSSIBLE = 5.0, 11.0, 18.0
_WORD = re.compile(r"[^\W\d_]+|[^\0-\x7f]")


def _spelling_cost(word: str, *, latin: bool) -> float:
    """Return a word's penalty for capitals inside it, and for a mixture of letters that no language has."""
    cost = 0.0
    if not word.isascii() and word != word.lower() and word != word.capitalize():
        cost += 2.5 if word.replace("ß", "").isupper() else 8
    plain = sum(letter.isascii() for letter in word)
    if latin:
        cost += 2.5 * len(re.findall(r"(?<=[^\0-\x7f])[^\0-\x7f]", word))
        return cost + (3 * len(word) if not plain else 0)
    if 0 < plain < len(word):
        cost += 10
    return cost + (3 if len(word) == 1 else 0) + 8 * len(re.findall(r"[ςםןךףץة].|^[ьыъ]", word))


def _in_language(text: str, letters: str, *, latin: bool) -> float:
    # Each letter is taken to be a fixed fraction as common as the one before.
    first, step = (1.5, 0.2) if latin else (2.2, 0.1)
    costs = {letter: first + step * rank for rank, letter in enumerate(letters)}
    total = 0.0
    for sign in text:
        if not sign.isascii():
            other = _SIGN if sign in _SIGNS else 8 if latin and sign.isalpha() else _IMPOSSIBLE
            total += costs.get(sign.lower()[0] if sign != "İ" else "ı", other)
    return total


def _alphabetic(languages: list[str], text: str, *, latin: bool = False) -> float:
    letters = min(_in_language(text, language, latin=latin) for language in languages)
    words = [word for word in _WORD.findall(text) if not word.isascii() and word.isalpha() and word not in "µº"]
    signs_inside_words = re.findall(r"(?<=[^\W\d_])[^\w\0-\x7f’–—\u00a0\u0e31-\u0e4e](?=[^\W\d_])", text)
    return letters + sum(_spelling_cost(word, latin=latin) for word in words) + 6 * len(signs_inside_words)


@cache
def _common_ideographs() -> frozenset[str]:
    from charset_normalizer.constant import COMMON_CJK_CHARACTERS

    return frozenset(COMMON_CJK_CHARACTERS)


def _syllable_cost(sign: str) -> float:
    initial, rest = divmod(ord(sign) - ord("가"), 21 * 28)
    vowel, final = divmod(rest, 28)
    return -math.log(_INITIALS[initial] * _VOWELS[vowel] * _FINALS.get(final, 0.15) / 100**3)


def _east_asian_cost(sign: str, encoding: str, everyday: range) -> float:
    """Return a character's cost under an East Asian encoding, whose commonest characters' codes are `everyday`."""
    if sign in _SIGNS or (encoding == "gb18030" and sign in _PINYIN):
        return _SIGN + 1
    if encoding in ("cp932", "euc_jp") and "ぁ" <= sign <= "ー":
        return 5.0
    code = sign.encode(encoding, errors="replace")
    is_extension = encoding in ("gb18030", "cp949") and code[-1] < 0xA1
    if int.from_bytes(code) not in everyday or is_extension:
        return 14.0 if sign.isalnum() else _IMPOSSIBLE
    if encoding == "cp949":
        return _syllable_cost(sign)
    return 4.5 if sign in _TABLE_WORDS else 6.5 if sign in _common_ideographs() else 9.0


def _east_asian(encoding: str, everyday: range, text: str) -> float:
    beside_small_letters = re.findall(r"[a-z][\u3000-\uffff]|[\u3000-\uffff][a-z]", text)
    signs = (sign for sign in text if not sign.isascii())
    return sum(_east_asian_cost(sign, encoding, everyday) for sign in signs) + 4 * len(beside_small_letters)


def _with_stray_bytes(text: str) -> float:
    def cost(sign: str) -> float:
        return _RARE if sign == "\ufffd" else 4.0 if "À" <= sign <= "ž" or sign in _SIGNS else _RARE + 2

    return sum(cost(sign) for sign in text if not sign.isascii())


# Each encoding's cost before any text is seen, which is higher for the rarer ones, and its cost of a text.
_MODELS: dict[str, tuple[float, Callable[[str], float]]] = {
    "cp1252": (0, partial(_alphabetic, _WESTERN, latin=True)),
    "cp1250": (2, partial(_alphabetic, _CENTRAL, latin=True)),
    "cp1254": (3, partial(_alphabetic, ["ıüşçğöâî"], latin=True)),
    "cp1257": (5, partial(_alphabetic, ["ėšųįžąūčę", "āēīšūņļžķčģ"], latin=True)),
    "macintosh": (4, partial(_alphabetic, _WESTERN, latin=True)),
    "cp850": (5, partial(_alphabetic, _WESTERN, latin=True)),
    "cp1251": (1, partial(_alphabetic, _CYRILLIC)),
    "koi8_r": (6, partial(_alphabetic, _CYRILLIC[:1])),
    "cp866": (6, partial(_alphabetic, _CYRILLIC[:1])),
    "cp1253": (3, partial(_alphabetic, _GREEK)),
    "cp1255": (4, partial(_alphabetic, _HEBREW)),
    "cp1256": (4, partial(_alphabetic, _ARABIC)),
    "cp874": (4, partial(_alphabetic, _THAI)),
    "gb18030": (1, partial(_east_asian, "gb18030", range(0xB0A1, 0xD7FA))),
    "big5": (2, partial(_east_asian, "big5", range(0xA440, 0xC67F))),
    "cp932": (2, partial(_east_asian, "cp932", range(0x889F, 0x9873))),
    "cp949": (2, partial(_east_asian, "cp949", range(0xB0A1, 0xC8FF))),
    "euc_jp": (6, partial(_east_asian, "euc_jp", range(0xB0A1, 0xCFD4))),
    "utf-8": (2, _with_stray_bytes),
}


def ranked(sample: bytes) -> list[tuple[float, str, str]]:
    """Return the cost, the encoding and the text of each distinct reading, the likeliest first."""
    readings: dict[str, tuple[float, str, str]] = {}
    for encoding, (rarity, cost_of) in _MODELS.items():
        text = sample.decode(encoding, errors="replace")
        reading = (rarity + cost_of(text), encoding, text)
        readings[text] = min(reading, readings.get(text, reading))
    return sorted(readings.values())
