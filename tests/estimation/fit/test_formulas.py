"""A formula means what it appears to, or is refused with the right spelling."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import microsim
from microsim.estimation.fit.design import design_of
from microsim.estimation.fit.steps import typed

RANDOM = np.random.default_rng(0)
ROWS = typed(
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
        ("(" * 900 + "age" + ")" * 899, "Write it like"),
    ],
    ids=lambda text: text[:30],
)
def test_what_would_mislead_or_never_end_is_refused(formula, spelling):
    with pytest.raises(microsim.InputError) as refusal:
        design_of(formula, ROWS)
    assert spelling in str(refusal.value)


WORDS = "age sex bmi town I( C( Q( log( cr( bs( center( ( ) ) , + - * ** ^ : / ~ "
WORDS += "0 1 2 1e308 df=4 'c' [ ] == \0"


@settings(max_examples=300)
@given(st.lists(st.sampled_from(WORDS.split(" ")), max_size=8).map(" ".join) | st.text(max_size=12))
def test_any_text_gives_a_design_or_a_refusal(formula):
    try:
        assert np.isfinite(design_of(formula, ROWS)[1]).all()
    except microsim.InputError as error:
        assert str(error).startswith("formula ")
