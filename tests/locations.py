"""Where the tests find the checkout, and the files that released versions wrote."""

from pathlib import Path

ROOT = Path(__file__).parents[1]
RECORDS = ROOT / "tests" / "compatibility"
STORES, JOURNALS = RECORDS / "stores", RECORDS / "journals"
EXPERIMENT_FILES = RECORDS / "experiment-files"
