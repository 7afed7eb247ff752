"""The made-up country's tables in random mixtures of layouts, languages, units and file formats."""

import gzip
import itertools
import random
import zipfile
from dataclasses import dataclass

from tests.helpers.made_up import SEXES, as_ods, as_text, as_xlsx, functions, groups, persons


@dataclass
class Language:
    names: str  # of age, sex and year
    sexes: str  # men, women, both
    ages: str  # one age, a group, the open group, all ages
    measures: str  # population, q, mx, lx, ex
    units: str  # thousands, per 1,000
    notes: str

    def __getitem__(self, key):
        return getattr(self, key).split("|")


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
    """A table whose dimensions each go to its rows, header, sections, sheets or title."""

    def __init__(self, seed):
        self.dice = dice = random.Random(seed)
        self.words = dice.choice(LANGUAGES)
        self.kind = dice.choice(["population", "mortality"])
        self.years = dice.choice([(2020,), (2019, 2020), (2020, 2015, 2010)])
        self.format = dice.choice(["csv", "csv", "csv", "zip", "gz", "xlsx", "xlsx", "ods"])
        self.scaled, self.bare = dice.random() < 0.3, dice.random() < 0.4
        counted = self.kind == "population"
        spans = groups(dice.choice([1, 5]), dice.choice([85, 95, 100]), infants=not counted)
        measures = [0] if counted else dice.choice([[1], [2], [2, 1, 3, 4], [3, 1], [1, 4]])
        self.labels = {
            "age": [(0, 130)] * (counted and dice.random() < 0.5) + spans,
            "sex": dice.sample([*SEXES, "both"][: 2 + (counted and dice.random() < 0.5)], 2),
            "year": self.years,
            "measure": measures,
        }
        self.labels["sex"] = [*dict.fromkeys([*self.labels["sex"], *SEXES])]
        places = ["rows", "header", "sections"] + ["sheets"] * (self.format in ("xlsx", "ods"))
        self.place = {
            "age": dice.choice(["rows", "rows", "header"]),
            "sex": dice.choice(places),
            "year": dice.choice(places + ["title"] * 2 * (len(self.years) == 1)),
            "measure": dice.choice(
                ["rows", "header", "header"] + ["title"] * 3 * (len(measures) == 1)
            ),
        }
        if "rows" not in self.place.values():
            self.place["age"] = "rows"
        self.order = dice.sample([*self.place], 4)

    def at(self, place):
        keys = [key for key in self.order if self.place[key] == place]
        return keys, [
            dict(zip(keys, x, strict=True)) for x in itertools.product(*map(self.labels.get, keys))
        ]

    def text(self, key, label):
        if key == "age":
            one, several, above, every = self.words["ages"]
            form = every if label == (0, 130) else above if label[1] == 130 else several
            return (
                (label[0] if self.bare else one.format(*label))
                if label[0] == label[1]
                else form.format(*label)
            )
        if key == "measure":
            unit = self.words["units"][label > 0]
            return self.words["measures"][label] + f" ({unit})" * (self.scaled and label < 3)
        return label if key == "year" else self.words["sexes"][[*SEXES, "both"].index(label)]

    def number(self, age, sex, year, measure):
        if not measure:
            return persons(sex, *age, year) / 1000 if self.scaled else persons(sex, *age, year)
        value = functions(sex, *age, year)[" qmle"[measure]]
        return round(value * (1000 if self.scaled and measure < 3 else 1), [0, 6, 6, 0, 2][measure])

    def rows(self, fixed):
        dice = random.Random(self.style)
        (down, lines), (across, columns) = self.at("rows"), self.at("header")
        names = dict(
            zip(("age", "sex", "year", "measure"), [*self.words["names"], "Indicator"], strict=True)
        )
        corner = [names[key] for key in down] if dice.random() < 0.85 else [""] * len(down)
        header = [[self.text(key, column[key]) for column in columns] for key in across] or [
            ["Value"]
        ]
        if dice.random() < 0.5:
            for row in header[:-1]:
                row[1:] = [
                    label if label != before else "" for before, label in itertools.pairwise(row)
                ]
        named = dice.choice([0, len(header) - 1])
        header = [
            (corner if at == named else [""] * len(down)) + row for at, row in enumerate(header)
        ]
        title = [str(self.text(key, label)) for key, label in self.at("title")[1][0].items()]
        rows = (
            [[", ".join(["Table 3", *title])], *[[]] * dice.randrange(2)]
            if title or dice.random() < 0.5
            else []
        )
        once, again, gap = (dice.random() < 0.4 for _ in range(3))
        rows += header * (not again)
        for section in self.at("sections")[1]:
            rows += [[]] * gap + [[self.text(*item)] for item in section.items()] + header * again
            before = []
            for line in lines:
                labels = [self.text(*item) for item in line.items()]
                shown = [
                    "" if once and labels[: at + 1] == before[: at + 1] else x
                    for at, x in enumerate(labels)
                ]
                cell = fixed | self.at("title")[1][0] | section | line
                rows.append(shown + [self.number(**cell, **column) for column in columns])
                before = labels
        return (
            rows
            + [[]] * dice.randrange(2)
            + [[note] for note in self.words["notes"]][: dice.randrange(3)]
        )

    def write(self, path):
        dice, self.style = self.dice, self.dice.random()
        sheets = {
            " ".join(str(self.text(*x)) for x in one.items()) or "Data": self.rows(one)
            for one in self.at("sheets")[1]
        }
        if self.format in ("xlsx", "ods"):
            about = (
                {"About": [["Made up"], [], ["Version", 3], ["Pages", 12]]}
                if dice.random() < 0.5
                else {}
            )
            return (as_xlsx if self.format == "xlsx" else as_ods)(path, about | sheets)
        separator = dice.choice(",;\t")
        marks = dice.choice(
            [("", "."), ("", ","), (" ", ","), (",", ".")][: 4 if separator == ";" else 1]
        )

        def written(cell):
            if isinstance(cell, str) or cell in self.years:
                return cell
            return f"{cell:,.6f}".rstrip("0").rstrip(".").translate({44: marks[0], 46: marks[1]})

        rows = [[*map(written, row)] for row in sheets["Data"]]
        rows = (
            [row + [""] * (max(map(len, rows)) - len(row)) for row in rows]
            if dice.random() < 0.5
            else rows
        )
        content = as_text(
            path, rows, separator, dice.choice(["utf-8", "utf-8-sig", "utf-16"])
        ).read_bytes()
        if self.format == "gz":
            path.write_bytes(gzip.compress(content))
        elif self.format == "zip":
            with zipfile.ZipFile(path, "w") as archive:
                archive.writestr("data.csv", content)
                archive.writestr("readme.txt", "Made up, for a test.\n")
        return path
