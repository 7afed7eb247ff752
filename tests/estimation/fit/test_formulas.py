"""A formula means what it appears to, or is refused with the right spelling."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import microsim
from microsim.estimation.fit.design import design_of
from microsim.estimation.fit.formula import renamed, variables
from microsim.estimation.fit.term_values import with_categories

RANDOM = np.random.default_rng(0)
ROWS = with_categories(
    pd.DataFrame(
        {
            "age": RANDOM.uniform(60, 95, 600),
            "sex": RANDOM.choice(["female", "male"], 600),
            "bmi": RANDOM.uniform(18, 35, 600),
            "town": RANDOM.choice(["a^b", "c"], 600),
        }
    )
)
AGE, BMI, MALE = ROWS["age"], ROWS["bmi"], ROWS["sex"] == "male"


@pytest.mark.parametrize(
    ("formula", "columns"),
    [
        ("center(age) + center(age)**2", [1, AGE, AGE**2]),
        ("log(age)**2", [1, np.log(AGE) ** 2]),
        ("age**1.5", [1, AGE**1.5]),
        ("age + I(age^2)", [1, AGE, AGE**2]),
        ("I(1 + age^2 / 3)", [1, AGE**2]),
        ("((age - 70) / 10)^3", [1, (AGE - 70) ** 3]),
        ("(age - bmi)**2", [1, (AGE - BMI) ** 2]),
        ("age**-1 + age**(1/2)", [1, 1 / AGE, AGE**0.5]),
        ("state ~ age**2:bmi - 1", [AGE**2 * BMI]),
        ("0 + age", [AGE]),
        ("(age + sex)**2", [1, AGE, MALE, AGE * MALE]),
        ("age * sex - age:sex", [1, AGE, MALE]),
        ("I(town == 'a^b')", [1, ROWS["town"] == "c"]),
        ("Q('bmi')**2", [1, BMI**2]),
        ("(age + 1)**2", [1, (AGE + 1) ** 2]),
        ("(age + bmi + 1)**2", [1, (AGE + BMI + 1) ** 2]),
        ("(age / bmi)**2", [1, (AGE / BMI) ** 2]),
        ("sex / age", [1, MALE, AGE, AGE * MALE]),
        ("age + bmi - (bmi + 1)", [AGE]),
        ("sqrt(age) + exp(bmi / 10)", [1, AGE**0.5, np.exp(BMI / 10)]),
        ("minimum(age, 80) + maximum(bmi, 25)", [1, AGE.clip(upper=80), BMI.clip(lower=25)]),
        ("I(age / 100**2)", [1, AGE]),
        ("state ~", [np.ones(600)]),
    ],
)
def test_terms_are_what_they_appear(formula, columns):
    design = design_of(formula, ROWS)[1]
    wanted = np.column_stack(np.broadcast_arrays(*columns)).astype(float)
    assert design.shape == wanted.shape
    spanned = design @ np.linalg.lstsq(design, wanted)[0]
    np.testing.assert_allclose(spanned, wanted, atol=1e-6 * np.abs(wanted).max())


@pytest.mark.parametrize(
    ("formula", "spelling"),
    [
        ("age + age*age", "I(age * age)"),
        ("age:age", "I(age * age)"),
        ("age / 10", "I(age / 10)"),
        ("sex + age - 70", "I(age - 70)"),
        ("age - bmi", "I(age - bmi)"),
        ("bmi / age", "I(bmi / age)"),
        ("poly(age, 2)", "age + age**2"),
        ("factor(town)", "C(column)"),
        ("np.log(age)", "log("),
        ("age.__class__", "may use arithmetic"),
        ("I(9**9**9**9)", "too large"),
        ("I([1] * 10**10)", "a text or a list"),
        ("I(town * 10**10)", "no arithmetic on labels"),
        ("bs(age, df=10**9)", "up to 50"),
        ("C(age)", "over 500 different values"),
        ("bs(age, df=50):bs(bmi, df=50)", "too many coefficients"),
        ("*".join(f"log(age + {at})" for at in range(30)), "over 500 terms"),
        ("age + 2", "I(age + 2)"),
        ("age * 1", "I(age * 1)"),
        ("(age + bmi)**10", "for a power of a sum"),
        ("(age + bmi)**1.5", "write I((age + bmi) ** 1.5)"),
        ("log(age) ~ bmi", "only the terms that follow"),
        ("as.factor(town)", "write C(x)"),
        ("abs(age)", "may use arithmetic"),
        ("I(age[0])", "may use arithmetic"),
        ("I((lambda: age)())", "may use arithmetic"),
        ("I(age + 101**2)", "too large"),
        ("I(age + 2**-21)", "too large"),
        ("I(age + 'a' * 3)", "a text or a list"),
        ("center(age, x='a')", "a text or a list"),
        ("bs(age, 51)", "up to 50"),
        ("bs(age, degree=51)", "up to 50"),
        ("bs(age, 4, 1)", "up to 50"),
        ("bs(age, **bmi)", "up to 50"),
        ("age + _hidden", "_hidden cannot be the name"),
        ("age + log", "log cannot be the name"),
        ("log(age, bmi)", "log(age, bmi) cannot be worked out"),
        ("I(age * 1e100)", "a term that is too large"),
        ("I(1 / (age - age))", "one that is not finite"),
        ("0", "has no term"),
        ("0 + I(age * 0)", "zero for everyone"),
        ("age" + " " * 1998, "over 2,000 characters"),
        ("(" + "+".join(f"log(age + {n})" for n in range(23)) + ")**2", "over 500 terms"),
        (":".join(f"(log(age + {n}) + log(bmi + {n}))" for n in range(9)), "over 500 terms"),
        ("(" * 900 + "age" + ")" * 899, "Write it like"),
    ],
    ids=lambda text: text[:30],
)
def test_what_would_mislead_or_never_end_is_refused(formula, spelling):
    with pytest.raises(microsim.InputError) as refusal:
        design_of(formula, ROWS)
    assert spelling in str(refusal.value)


OLD = AGE >= 80
KNOTS = [AGE.min(), 80, AGE.max()]


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("age + sex", {"Intercept": 1, "sex[T.male]": MALE, "age": AGE}),
        ("0 + age^2", {"I(age ** 2)": AGE**2}),
        ("0 + age:sex", {"age:sex[female]": AGE * ~MALE, "age:sex[male]": AGE * MALE}),
        ("I(age>=80)", {"Intercept": 1, "I(age >= 80)[T.True]": OLD}),
        ("age >= 80", {"Intercept": 1, "age >= 80[T.True]": OLD}),
        (
            "0 + I(age >= 80):bmi",
            {"I(age >= 80)[False]:bmi": BMI * ~OLD, "I(age >= 80)[True]:bmi": BMI * OLD},
        ),
        (
            "C(sex, levels=['male', 'female'])",
            {"Intercept": 1, "C(sex, levels=['male', 'female'])[T.female]": ~MALE},
        ),
        ('0 + center(Q("bmi"))', {'center(Q("bmi"))': BMI - BMI.mean()}),
        ("0 + I(1e-2*age)", {"I(1e-2 * age)": AGE / 100}),
        (
            "0 + bs(age, knots=[80], degree=1)",
            {
                "bs(age, knots=[80], degree=1)[0]": np.interp(AGE, KNOTS, [0, 1, 0]),
                "bs(age, knots=[80], degree=1)[1]": np.interp(AGE, KNOTS, [0, 0, 1]),
            },
        ),
    ],
)
def test_terms_have_their_names_order_and_values(formula, terms):
    design, matrix = design_of(formula, ROWS)
    assert design.terms == list(terms)
    wanted = np.column_stack(np.broadcast_arrays(*terms.values()))
    np.testing.assert_allclose(matrix @ np.linalg.inv(design.basis), wanted, atol=1e-9)


def test_variables_are_the_columns_once_each_and_no_function():
    formula = "age + log(age):Q('a name') + I(town == 'bmi')"
    assert variables(formula) == ["age", "a name", "town"]


def test_a_column_is_renamed_wherever_it_is_one_and_nowhere_else():
    formula = "I + Q( 'I' ) + I(II + x.I + I2 > I) + C(town, levels=['I'])"
    assert renamed(formula, "I", "age") == (
        "age + age + I(II + x.I + I2 > age) + C(town, levels=['I'])"
    )


WORDS = "age sex bmi town I( C( Q( log( cr( bs( center( ( ) ) , + - * ** ^ : / ~ "
WORDS += "0 1 2 1e308 df=4 'c' [ ] == \0"


@pytest.mark.long
@settings(max_examples=300)
@given(st.lists(st.sampled_from(WORDS.split(" ")), max_size=8).map(" ".join) | st.text(max_size=12))
def test_any_text_gives_a_design_or_a_refusal(formula):
    try:
        assert np.isfinite(design_of(formula, ROWS)[1]).all()
    except microsim.InputError as error:
        assert str(error).startswith("formula ")
