"""The sex that a label, a title or a file's name speaks of."""

import re

from microsim.labels.text import TOTAL, fold, is_total, text_of, words

#: A code or the word "sex" before or after a sex, as in `1 men`, `f female` or `male sex`.
_AROUND_A_SEX = re.compile(r"^(\d|[fmt]|sexe?|sexo) (?=\D)| (sexe?|\d)$")


#: Hungarian for women. Without its accent it is also "no" and "No.", so it is spelled out first.
_NO_WITH_ITS_ACCENT = re.compile(r"(?i)(?<![^\W_])n[őõô]k?(?![^\W_])")


def with_sexes_spelled_out(label: str) -> str:
    return label if label.isascii() else _NO_WITH_ITS_ACCENT.sub("female", label)


def parse_sex(cell: object) -> str | None:
    """`female`, `male` or `TOTAL` for a word. Codes depend on their column, and give None."""
    word = _AROUND_A_SEX.sub("", fold(with_sexes_spelled_out(text_of(cell))))
    if word in ("f", "w", "fmle", "no", "nok") or words("female").fullmatch(word):
        return "female"
    if word in ("m", "h", "mle") or words("male").fullmatch(word):
        return "male"
    named = sex_named_in(word, both=TOTAL)
    if is_total(word):
        # "Total males" are males.
        return named or TOTAL
    return TOTAL if named == TOTAL else None


def sex_named_in(text: str, both: str | None = None) -> str | None:
    """The one sex that a title or a file's name speaks of; `both` if it speaks of both."""
    # HMD names its life tables fltper and mltper, and Spanish insurers theirs PERF and PERM.
    text = re.sub(r"\bfltper\b|\bperf ?\d+\w?", "female", fold(text))
    text = re.sub(r"\bmltper\b|\bperm ?\d+\w?", "male", text)
    text = text.replace("isle of man", "")
    named = [sex for sex in ("female", "male") if words(sex).search(text)]
    if len(named) == 2 or words("both").search(text):
        return both
    return named[0] if named else None
