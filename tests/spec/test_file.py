import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coppertune.errors import InputError
from coppertune.spec import Ngd, Spec, Substrate, dump_spec, load_spec, starter_spec
from coppertune.spec.starter import KINDS

ROOT = Path(__file__).parents[2]
SPEC = """\
name = "a, 1,5 # = .5"
[response]
kind = "bandpass"
center_ghz = 2.44
bandwidth_mhz = 200
return_loss_db = 15
order = 3
zeros_ghz = [2.1, 2.75]
stopbands = [{ from_ghz = 1.6, to_ghz = 2.0, attenuation_db = 25 }]
[substrate]
er = 4.3
tan_d = 0.025
height_mm = 1.6
[fab]
resistor_size = "0603"
[layout]
family = "open-loop"
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "spec.toml").write_bytes(text.encode(encoding))
        return load_spec(tmp_path / "spec.toml")

    return load


@pytest.mark.parametrize("path", sorted(ROOT.glob("runs/*.toml")), ids=lambda path: path.stem)
def test_examples_load_and_dump_to_themselves(load, path):
    spec = load_spec(path)
    assert load(dump_spec(spec)) == spec
    assert dump_spec(load(dump_spec(spec))) == dump_spec(spec)


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(
    name=st.text("aé \"'\\#=,.15“”−\n\t[]<>*%\xa0"),
    delay_ns=st.floats(-100, -1e-9),
    er=st.floats(1, 100),
)
def test_any_name_and_number_survive_a_round_trip(tmp_path_factory, name, delay_ns, er):
    response = Ngd(
        center_ghz=1, bandwidth_mhz=5, return_loss_db=9, delay_ns=delay_ns, max_attenuation_db=9
    )
    spec = Spec(name=name, response=response, substrate=Substrate(name="FR4", er=er))
    path = tmp_path_factory.getbasetemp() / "round-trip.toml"
    path.write_text(dump_spec(spec), encoding="utf-8")
    assert load_spec(path) == spec


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("name =", "My filter, second spin\nname ="),
        ("[response]", "[RESPONSE]"),
        ("center_ghz", "Center-GHz"),
        ('"bandpass"', "'Band-Pass '"),
        ('"bandpass"', "“bandpass”"),
        ('"bandpass"', "bandpass # bare"),
        ('"open-loop"', '"Open Loop"'),
        ('"0603"', "0603"),
        ("2.44", "2,44"),
        ("2.44", '"2,44"'),
        ("0.025", "0,025"),
        ("0.025", ".025"),
        ("200", "200."),
        ("order = 3", "order\xa0=\xa03.0"),
        ("[2.1, 2.75]", "[2,1; 2,75]"),
        ("[2.1, 2.75]", "[2.1,2.75]"),
        ("1.6, to_ghz = 2.0,", "1,6, to_ghz = 2,0,"),
    ],
)
def test_a_spec_as_typed_reads_like_the_clean_one(load, clean, typed):
    assert clean in SPEC
    assert load(SPEC.replace(clean, typed)) == load(SPEC)
    assert load(SPEC).name == "a, 1,5 # = .5"


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("center_ghz", "centre_ghz", "response.centre_ghz is not a key. Did you mean center_ghz?"),
        ("center_ghz", "center_mhz", "Did you mean center_ghz? Convert"),
        ("[substrate]", "[substrat]", "Did you mean substrate?"),
        ("[response]\n", "", "kind is not a key. It belongs under response"),
        ("er = 4.3", "er = 4.3\nER = 4.4", "substrate.er is given twice"),
        ("er = 4.3", "er = 4.3\ner = 4.4", "given twice"),
        ("er = 4.3", "er = 0.9", "substrate.er is 0.9, and must be at least 1"),
        ("er = 4.3", "er = NaN", "substrate.er is nan"),
        ("er = 4.3", "er = true", "substrate.er cannot be true or false"),
        ("er = 4.3", "", "substrate.er is missing"),
        ("er = 4.3", 'name = "RO4030C"', "Did you mean RO4003C?"),
        ("2.44", "2440", "center_ghz: 2440 GHz is outside 0.01 to 40 GHz. If you mean MHz"),
        ("2.44", "2.44 GHz", "line 4: cannot read `center_ghz = 2.44 GHz`"),
        ("2.44", "2,440", "center_ghz: 2,440 could mean 2.440 or 2440"),
        ("200", "0.2", "bandwidth_mhz is 0.2"),
        ("order = 3", "order = 21", "response.order is 21, and must be at most 20"),
        ("order = 3", "order = 3.5", "a whole number"),
        ("order = 3", "order = 1", "2 zeros, more than the order"),
        ("[2.1, 2.75]", "[2,1, 2,75]", "zeros_ghz: in [2,1, 2,75], 2,1 could be one number or two"),
        ("[2.1, 2.75]", "[2,75]", "with a decimal point"),
        ("[2.1, 2.75]", "[2.5]", "zeros_ghz touches the pass band, 2.34 to 2.54 GHz"),
        ("to_ghz = 2.0", "to_ghz = 2.34", "stopbands[1], 1.6 to 2.34 GHz, touches the pass band"),
        ("to_ghz = 2.0", "to_ghz = 1.0", "response.stopbands[1]: from_ghz is 1.6, above"),
        ("= 25", "= -25", "response.stopbands[1].attenuation_db is -25, and must be above 0"),
        ('"bandpass"', '"x"', "Use one of: transfer, ngd, bandpass, matrix"),
        ("name =", "new = 1\nformat = 2\nname =", "format is 2, and this coppertune reads up to"),
        (SPEC, "# nothing", "is empty"),
    ],
)
def test_refusals_name_the_key_and_the_way_out(load, clean, typed, message):
    assert clean in SPEC
    with pytest.raises(InputError, match=r"spec\.toml.*" + re.escape(message)):
        load(SPEC.replace(clean, typed))


@pytest.mark.parametrize(
    ("numerator", "message"), [("[0]", "is zero"), ("[1, 0, 0, 0, 1]", "swapped")]
)
def test_a_transfer_function_must_be_proper(load, numerator, message):
    with pytest.raises(InputError, match=message):
        load(starter_spec("transfer").replace("[5.6, 5.32]", numerator))


def test_an_unknown_code_page_matters_only_in_a_value(load):
    assert load("# Фильтр\n" + SPEC, "cp1251") == load(SPEC)
    with pytest.raises(InputError, match="name has letters in an unknown encoding"):
        load(SPEC.replace("a, 1,5", "Фильтр"), "cp1251")


def test_a_matrix_file_is_found_beside_its_spec_and_can_be_redirected(load, tmp_path):
    spec = load(starter_spec("matrix"))
    assert spec.response.file == str(tmp_path / "matrix.csv")
    assert load(dump_spec(spec)) == spec
    assert load(dump_spec(spec, matrix_file="copy.csv")).response.file == str(tmp_path / "copy.csv")


@pytest.mark.parametrize("kind", KINDS)
def test_starters_load_with_and_without_their_optional_lines(load, kind):
    text = starter_spec(kind.upper())
    assert load(text).response.kind == kind
    assert load(re.sub(r"(?m)^# (?=\w+ = )", "", text)).layout.family
