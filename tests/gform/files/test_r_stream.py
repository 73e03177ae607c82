"""Whatever else R has stored beside a table or in it, the table is read."""

import pytest

from gform import InputError, read_table
from tests import plain_r

pytestmark = pytest.mark.r_packages("survival")
NUMBERS = "c(4111111111111111, 4111111111111112, 1e15, 2^70, 1e5, 123456.7, 1 / 3, -1e-4, 1.234e-5, 1e22)"
WRITE = f"""
    setwd(folder)
    d <- data.frame(id = 1:3, word = c("a b?", "\\\\?\\n\\u00e9", "z"), x = c(1.5, NA, -Inf))
    d$byte <- as.raw(c(0, 16, 255))
    fit <- glm(am ~ wt, binomial, mtcars); cox <- survival::coxph(survival::Surv(time, status) ~ age, survival::lung)
    homes <- list(.BaseNamespaceEnv, as.environment("package:stats"), baseenv(), emptyenv(), new("externalptr"))
    code <- list(sum, `if`, quote(f(x, )), expression(a), 2i, pairlist(a = 1), (function(...) environment())(1 + 2))
    record <- setRefClass("Record", fields = list(a = "numeric"))$new(a = 1)
    deep <- Reduce(function(inner, k) list(inner), 1:1200, NULL)
    many <- list2env(setNames(as.list(1:1500), paste0("v", 1:1500)), environment())
    objects <- c(paste0("v", 1:1500), "fit", "cox", "homes", "code", "record", "deep", "d")
    suppressWarnings(save(list = objects, file = "binary.RData", compress = FALSE))
    suppressWarnings(save(fit, homes, d, file = "text.RData", ascii = TRUE))
    writeBin(serialize(d, NULL, ascii = NA), "hex.rds")
    writeBin(serialize(d, NULL, xdr = FALSE), "native.rds")
    shown <- list()
    for (penalty in c(0, 3, 999)) {{
        options(scipen = penalty)
        saveRDS(list2DF(list(text = as.character({NUMBERS}))), paste0(penalty, ".rds"))
        shown[[paste(penalty)]] <- paste(as.character({NUMBERS}))
    }}
    setwd(before); shown
"""


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workspaces")
    return folder, plain_r.run(f"before <- getwd(){WRITE}", folder=str(folder))


@pytest.mark.parametrize("name", ["binary.RData", "text.RData", "hex.rds", "native.rds"])
def test_the_table_is_found(name, stored):
    table = read_table(stored[0] / name)
    assert table.word.tolist() == ["a b?", "\\?\né", "z"] and table.byte.tolist() == [0, 16, 255]
    assert table.id.tolist() == [1, 2, 3] and table.x.fillna(0).tolist() == [1.5, 0, float("-inf")]


def test_numbers_that_r_made_text_read_as_r_shows_them(stored):
    folder, shown = stored
    for penalty, texts in shown.items():
        assert read_table(folder / f"{penalty}.rds").text.tolist() == list(texts)


def test_a_file_that_is_cut_short_is_refused(stored, tmp_path):
    content = (stored[0] / "native.rds").read_bytes()
    for length in range(1, len(content), 7):
        (tmp_path / "cut.rds").write_bytes(content[:length])
        with pytest.raises(InputError, match="damaged"):
            read_table(tmp_path / "cut.rds")
