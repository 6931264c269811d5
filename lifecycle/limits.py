"""The stated limits. Input past one of them is refused before it can exhaust the machine."""

from lifecycle.errors import LimitError

SCENARIO_BYTES = 5_000_000
DATA_BYTES = 50_000_000
DATA_CELLS = 5_000_000
STAGES = 500
EVENTS = 500
OUTCOMES = 200
PATCHES = 10_000
MESH_POINTS = 10_000
YEARS = 10_000
STEPS_PER_YEAR = 400
FORMULA_CHARACTERS = 2_000
FORMULA_DEPTH = 100
FORMULA_TERMS = 10_000  # once the parameters in it are written out
FORMULA_SIZE = 200_000  # once its traits and sums are written out too
CHAINED_PARAMETERS = 40
EXTENDED_FILES = 21
RESAMPLES = 20  # of a census, for estimation error
ESTIMATED_RATES = 500  # entries of the matrices that get a posterior
REPLICATES = 1_000_000
STORED_VALUES = 200_000_000  # replicates x years x series
SETTINGS = 1_000_000  # points of a grid or a sample, for the equations
SIMULATED_SETTINGS = 20_000
LEVERS = 8  # parameters that one search may vary
CELLS = 2_000  # of an experiment
RUNS = 10_000_000  # cells x replicates x populations
AGENTS = 50_000_000  # in one stand, as arrays
MESA_AGENTS = 2_000_000
LARGE_STAND = 2_000_000  # agents
YEARS_IN_LARGE_STANDS = 10**11  # individual-years in one run
PAIRS = 500_000_000  # of neighbours, in one stand and one search
FOLLOWED_ROWS = 50_000_000
INDIVIDUALS = 10**15  # whole numbers are exact in floating point up to 9e15
EXACT_TAKE = 10**9 - 1  # numpy's ceiling for drawing without replacement


def enforce(amount: float, limit: int, what: str, way_out: str) -> None:
    """Refuse `amount` of `what` if it passes `limit`."""
    if not amount <= limit:
        shown = f"{amount:,.0f}" if amount < 1e18 else "far too many"
        raise LimitError(f"{shown} {what}: the limit is {limit:,}. {way_out}")
