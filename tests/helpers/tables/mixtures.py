"""The made-up country's tables in random mixtures of layouts, languages, units and file formats."""

import gzip
import itertools
import random
import zipfile
from typing import NamedTuple

from tests.helpers.tables.made_up import SEXES, as_ods, as_text, as_xlsx, functions, groups, persons
from tests.helpers.tables.printing import ALL, aged

#: The population, and a life table's columns by their letters.
MEASURES = ("population", "q", "m", "l", "e")
SCALED_MEASURES = ("population", "q", "m")
DECIMALS = {"q": 6, "m": 6, "l": 0, "e": 2}
WORKBOOKS = {"xlsx": as_xlsx, "ods": as_ods}
#: Between thousands, and before decimals.
NUMBER_MARKS = [("", "."), ("", ","), (" ", ","), (",", ".")]


class Language(NamedTuple):
    """Each field has its words between bars."""

    names: str  # of age, sex and year
    sexes: str  # men, women, both
    ages: str  # one age, a group, the open group, all ages
    measures: str  # as in MEASURES
    units: str  # thousands, per 1,000
    notes: str


LANGUAGES = [
    Language(
        "Age|Sex|Year",
        "Males|Females|Both sexes",
        "{} years|{} to {} years|{} and over|All ages",
        "Population|Probability of dying|Death rate|Survivors|Life expectancy",
        "in thousands|per 1,000",
        "Source: Office of Statistics, 2022|Figures may not add up, as they are rounded.",
    ),
    Language(
        "AGE|SEX|TIME",
        "M|F|T",
        "Y{}|Y{}-{}|Y_GE{}|TOTAL",
        "POP|qx|mx|lx|ex",
        "thousands|per 1000",
        "Last update: 2022-03-04|: not available",
    ),
    Language(
        "Âge|Sexe|Année",
        "Hommes|Femmes|Ensemble",
        "{} ans|{} à {} ans|{} ans ou plus|Total",
        "Population|Quotient de mortalité|Taux de mortalité|Survivants|Espérance de vie",
        "en milliers|pour 1 000",
        "Champ : France entière|Lecture : en 2020, il y a 12 centenaires.",
    ),
    Language(
        "Alter|Geschlecht|Jahr",
        "männlich|weiblich|Insgesamt",
        "{}-Jährige|{} - {} Jahre|{} Jahre und mehr|Insgesamt",
        "Bevölkerung|Sterbewahrscheinlichkeit|Sterberate|Überlebende|Lebenserwartung",
        "in 1000|je 1000",
        "Quelle: Amt für Statistik|© Amt für Statistik, 2022",
    ),
    Language(
        "Edad|Sexo|Periodo",
        "Hombres|Mujeres|Ambos sexos",
        "{} años|De {} a {} años|{} y más años|Todas las edades",
        "Población|Riesgo de muerte|Tasa de mortalidad|Supervivientes|Esperanza de vida",
        "miles de personas|por 1000",
        "Notas:|Fuente: Instituto de Estadística",
    ),
    Language(
        "ålder|kön|år",
        "män|kvinnor|totalt",
        "{} år|{}-{} år|{}+ år|totalt",
        "Folkmängd|Dödsrisker|Dödstal|Kvarlevande|Återstående medellivslängd",
        "tusental|promille",
        "Källa: Statistiska byrån|Uppgifterna är preliminära.",
    ),
    # Of this one, the reader knows only the words for the sexes.
    Language(
        "Vecums|Dzimums|Gads",
        "Vīrieši|Sievietes|Kopā",
        "{} gadi|{}-{} gadi|{} un vairāk|Kopā",
        "Population|q(x)|m(x)|l(x)|e(x)",
        "thousands|‰",
        "Avots: birojs|Dati ir provizoriski.",
    ),
]


