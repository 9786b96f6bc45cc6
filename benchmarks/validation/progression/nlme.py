"""`armswing progression` against R's nlme, on published data with dropouts."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import click

from benchmarks.validation.progression.common import Section, as_json, table

TITLE = "Against R's nlme"
_LIMIT = 1e-3
_SCRIPT = """
library(nlme)
values <- with(Milk, data.frame(participant = Cow, arm = Diet, day = 7 * Time, value = protein))
write.csv(values, "values.csv", row.names = FALSE)
values$years <- values$day / 365.25
fit <- lme(log(value) ~ arm * years, random = ~ years | participant, values, method = "REML")
slopes <- summary(fit)$tTable[c("years", "armbarley+lupins:years", "armlupins:years"), 1:2]
cat(t(slopes), sqrt(diag(getVarCov(fit))), sigma(fit), "\\n")
cat(sum(tapply(Milk$Time, Milk$Cow, max) < 19), format(packageVersion("nlme")), "\\n")
"""
_NAMES = (
    *("Slope of barley", "Its standard error"),
    *("Barley and lupins, less barley", "Its standard error"),
    *("Lupins, less barley", "Its standard error"),
    *("SD of intercepts", "SD of slopes", "Residual SD"),
)


def section() -> Section:
    if not shutil.which("Rscript"):
        raise click.ClickException("R is not installed: run `apt-get install r-cran-nlme`")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "fit.R").write_text(_SCRIPT)
        done = subprocess.run(["Rscript", "fit.R"], cwd=folder, capture_output=True, text=True)
        if done.returncode:
            raise click.ClickException(f"R needs `apt-get install r-cran-nlme`: {done.stderr}")
        found = as_json("progression", Path(folder, "values.csv"), "--reference", "barley")
    figures, about = done.stdout.splitlines()
    dropouts, version = about.split()
    theirs = list(map(float, figures.split()))
    estimates = (found["slopes"][0], *found["differences"])
    ours = [each[key] for each in estimates for key in ("estimate", "se")]
    ours += [found["spread"][key] for key in ("intercept_sd", "slope_sd", "residual_sd")]
    rows = list(zip(_NAMES, ours, theirs, strict=True))
    misses = [name for name, one, other in rows if abs(one / other - 1) > _LIMIT]
    cells = [(name, f"{one:.5f}", f"{other:.5f}") for name, one, other in rows]
    text = f"""## {TITLE}

The data set `Milk` of nlme {version} is from Diggle, Liang and Zeger,
*Analysis of Longitudinal Data*
(1994). It follows the protein in the milk of 79 cows on three diets for up to 19 weeks, and
{dropouts} of them drop out earlier. Both programs fit the logarithm by REML,
with a random intercept
and slope. Each figure must agree within {100 * _LIMIT:g} %.

{table(("Figure", "armswing", "nlme"), cells)}

The intervals differ on purpose. armswing counts the people less the arms as degrees of freedom, and
nlme counts nearly all values, which makes its intervals narrower in a small trial."""
    return text, misses
