import pytest

from tests.gform.fuzzing import PARSERS, trial


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("parser", PARSERS)
def test_random_text_gives_a_result_or_an_input_error(parser, tmp_path):
    assert 0 < sum(trial(parser, seed, tmp_path) for seed in range(150)) < 150
