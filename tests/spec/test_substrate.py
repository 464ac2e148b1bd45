import pytest

from coppertune.spec import Substrate, tolerances


@pytest.mark.parametrize(("name", "er"), [("fr-4", 4.3), ("RO4003C", 3.55), ("Rogers 4350b", 3.66)])
def test_a_name_supplies_what_is_left_out(name, er):
    substrate = Substrate(name=name, height_mm=0.8)
    assert (substrate.er, substrate.height_mm, substrate.name) == (er, 0.8, name)


def test_any_other_name_is_a_label():
    assert Substrate(name="Lot 7", er=2.2, tan_d=0.001, height_mm=0.5).er == 2.2


@pytest.mark.parametrize("name", ["RO4003C", "RO4350B"])
def test_rogers_laminates_hold_er_to_their_data_sheets_limit(name):
    substrate = Substrate(name=name)
    assert substrate.er * tolerances(substrate).er_pct / 100 == pytest.approx(0.05, rel=0.03)


def test_an_unnamed_laminate_is_classed_by_its_values():
    epoxy, microwave, ceramic = (
        tolerances(Substrate(er=er, tan_d=tan_d, height_mm=1))
        for er, tan_d in [(4.4, 0.02), (3.0, 0.001), (10.2, 0.002)]
    )
    assert epoxy == tolerances(Substrate(name="FR4"))
    assert microwave.er_pct < ceramic.er_pct < epoxy.er_pct


def test_a_given_tolerance_wins_even_at_zero():
    assert tolerances(Substrate(name="FR4", er_tolerance_pct=0)) == (0, 20, 10)
