import numpy as np
import pytest

from xr_granger.timeaxis.parse.units import TimeUnit, names_an_age, parse_unit, scale_label

YEARS_BP = TimeUnit("years", 1950.0, backward=True)
KYR_BP = TimeUnit("kyr", 1950.0, backward=True)
B2K = TimeUnit("years", 2000.0, backward=True)
SPELLINGS = {
    YEARS_BP: [
        *("yr BP", "YearBP", "YEARBP", "gas_ageBP", "cal. yr B.P.", "yr B.P", "cal a BP"),
        *("Years Before Present (1950 AD)", "years before A.D. 1950.", "yr BP (BP=1950 AD)"),
        *("age_BP_2", "yr BP (2 sigma)", "Age BP 14C", "calendar year before present"),
    ],
    KYR_BP: [
        *("ka", "KYrBP", "age_calkaBP", "calendar Kyears before present", "cal kBP"),
        *("thousand years before present", "10^3 yr BP", "1000 yr BP", "yr BP x 1000"),
    ],
    B2K: ["yr b2k", "years before AD 2000", "yr BP (2000)", "years before present (2000 CE)"],
    TimeUnit("years", 0.0): ["yr AD", "year_CE", "A.D.", "year Common Era", "Year (BC/AD)"],
    TimeUnit("years", 1.0, backward=True): ["BC", "yr B.C.E.", "before the Common Era"],
    TimeUnit("Myr", 1950.0, backward=True): ["Ma", "million years ago"],
    TimeUnit("years", 850.0): ["years since 850-01-01"],
    TimeUnit("years"): ["yr", "years (0 = 1950 AD)"],
    TimeUnit("kyr"): ["kyr"],
    None: ["", "permil", "depth", "d18O", "age (0 = 1950 AD)"],
}


@pytest.mark.parametrize(
    ("text", "unit"), [(text, unit) for unit, texts in SPELLINGS.items() for text in texts]
)
def test_spellings(text, unit):
    assert parse_unit(text) == unit


def test_conversion_to_astronomical_years():
    assert KYR_BP.to_years_ce(np.array([0.0, 2.0])).tolist() == [1950, -50]
    assert parse_unit("BCE").to_years_ce(np.array([1.0, 44.0])).tolist() == [0, -43]


def test_scale_labels():
    assert [scale_label(word) for word in ("Yr", "ka", "D", "mm")] == ["years", "kyr", "days", None]


def test_names_of_ages():
    assert all(map(names_an_age, ["age", "gas_age", "AgeBP", "EDC3gasage", "GICC05age"]))
    assert not any(map(names_an_age, ["average", "stage", "percentage", "year"]))
