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
