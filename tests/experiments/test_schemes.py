"""The limit for any scheme, and the ranking against it."""

import json

import numpy as np
import pytest

import modalshift as ms
from modalshift.experiments.schemes import LIMIT, NEW_FREIGHT, compare_schemes


def test_limit_by_hand(tiny):
    # s1 sails anyway. s2 needs 11 for 20 TEU, and s3 19 for 30. No subsidy within the cap moves s4.
    assert ms.limit_curve(tiny).to_numpy().tolist() == [[10, 0.1, 0], [30, 0.3, 220], [60, 0.6, 790]]


@pytest.mark.parametrize("scheme", ["general", "zone", NEW_FREIGHT])
def test_no_tariff_beats_the_limit(prd, scheme):
    limit, front = ms.limit_curve(prd), ms.pareto_front(prd, scheme, max_budget=2e8)
    assert (
        front["expenditure"] >= np.interp(front["volume"], limit["volume"], limit["expenditure"]) - 1e-3
    ).all()


def test_ranking_on_the_pearl_river_delta(prd):
    """The figures were found by another MILP, written apart from this package."""
    ranking = compare_schemes(prd, target_share=0.4423).set_index(["comparison", "scheme"])
    expected = {
        "zone": (7_678_264, 13_123_088),
        "port": (7_345_733, 32_964_168),
        NEW_FREIGHT.name: (6_912_412, 41_352_887),
        "general": (5_781_421, 92_239_770),
    }
    for rank, (name, (volume, cost)) in enumerate(expected.items(), 1):
        at_budget, at_share = ranking.loc["budget", name], ranking.loc["share", name]
        assert (at_budget["volume"], round(at_share["expenditure"])) == (volume, cost)
        assert (at_budget["rank"], at_share["rank"], at_budget["status"], at_share["status"]) == (
            rank,
            rank,
            *["optimal"] * 2,
        )
        scheme = NEW_FREIGHT if name == NEW_FREIGHT.name else name
        agents = ms.evaluate(prd, scheme=scheme, rates=at_budget["rates"], engine="agents")
        assert (agents.volume, agents.expenditure) == pytest.approx((volume, at_budget["expenditure"]))
    assert 10e6 < ranking.loc["share", LIMIT]["expenditure"] < 11e6


def test_ranking_by_hand(cli, request):
    tiny = request.config.rootpath / "tests/cases/tiny"
    result = cli("schemes", tiny, "--budget", 400, "--scheme", "fixed", "--target-share", 0.7, "--json")
    limit, fixed, *at_share = json.loads(result.stdout)
    assert limit["volume"] == pytest.approx(30 + 180 / 19)
    # A flat 11 is paid on 30 TEU, 10 of which would sail anyway.
    assert (fixed["expenditure"], fixed["cost_per_teu_shifted"], fixed["times_limit"]) == (330, 16.5, 1.5)
    assert fixed["deadweight_share"] == pytest.approx(1 / 3)
    assert fixed["cost_per_tonne_co2"] == pytest.approx(330 / (20 * (40 * 4495 - 40 * 8.5 * 76 / 3) / 1e6))
    assert [row["status"] for row in at_share] == ["out of reach"] * 2
    assert "out of reach" in cli("schemes", tiny, "--budget", 400, "--target-share", 0.7).stdout
