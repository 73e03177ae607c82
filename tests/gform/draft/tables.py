"""Tables to draft specs for."""

import numpy as np
import pandas as pd


def trial(n=300):
    random = np.random.default_rng(0)
    death, stop = np.ceil(random.exponential(400, n)), np.ceil(random.uniform(50, 900, n))
    table = pd.DataFrame({"age": random.integers(40, 80, n), "trt": random.choice(["drug", "placebo"], n)})
    return table.assign(time=np.minimum(death, stop), status=(death <= stop) * 1)


def transplants(n=400):
    """Each outcome has a time and a status. Without it, the time is the end of follow-up."""
    random = np.random.default_rng(2)
    death, relapse, stop = (np.ceil(random.exponential(mean, n)) for mean in (900, 700, 1200))
    last = np.minimum(death, stop)
    table = pd.DataFrame({"age": random.integers(18, 70, n), "trt": random.integers(2, size=n)})
    return table, (last, (death <= stop) * 1), (np.minimum(relapse, last), (relapse < last) * 1)


def confounded(n=1500):
    """Sicker people get a drug that does nothing. The crude risks by day 360 are about 0.43 and 0.62."""
    random = np.random.default_rng(1)
    severity = random.normal(size=n).round(2)
    arm = random.random(n) < 1 / (1 + np.exp(-severity))
    death = random.exponential(1 / (0.002 * np.exp(0.8 * severity)))
    table = pd.DataFrame({"severity": severity, "trt": arm * 1, "futime": np.ceil(death.clip(0, 360))})
    return table.assign(died=(death <= 360) * 1)


def two_ends(n=400):
    """The dead have the day of their death, and an earlier last contact. Nobody is censored by day 360."""
    random = np.random.default_rng(1)
    death, closed = np.ceil(random.exponential(1200, n)), np.ceil(random.uniform(400, 3000, n))
    dead = death <= closed
    table = pd.DataFrame({"trt": random.integers(2, size=n), "vital_status": np.where(dead, "Dead", "Alive")})
    table["days_to_death"] = np.where(dead, death, np.nan)
    return table.assign(days_to_last_follow_up=np.where(dead, np.floor(death * random.random(n)), closed))
