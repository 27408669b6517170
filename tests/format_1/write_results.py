"""Write results.gpkg from the study beside it. A released version's file is never written again."""

import sqlite3
from contextlib import closing
from pathlib import Path

import regional

if __name__ == "__main__":
    folder = Path(__file__).parent
    (file,) = regional.run(folder / "study").write(folder, report=False)
    # Small pages keep the repository small.
    with closing(sqlite3.connect(file)) as database:
        database.executescript("PRAGMA page_size = 1024; VACUUM")
    print(f"{file}: {file.stat().st_size / 1000:.0f} kB")
