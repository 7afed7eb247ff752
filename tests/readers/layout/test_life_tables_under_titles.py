"""Life tables whose sex is only in a title, a section's line or a sheet's name."""

from tests.helpers.tables.made_up import (
    SEXES,
    as_text,
    as_xlsx,
    functions,
    groups,
    misread,
    persons,
)
from tests.helpers.tables.printing import (
    BOTH_AND_EACH,
    YEARS,
    aged,
    printed,
    with_decimals,
)


def test_austrian_life_table(path):
    head = ["Genaues Alter (am x-ten Geburtstag) in Jahren"]
    head += [
        "Sterbe-\nwahrschein-\nlichkeit im Altersintervall x bis x+1",
        "Überlebende im Alter x",
    ]
    head += ["Gestorbene im Altersintervall x bis x+1", "Von den Überlebenden im Alter x", ""]
    head += ["Fernere Lebens-\nerwartung im Alter x in Jahren"]
    under = ["", "", "", "", "bis x+1 durchlebte Jahre", "insgesamt noch zu durchlebende Jahre"]
    rows = []
    for sex, word in zip(BOTH_AND_EACH[::-1], ("weiblich", "männlich", "zusammen"), strict=True):
        rows += [[f"Sterbetafel 2020 {word}"], head, under]
        rows += [["x", "q(x)", "l(x)", "d(x)", "L(x)", "T(x)", "e(x)"]]
        rows += [[span[0], *printed(sex, span, "qldLTe")] for span in groups(1, 100)] + [[]]
    as_xlsx(path, {"2020": [*rows, ["Q: STATISTIK AUSTRIA. Erstellt am 01.07.2021."]]})
    assert misread(path, "mortality", {}) == ""


def test_austrian_censuses(path):
    rows = [["Census-Mortality Tables Erewhonian Males", "", ""], ["Source: Statistik", "", ""]]
    rows += [["", "", ""], ["x", "2018/20", "2019/21"]]
    for age in range(108):
        values = [printed("male", (age, age), "q", year)[0] for year in YEARS]
        rows.append([age, values[0] if age < 95 else "", values[1]])
    as_text(path, [row for row in rows if row[1] != "" or isinstance(row[0], str)])
    assert misread(path, "mortality", {}, sexes=["male"], years=YEARS) == ""


def test_japanese_database(path):
    lines = ["Japan, Life tables (period 1x1), Females  Last modified: 20-Jan-2024, MPv6", ""]
    lines.append("  Year   Age   mx   qx   ax   lx   dx   Lx   Tx   ex")
    for span in groups(1, 110):
        lines.append(
            "   ".join(map(str, ["", 2020, aged(span), *printed("female", span, "mqaldLTe")]))
        )
    path.write_text("\n".join(lines))
    assert misread(path, "mortality", {}, sexes=["female"]) == ""


def test_japanese_with_weeks(path):
    sheets = {}
    for sex, name in zip(SEXES, "男女", strict=True):
        rows = [
            [f"令和２年簡易生命表\uff08{name}\uff09"],
            [],
            ["年齢", "死亡率", "生存数", "死亡数", "定常人口", "", "平均余命"],
        ]
        rows.append(["x", "nqx", "lx", "ndx", "nLx", "Tx", "ex"])
        for age in ("0週", "1", "2", "3", "4", "2月", "3", "6"):
            rows.append([age, 0.00005, *with_decimals(sex, (0, 0), "ldLTe", 2)])
        rows.append([])
        for a, b in groups(1, 105):
            rows.append(
                [
                    "0年" if not a else "105\uff5e" if b > a else a,
                    *with_decimals(sex, (a, b), "qldLTe"),
                ]
            )
        sheets[name] = rows
    as_xlsx(path, sheets)
    assert misread(path, "mortality", {}) == ""


def test_dutch_forecast(path):
    sheets = {"Toelichting": [["Prognosetafel"], ["De sterftekansen zijn per leeftijd en jaar."]]}
    for sex, word in zip(SEXES, ("qx mannen", "qx vrouwen"), strict=True):
        rows = [[x, *(printed(sex, (x, x), "q", year)[0] for year in YEARS)] for x in range(121)]
        sheets[word] = [["", *YEARS], *rows]
    as_xlsx(path, sheets)
    assert misread(path, "mortality", {}, years=YEARS) == ""


