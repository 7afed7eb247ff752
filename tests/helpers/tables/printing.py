"""The made-up country's figures as an office would print them, for tests of layouts."""

from tests.helpers.tables.made_up import SEXES, functions

#: The span of all ages.
ALL = (0, 130)
YEARS = (2019, 2020)
BOTH_AND_EACH = ("both", *SEXES)


def life_table_row(sex, span, year=2020):
    """A life table's row by its letters; that of both sexes is the mean of theirs."""
    rows = [functions(each, *span, year) for each in SEXES if sex in (each, "both")]
    mean = {letter: sum(row[letter] for row in rows) / len(rows) for letter in rows[0]}
    return mean | {"p": 1 - mean["q"], "a": 0.5}


def printed(sex, span, letters, year=2020, per=1):
    """Some columns of a life table, rounded as is usual, with its rates `per` so many."""
    row = life_table_row(sex, span, year)
    cells = []
    for letter in letters:
        if letter in "ldLT":
            cells.append(round(row[letter]))
        elif letter in "ea":
            cells.append(round(row[letter], 2))
        else:
            cells.append(round(row[letter] * per, 6))
    return cells


def with_decimals(sex, span, letters, digits=6):
    """Some columns of 2020's life table, all with the same number of decimals."""
    return [round(functions(sex, *span)[letter], digits) for letter in letters]


def aged(span, one="{}", several="{}-{}", last="{}+"):
    """The label of some ages, from the forms for a single age, a group and the open group."""
    if span[1] == 130:
        return last.format(*span)
    return one.format(*span) if span[0] == span[1] else several.format(*span)


def comma(number):
    return str(number).replace(".", ",")
