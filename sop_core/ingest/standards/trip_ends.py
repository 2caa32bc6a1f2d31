"""Alightings that a counter logs after a trip has ended, when the vehicle has already switched to what it does next.

Nobody can alight where a trip starts, so these riders came on the trip before. Each standard finds that trip in its own
way, gives the row that trip's last call, and marks it `is_moved`.
"""

from collections.abc import Sequence

import polars as pl

from sop_core.ingest.standards.reading import count_note

# A judgement: after a longer stay, the vehicle has probably been elsewhere in between.
LONGEST_LAYOVER_S = 2 * 3600


def taking(rows: pl.DataFrame, ends: pl.DataFrame) -> pl.DataFrame:
    """The rows, with the values that `ends` has for their line in place of their own, and is_moved."""
    taken = [name for name in ends.columns if name != "line"]
    ends = ends.rename({name: f"end:{name}" for name in taken}).with_columns(is_moved=True)
    rows = rows.join(ends, on="line", how="left", maintain_order="left").with_columns(
        pl.col("is_moved").fill_null(False)
    )
    return rows.with_columns(
        pl.when("is_moved").then(f"end:{name}").otherwise(name).alias(name) for name in taken
    ).drop("^end:.*$")


def merged(visits: pl.DataFrame, key: Sequence[str], late_key: str) -> pl.DataFrame:
    """Adds the counts of moved rows to their visit's own row, if that exists.

    `key` names a visit. Moved rows that also share `late_key` are one row that stands twice.
    """
    is_moved, count = pl.col("is_moved"), pl.col("passengers")
    if not visits["is_moved"].any():
        return visits
    is_own = ~is_moved & pl.col("fault").is_null()
    is_counted = is_own & count.is_not_null()
    visits = visits.with_columns(
        moved_count=pl.when(is_moved & pl.struct("is_moved", *{*key, late_key}).is_last_distinct()).then(count),
        takes=is_own & (is_counted | ~is_counted.any().over(key)) & is_moved.any().over(key),
    )
    visits = visits.with_columns(
        passengers=pl.when("takes").then(count.fill_null(0) + pl.col("moved_count").sum().over(key)).otherwise(count)
    )
    return visits.filter(~is_moved | ~pl.col("takes").any().over(key)).drop("moved_count", "takes")


def moved_notes(rows: pl.DataFrame) -> list[str]:
    return count_note(
        rows,
        pl.col("is_moved"),
        "{} count alightings at the first stop of a trip, or on a layover. They were given to the trip that the "
        "vehicle had just ended there.",
    )


def stray_warnings(rows: pl.DataFrame, is_stray: pl.Expr, way_out: str) -> list[str]:
    """Of alightings at a first stop that have neither an earlier trip nor a time of arrival."""
    sentence = (
        "{} count alightings at the first stop of a trip, and no trip is known to have just ended there. They are "
        f"placed when the trip starts, which may be long after the riders came. {way_out}"
    )
    return count_note(rows, is_stray & (pl.col("passengers") > 0), sentence)