def test_british_projection(path):
    sheets = {}
    for sex in SEXES:
        for kind, later in (("period", 0), ("cohort", 60)):
            rows = [[f"{kind.title()} mortality rates (qx) per 100,000, 2018-based, {sex}s"], []]
            rows.append(["Exact age (years)", *(f"Year {year}" for year in YEARS)])
            for x in range(101):
                rows.append(
                    [x, *(printed(sex, (x, x), "q", year + later, 1e5)[0] for year in YEARS)]
                )
            sheets[f"{sex}s {kind} qx"] = rows
    as_xlsx(path, sheets)
    assert misread(path, "mortality", {}, years=YEARS) == ""


def test_czech_life_table(path):
    rows = [["2020", "", "", "Česká republika"], ["Ženy / Females"]]
    rows += [["věk (x)\nage", "Dx", "Px", "mx", "qx", "lx", "dx", "Lx", "Tx", "ex"]]
    for span in groups(1, 105):
        count, values = persons("female", *span), printed("female", span, "mqldLTe")
        rows.append([span[0], round(count * values[0]), count, *values])
    as_xlsx(path, {"List1": rows})
    assert misread(path, "mortality", {}, sexes=["female"]) == ""


def test_belgian_life_table(path):
    head = ["Age révolu (x)", "Population moyenne observée (px)", "Décès observés (dx)"]
    head += ["Probabilité de décès (Qx)", "Survivants (Lx)", "Décès de la table (Dx)"]
    sheets = {}
    for sex, word in zip(BOTH_AND_EACH, ("Deux sexes", "Hommes", "Femmes"), strict=True):
        rows = [[f"Tables de mortalité 2020 - Belgique - {word}"], [*head, "Espérance de vie (Ex)"]]
        for span in groups(1, 105):
            count, values = persons(sex, *span), printed(sex, span, "qlde")
            rows.append([aged(span), count, round(count * values[0]), *values])
        sheets[word] = rows
    as_xlsx(path, sheets)
    assert misread(path, "mortality", {}) == ""


def test_portuguese_life_table(path):
    rows = [["Tábua Completa de Mortalidade para Portugal 2019-2021"]]
    head = ["Idade\n(x)", "Quociente de mortalidade\n(qx)", "Sobreviventes à idade exata x\n(lx)"]
    head += ["Óbitos entre as idades exatas x e x+1\n(dx)", "Esperança de vida\n(ex)"]
    sheets = {}
    for sex, name in zip(BOTH_AND_EACH, ("HM", "H", "M"), strict=True):
        sheets[name] = [*rows, head, *([x, *printed(sex, (x, x), "qlde")] for x in range(101))]
    as_xlsx(path, sheets)
    assert misread(path, "mortality", {}) == ""


def test_brazilian_in_pages(path):
    title = ["BRASIL: Tábua Completa de Mortalidade - Homens - 2020"]
    header = [
        [
            "Idades",
            "Probabilidades de Morte",
            "Óbitos",
            "l ( X )",
            "L (X, N)",
            "T(X)",
            "Expectativa de Vida",
        ],
        ["Exatas", "entre Duas Idades Exatas", "D (X, N)", "", "", "", "à Idade X"],
        ["(X)", "Q (X, N) (Por Mil)", "", "", "", "", "E(X)"],
    ]
    rows = [title, [*[""] * 6, "(Continua)"], *header]
    for a, b in groups(1, 80):
        if a == 40:
            rows += [title, [*[""] * 6, "(Conclusão)"], *header]
        q = functions("male", a, b)["q"] * 1000
        rows.append(
            ["80 ou mais" if b > a else a, round(q, 3), *with_decimals("male", (a, b), "dlLTe", 1)]
        )
    as_xlsx(path, {"Homens": [*rows, ["Notas:"], ["N = 1"]]})
    assert misread(path, "mortality", {}, sexes=["male"]) == ""
