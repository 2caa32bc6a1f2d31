"""Text as numbers of people."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import lru_cache
from typing import cast

import polars as pl

from sop_core.errors import MappingMismatch
from sop_core.tabular import limits

WholeColumn = Callable[[], Iterable[pl.Series]]

_EITHER = r"^\+?[1-9][0-9]{0,2}[.,][0-9]{3}$"  # 1.234 is about one, or over a thousand
_FULL_WIDTH = ([chr(0xFF10 + digit) for digit in range(10)], list("0123456789"))
_SPACES = "[ '\u2019\u00a0\u202f\u2009]"


class AmbiguousValue(MappingMismatch):
    """A column can be read in more than one way, and the source key `key` settles which."""

    def __init__(self, message: str, key: str, first_choice: object) -> None:
        super().__init__(message)
        self.key, self.first_choice = key, first_choice


def _number_pattern(decimal_mark: str) -> str:
    group = "," if decimal_mark == "." else r"\."
    grouped = rf"[1-9][0-9]{{0,2}}(({group}[0-9]{{3}})+|({_SPACES}[0-9]{{3}})+)|[1-9][0-9]?(,[0-9]{{2}})+,[0-9]{{3}}"
    return rf"^[+-]?(([0-9]+|{grouped})([{decimal_mark}][0-9]*)?|[{decimal_mark}][0-9]+)([eE][+-]?[0-9]+)?$"


def _read_with(text: pl.Expr, decimal_mark: str) -> pl.Expr:
    bare = text.str.replace_all(f"[^0-9eE+{decimal_mark}-]", "").str.replace(",", ".", literal=True)
    return pl.when(text.str.contains(_number_pattern(decimal_mark))).then(bare.cast(pl.Float64, strict=False))


def quoted(label: str, text: pl.Expr, complaint: str | pl.Expr) -> pl.Expr:
    """A reason for rejecting a row. It quotes only short values without long numbers, in case cells have slipped."""
    is_safe = ~text.str.contains(r"[0-9]{11}|([0-9]{4}[ -]){3}")
    value = pl.when(is_safe).then(pl.concat_str(pl.lit(' "'), text.str.slice(0, 40), pl.lit('"'))).otherwise(pl.lit(""))
    return pl.concat_str(
        pl.lit(label), value, pl.lit(" "), pl.lit(complaint) if isinstance(complaint, str) else complaint
    )


def repeated(value: Hashable, rows: int, dtype: pl.DataType | type[pl.DataType], name: str = "") -> pl.Series:
    """A column of one value. Unlike `pl.repeat` it starts no query, which adds up over many small files."""
    return _single(value, dtype, name).new_from_index(0, rows)


@lru_cache(maxsize=256)
def _single(value: Hashable, dtype: pl.DataType | type[pl.DataType], name: str) -> pl.Series:
    return pl.Series(name, [value], dtype)


def lies_within(numbers: pl.Series, lowest: float, highest: float) -> bool:
    """Whether no number lies outside the bounds."""
    return not numbers.count() or (lowest <= cast(float, numbers.min()) and cast(float, numbers.max()) <= highest)


def frame_of(columns: Mapping[str, pl.Series]) -> pl.DataFrame:
    """A frame of columns of one length. `pl.DataFrame` takes several times as long, which small files feel."""
    first, *others = (column.alias(name) for name, column in columns.items())
    return first.to_frame().hstack(others)


def faultless(values: pl.Series) -> pl.DataFrame:
    """Values as a parser returns them, with no `fault` in any row."""
    return frame_of({"value": values, "fault": repeated(None, values.len(), pl.String)})


class CountParser:
    """Reads one column batch by batch. `whole_column` is called only if a value could be read in two ways."""

    def __init__(
        self,
        column: str,
        whole_column: WholeColumn | None = None,
        *,
        decimal_mark: str | None = None,
        is_numeric: Callable[[], bool] = lambda: False,
        comma_delimited: bool = False,
    ) -> None:
        self.notes: list[str] = []
        self._column, self._whole_column = column, whole_column
        self._stated_mark, self._found_mark = decimal_mark, decimal_mark
        self._is_numeric, self._comma_delimited = is_numeric, comma_delimited

    @property
    def decimal_mark(self) -> str:
        """As stated or found so far."""
        return self._found_mark or "."

    def parse(self, texts: pl.Series) -> pl.DataFrame:
        """`value` and `fault` per cell. An empty cell has neither, and any other has exactly one."""
        values = self.numbers(texts)
        if values.null_count() == texts.null_count() and lies_within(values, 0, limits.MAX_COUNT):
            return faultless(values)
        is_sound = (values >= 0) & (values <= limits.MAX_COUNT)
        frame = pl.DataFrame({"text": texts, "value": values})
        text, value = pl.col("text"), pl.col("value")
        complaint = (
            pl.when(value.is_null() & text.is_not_null())
            .then(pl.lit("is not a number"))
            .when(value < 0)
            .then(pl.lit("is negative"))
            .when(value > limits.MAX_COUNT)
            .then(pl.lit("is too large to be a count"))
        )
        return frame.select(pl.when(is_sound).then(value).alias("value"), fault=quoted(self._column, text, complaint))

    def numbers(self, texts: pl.Series) -> pl.Series:
        """Any finite number, or null."""
        whole = texts.cast(pl.Int64, strict=False)
        if whole.null_count() == texts.null_count():
            return whole.cast(pl.Float64)
        mark = self._found_mark
        if self._stated_mark == "," and self._is_numeric():
            mark = self._stated_mark = self._found_mark = "."
        if mark is None and (doubtful := texts.filter(texts.str.contains(_EITHER))).len():
            mark = self._found_mark = self._decide_mark(doubtful[0], texts)
        values = texts.cast(pl.Float64, strict=False)
        if mark == "," or values.null_count() > texts.null_count():
            text = pl.col("text").str.replace_many(*_FULL_WIDTH)
            marks = [self._stated_mark] if self._stated_mark else [",", "."] if mark == "," else [".", ","]
            values = texts.to_frame("text").select(pl.coalesce(_read_with(text, each) for each in marks)).to_series()
        return values.set(~values.is_finite().fill_null(True), None)

    def _decide_mark(self, example: str, texts: pl.Series) -> str:
        if self._is_numeric():
            return "."
        proved: set[str] = set()
        has_small_whole = has_large_whole = has_point = has_comma = False
        for batch in self._whole_column() if self._whole_column else [texts]:
            distinct = batch.drop_nulls().unique()
            with_point, with_comma = (distinct.str.contains(_number_pattern(mark)) for mark in ".,")
            proved |= {
                mark for mark, only in ((".", with_point & ~with_comma), (",", with_comma & ~with_point)) if only.any()
            }
            has_small_whole |= distinct.str.contains(r"^[0-9]{1,3}$").any()
            has_large_whole |= distinct.str.contains(r"^[0-9]{4,}$").any()
            has_point |= distinct.str.contains(".", literal=True).any()
            has_comma |= distinct.str.contains(",", literal=True).any()
        if len(proved) == 1:
            return proved.pop()
        # Programs that separate cells with commas write decimal points, and the other counts are whole.
        if self._comma_delimited and has_small_whole and not (proved or has_point or has_large_whole):
            self.notes.append(
                f'The comma in "{example}" was read as separating thousands. If it is not, set decimal_mark = ",".'
            )
            return "."
        if self._comma_delimited and not (proved or has_small_whole or has_comma):
            self.notes.append(
                f'The point in "{example}" was read as a decimal point. If it is not, set decimal_mark = ",".'
            )
            return "."
        digits = example.replace(",", "").replace(".", "")
        raise AmbiguousValue(
            f'"{example}" in column "{self._column}" is ambiguous: it could be {digits} or {int(digits) / 1000:g}. '
            'Set decimal_mark = "." or decimal_mark = "," to the mark that comes before fractions',
            "decimal_mark",
            ".",
        )
