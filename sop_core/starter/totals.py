"""Finds columns that add up to another. They count the same people by kind, and name no stop."""

import numpy as np

from sop_core.starter.columns import Column

# Judgements.
_LEAST_ROWS = 5  # with fewer, columns may add up by chance
_LEAST_MATCHING = 0.95  # of the rows; the rest may be typing errors
_TOTALS_TRIED = 3  # the columns with the largest sums


def parts_of_a_total(columns: list[Column], may_be_total: list[Column]) -> list[Column]:
    """Two or more of the columns whose sum, row by row, is one of `may_be_total`. Empty if there are none."""
    numeric = [column for column in columns if column.kind == "number"]
    for total in sorted(may_be_total, key=lambda each: -each.by_row.sum())[:_TOTALS_TRIED]:
        others = [column for column in numeric if column is not total and 0 < column.by_row.sum() < total.by_row.sum()]
        if len(others) < 2 or np.count_nonzero(total.by_row) < _LEAST_ROWS:
            continue
        table = np.column_stack([column.by_row for column in others])
        is_part = np.linalg.lstsq(table, total.by_row)[0] > 0.5
        adds_up = np.isclose(table[:, is_part].sum(axis=1), total.by_row)[total.by_row != 0]
        if is_part.sum() > 1 and adds_up.mean() >= _LEAST_MATCHING:
            return [column for column, wanted in zip(others, is_part, strict=True) if wanted]
    return []
