import pytest

from validation.claims.paper import Paper
from validation.papers import mahogany
from wildharvest import reproduce


@pytest.mark.parametrize(
    ("paper", "claims", "mismatches"),
    [
        ("mahogany", 20, 3),
        pytest.param("palm", 22, 5, marks=pytest.mark.slow),
        pytest.param("brazil-nut", 17, 0, marks=pytest.mark.slow),
        pytest.param("logistic", 18, 3, marks=pytest.mark.slow),
        pytest.param("optimal-harvest", 23, 4, marks=pytest.mark.slow),
    ],
)
def test_every_value_matches_its_reference(paper, claims, mismatches):
    found = reproduce(paper, out=False)
    assert list(found.claims.query("not passed")["claim"]) == []
    findings = [finding for section in found._page.sections for finding in section.findings]
    figures = {section.title for section in found._page.figures}
    assert len(findings) == claims
    for finding in findings:
        assert finding.figure in figures or finding.status == "cannot be checked", finding.claim
        assert finding.numbers.empty or all(finding.numbers["number"]), finding.claim
        assert (finding.tone == "bad") == (finding.status == "does not reproduce")
    assert (len(found.claims), (found.claims["status"] == "does not reproduce").sum()) == (
        claims,
        mismatches,
    )


def test_the_status_follows_from_the_comparison():
    paper = Paper("", "", 0, None)
    for computed in (1.284, 1.286, 1.3053):
        paper.number("lambda", "1.28", computed, "1.3053", labels="lambda")
    assert [(claim.holds, claim.passed) for claim in paper.claims] == [
        (True, False),
        (False, False),
        (False, True),
    ]


@pytest.mark.slow
def test_a_departure_from_the_reference_fails_the_command(cli, monkeypatch):
    monkeypatch.setitem(mahogany.FIVE_CLASSES, "nipuni", mahogany.FIVE_CLASSES["soassararou"])
    finished = cli("reproduce mahogany")
    assert finished.status == 1
    assert "FAILED: Nipuni's lambda" in finished.out