class Mixture:
    """A table whose dimensions each go to its rows, header, sections, sheets or title.

    The dimensions are age, sex, year and measure.
    """

    def __init__(self, seed):
        self.dice = random.Random(seed)
        self.language = self.dice.choice(LANGUAGES)
        self.kind = self.dice.choice(["population", "mortality"])
        self.years = self.dice.choice([(2020,), (2019, 2020), (2020, 2015, 2010)])
        self.format = self.dice.choice(["csv", "csv", "csv", "zip", "gz", "xlsx", "xlsx", "ods"])
        self.is_scaled = self.dice.random() < 0.3
        self.has_bare_ages = self.dice.random() < 0.4
        self.labels = self._draw_labels()
        self.places = self._draw_places()
        self.order = self.dice.sample(list(self.places), 4)

    def _draw_labels(self):
        dice = self.dice
        is_population = self.kind == "population"
        ages = groups(dice.choice([1, 5]), dice.choice([85, 95, 100]), infants=not is_population)
        sexes = list(SEXES)
        if is_population:
            measures = ["population"]
            if dice.random() < 0.5:
                ages.insert(0, ALL)
            if dice.random() < 0.5:
                sexes.append("both")
        else:
            measures = list(dice.choice(["q", "m", "mqle", "lq", "qe"]))
        # Two come first by chance, and men and women are there in any case.
        sexes = list(dict.fromkeys([*dice.sample(sexes, 2), *SEXES]))
        return {"age": ages, "sex": sexes, "year": self.years, "measure": measures}

    def _draw_places(self):
        usual = ["rows", "header", "sections"]
        if self.format in WORKBOOKS:
            usual.append("sheets")
        # A place that is listed twice is twice as likely. Only a single label can be in the title.
        choices = {
            "age": ["rows", "rows", "header"],
            "sex": usual,
            "year": [*usual, "title", "title"] if len(self.years) == 1 else usual,
            "measure": ["rows", "header", "header"],
        }
        if len(self.labels["measure"]) == 1:
            choices["measure"] += ["title"] * 3
        places = {dimension: self.dice.choice(listed) for dimension, listed in choices.items()}
        if "rows" not in places.values():
            places["age"] = "rows"
        return places

    def _dimensions(self, place):
        return [dimension for dimension in self.order if self.places[dimension] == place]

    def _combinations(self, place):
        """Each combination of the labels that go to a place, by their dimensions."""
        dimensions = self._dimensions(place)
        labels = itertools.product(*(self.labels[dimension] for dimension in dimensions))
        return [dict(zip(dimensions, combination, strict=True)) for combination in labels]

    def _text(self, dimension, label):
        if dimension == "age":
            one, several, last, every = self.language.ages.split("|")
            if label == ALL:
                return every
            is_bare = self.has_bare_ages and label[0] == label[1]
            return label[0] if is_bare else aged(label, one, several, last)
        if dimension == "sex":
            return self.language.sexes.split("|")[[*SEXES, "both"].index(label)]
        if dimension == "measure":
            name = self.language.measures.split("|")[MEASURES.index(label)]
            if not self.is_scaled or label not in SCALED_MEASURES:
                return name
            thousands, per_thousand = self.language.units.split("|")
            return f"{name} ({thousands if label == 'population' else per_thousand})"
        return label

    def _texts(self, combination):
        return [self._text(dimension, label) for dimension, label in combination.items()]

    def _number(self, age, sex, year, measure):
        if measure == "population":
            count = persons(sex, *age, year)
            return count / 1000 if self.is_scaled else count
        value = functions(sex, *age, year)[measure]
        if self.is_scaled and measure in SCALED_MEASURES:
            value *= 1000
        return round(value, DECIMALS[measure])

    def _header(self, dice):
        age, sex, year = self.language.names.split("|")
        names = {"age": age, "sex": sex, "year": year, "measure": "Indicator"}
        stubs = self._dimensions("rows")
        blank = [""] * len(stubs)
        corner = [names[dimension] for dimension in stubs] if dice.random() < 0.85 else blank
        rows = [
            [self._text(dimension, column[dimension]) for column in self._combinations("header")]
            for dimension in self._dimensions("header")
        ] or [["Value"]]
        spans_columns = dice.random() < 0.5
        if spans_columns:
            for row in rows[:-1]:
                pairs = itertools.pairwise(row)
                row[1:] = ["" if label == left else label for left, label in pairs]
        named_level = dice.choice([0, len(rows) - 1])
        return [(corner if level == named_level else blank) + row for level, row in enumerate(rows)]

    def _data(self, outer_labels, writes_labels_once):
        """The rows of one section."""
        columns = self._combinations("header")
        rows = []
        previous = []
        for line in self._combinations("rows"):
            texts = self._texts(line)
            shown = list(texts)
            if writes_labels_once:
                for stub in range(len(texts)):
                    if texts[: stub + 1] == previous[: stub + 1]:
                        shown[stub] = ""
            rows.append(shown + [self._number(**outer_labels, **line, **x) for x in columns])
            previous = texts
        return rows

    def _sheet(self, sheet_labels, style):
        """The rows of one sheet. Sheets with the same `style`, a seed, are laid out alike."""
        dice = random.Random(style)
        header = self._header(dice)
        (title_labels,) = self._combinations("title")
        rows = []
        if title_labels or dice.random() < 0.5:
            rows.append([", ".join(["Table 3", *map(str, self._texts(title_labels))])])
            rows += [[]] * dice.randrange(2)
        writes_labels_once = dice.random() < 0.4
        repeats_header = dice.random() < 0.4
        leaves_gaps = dice.random() < 0.4
        if not repeats_header:
            rows += header
        for section in self._combinations("sections"):
            if leaves_gaps:
                rows.append([])
            rows += [[text] for text in self._texts(section)]
            if repeats_header:
                rows += header
            rows += self._data(sheet_labels | title_labels | section, writes_labels_once)
        rows += [[]] * dice.randrange(2)
        notes = self.language.notes.split("|")[: dice.randrange(3)]
        return rows + [[note] for note in notes]

    def write(self, path):
        style = self.dice.random()
        sheets = {
            " ".join(map(str, self._texts(labels))) or "Data": self._sheet(labels, style)
            for labels in self._combinations("sheets")
        }
        if self.format not in WORKBOOKS:
            return self._write_text(path, sheets["Data"])
        if self.dice.random() < 0.5:
            sheets = {"About": [["Made up"], [], ["Version", 3], ["Pages", 12]]} | sheets
        return WORKBOOKS[self.format](path, sheets)

    def _write_text(self, path, rows):
        separator = self.dice.choice(",;\t")
        thousands, decimal = self.dice.choice(
            NUMBER_MARKS if separator == ";" else NUMBER_MARKS[:1]
        )
        marks = str.maketrans({",": thousands, ".": decimal})

        def written(cell):
            if isinstance(cell, str) or cell in self.years:
                return cell
            return f"{cell:,.6f}".rstrip("0").rstrip(".").translate(marks)

        rows = [[written(cell) for cell in row] for row in rows]
        if self.dice.random() < 0.5:
            width = max(map(len, rows))
            rows = [row + [""] * (width - len(row)) for row in rows]
        encoding = self.dice.choice(["utf-8", "utf-8-sig", "utf-16"])
        content = as_text(path, rows, separator, encoding).read_bytes()
        if self.format == "gz":
            path.write_bytes(gzip.compress(content))
        elif self.format == "zip":
            with zipfile.ZipFile(path, "w") as archive:
                archive.writestr("data.csv", content)
                archive.writestr("readme.txt", "Made up, for a test.\n")
        return path
