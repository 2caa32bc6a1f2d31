"""Bytes in any encoding and with any line ends, as chunks of whole UTF-8 lines."""

import codecs
from collections.abc import Iterable, Iterator, Sequence

from sop_core.errors import MappingMismatch, UnreadableFile
from sop_core.tabular import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "iso8859-2", "cp850", "cp852", "cp866", "koi8-r", "mac-roman"),
)
_MAX_LINES_IN_A_CELL = 200


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even_zeros, odd_zeros = head[0:2000:2].count(0), head[1:2000:2].count(0)
    if max(even_zeros, odd_zeros) > len(head[:2000]) / 8 + 4 * min(even_zeros, odd_zeros):
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


class Decoder:
    """Decodes one file. `hints` are words expected in it, which tell one legacy code page from another."""

    def __init__(self, encoding: str | None, hints: Sequence[str], notes: list[str]) -> None:
        self._stated = encoding
        self._hints = [hint for hint in hints if not hint.isascii()]
        self._notes = notes

    def chunks(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        """Each chunk ends in a line feed, except the last where the file does not."""
        is_utf8 = False
        for chunk in _whole_lines(self._transcoded(blocks)):
            if b"\0" in chunk:
                raise UnreadableFile("the file is corrupt, or is not CSV, Parquet or a workbook: it holds binary data")
            if not chunk.isascii():
                try:
                    chunk.decode()
                    is_utf8 = True
                except UnicodeDecodeError:
                    chunk = self._repaired(chunk, is_utf8)
                chunk = chunk.replace(codecs.BOM_UTF8, b"")  # files joined end to end keep their marks
            yield chunk

    def whole(self, content: bytes) -> bytes:
        """A file as UTF-8, with nothing else changed."""
        content = b"".join(self._transcoded([content]))
        try:
            content.decode()
        except UnicodeDecodeError:
            return self._repaired(content, is_utf8=False)
        return content

    def _transcoded(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        decoder: codecs.IncrementalDecoder | None = None
        encoding = None
        try:
            for index, block in enumerate(blocks):
                if index == 0 and (encoding := _marked_encoding(block) or self._stated):
                    errors = "replace" if encoding == "utf-8-sig" else "strict"
                    decoder = codecs.getincrementaldecoder(encoding)(errors)
                yield decoder.decode(block).encode() if decoder else block
            if decoder:
                yield decoder.decode(b"", final=True).encode()
        except UnicodeError as error:
            if encoding == self._stated:
                raise MappingMismatch(
                    f'the file is not {encoding} text. Correct or remove the key "encoding"'
                ) from error
            raise UnreadableFile(f"the file is corrupt or cut off: it is not valid {encoding} text") from error

    def _repaired(self, chunk: bytes, is_utf8: bool) -> bytes:
        """Either UTF-8 with a few bad bytes, which are marked so that their rows are rejected, or a code page."""
        text = chunk.decode(errors="replace")
        bad = text.count("\ufffd")
        good = len(text) - len(text.encode("ascii", errors="ignore")) - bad
        if is_utf8 or good > 2 * bad:
            return text.encode()
        readings = (chunk.decode(page, errors="replace").casefold() for page in CODE_PAGES if self._hints)
        found = [sum(hint.casefold() in reading for hint in self._hints) for reading in readings]
        page = CODE_PAGES[found.index(max(found)) if found else 0]
        note = f'The text is not UTF-8 and was read as {page}. If names look wrong, set "encoding".'
        if note not in self._notes:
            self._notes.append(note)
        return chunk.decode(page, errors="replace").encode()


def _whole_lines(blocks: Iterable[bytes]) -> Iterator[bytes]:
    rest = b""
    for block in blocks:
        data = rest + block
        held = data[len(data.rstrip(b"\r")) :][-2:] if data.endswith(b"\r") else b""  # its line feed may follow
        data = _with_line_feeds(data[: len(data) - len(held)])
        _check_line_length(data)
        end = _last_row_end(data)
        rest = data[end:] + held
        if end:
            yield data[:end]
    if rest := _with_line_feeds(rest).rstrip(b"\x1a"):
        yield rest


def _with_line_feeds(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    fed = data.replace(b"\r\n", b"\n")
    return fed.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in fed else fed


def _check_line_length(data: bytes) -> None:
    start = 0
    while len(data) - start > limits.MAX_LINE_BYTES:
        start = data.rfind(b"\n", start, start + limits.MAX_LINE_BYTES + 1) + 1
        if not start:
            raise UnreadableFile(f"a line is longer than the limit of {limits.MAX_LINE_BYTES // 2**20} MB")


def _last_row_end(data: bytes) -> int:
    """After the last line feed outside quotes; or after the very last, if a stray quote leaves none nearby."""
    last = end = data.rfind(b"\n") + 1
    quotes = data.count(b'"', 0, end) if b'"' in data else 0
    for _ in range(_MAX_LINES_IN_A_CELL):
        if quotes % 2 == 0:
            return end
        previous = data.rfind(b"\n", 0, end - 1) + 1
        quotes -= data.count(b'"', previous, end)
        end = previous
    return last
