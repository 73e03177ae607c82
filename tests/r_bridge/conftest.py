import pytest

from r_bridge import doctor


@pytest.fixture(scope="session")
def found_in_r():
    return doctor()


@pytest.fixture(autouse=True)
def skip_without_superlearner(request):
    if request.node.get_closest_marker("superlearner"):
        if not request.getfixturevalue("found_in_r").found["SuperLearner"]:
            pytest.skip(f"{request.node.name} needs R's SuperLearner package")
