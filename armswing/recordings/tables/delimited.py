"""CSV and TSV of any size, through Arrow's parser.

Arrow is handed one block of whole lines at a time. Its own streaming reader would stop for good at
the first ragged line or cut gzip, could not name a line, and reads ahead on other threads.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.csv

from armswing.errors import InputError
from armswing.recordings.cells.numbers import MISSING, is_number
from armswing.recordings.reading import Notes
from armswing.recordings.source import Source
from armswing.recordings.tables import large_table
from armswing.recordings.tables.large_table import Batch, Sheet
from armswing.recordings.tables.layout import HeaderScore, Layout, decoded, find_layout, split_rows
from armswing.recordings.tables.small_table import too_many_cells

_CHARACTERS_PER_ROW = 48  # Sizes a block; only memory depends on it.
_LONGEST_LINE = 1 << 24
_NULLS = [spelling for word in MISSING for spelling in (word, word.upper(), word.title())]


def text_sheet(source: Source, score: HeaderScore, encoding: str | None) -> Sheet:
    layout = find_layout(source, score, encoding)

    def batches(wanted: Sequence[int], notes: Notes) -> Iterator[Batch]:
        for line, block in _blocks(source, layout, notes):
            if cells := _by_arrow(block, layout, wanted):
                yield Batch(cells, partial(_line_of, block, line))
                continue
            rows = list(_tidy_rows(source.name, block, line, layout, notes))
            if rows:
                cells = [
                    pa.array([row[at] or None for _, row in rows], pa.string()) for at in wanted
                ]
                yield Batch(cells, partial(_listed_line, [number for number, _ in rows]))

    rows = max(round(source.content_size() / layout.bytes_per_row) - layout.skip_lines, 0)
    name = "tsv" if layout.delimiter == "\t" else "csv"
    return Sheet(
        source.name, name, layout.columns, rows, batches, layout.decimal_marks, layout.title
    )


def _blocks(source: Source, layout: Layout, notes: Notes) -> Iterator[tuple[int, str]]:
    """Whole lines below the header, with the number of the first."""
    cuts: list[bool] = []
    line, skip, size = 1, layout.skip_lines, 0
    held: list[str] = []
    for text in decoded(source.pieces(on_cut=lambda: cuts.append(True)), layout.encoding):
        while skip and text:
            _, newline, text = text.partition("\n")
            skip, line = skip - len(newline), line + len(newline)
        held.append(text)
        size += len(text)
        if size >= large_table.CHUNK_ROWS * _CHARACTERS_PER_ROW:
            text = "".join(held)
            end = _last_row_end(text)
            held, size = [text[end:]], len(text) - end
            if size > _LONGEST_LINE:
                raise InputError(f"{source.name}, line {line} does not end: is this a table?")
            if end:
                yield line, text[:end]
                line += text.count("\n", 0, end)
    text = "".join(held)
    whole, newline, last = text.rpartition("\n")
    if cuts or _is_cut(last, layout):
        notes.add(f"{source.name} is cut short; its unfinished last line was left out")
        text = whole + newline
    if text:
        yield line, text


def _last_row_end(text: str) -> int:
    """Not inside a quoted cell that spans lines, unless a stray quotation mark never closes."""
    end = text.rfind("\n") + 1
    if '"' in text and text.count('"', 0, end) % 2:
        earlier, quotes = end, 1
        for _ in range(100):
            start = text.rfind("\n", 0, max(earlier - 1, 0)) + 1
            quotes += text.count('"', start, earlier)
            if quotes % 2 == 0:
                return start
            earlier = start
    return end


def _is_cut(last: str, layout: Layout) -> bool:
    """Whether a last line without a line end stops short of a whole row."""
    if last.count('"') % 2:
        return True
    for _, cells in split_rows(last, layout.delimiter):
        width = max((at + 1 for at, c in enumerate(layout.columns) if c.text), default=0)
        return len(cells) < width or (is_number(cells[-1] + "0") and not is_number(cells[-1]))
    return False


def _by_arrow(block: str, layout: Layout, wanted: Sequence[int]) -> list[Any] | None:
    """The wanted columns as text, or None if the block is not a plain grid of data."""
    first_name = next((column.text for column in layout.columns if column.text), "")
    has_header = not first_name.isdigit() and _starts_a_line(block, first_name + layout.delimiter)
    if layout.delimiter == " " or has_header or _starts_a_line(block, "#"):
        return None
    first_line = block[: block.find("\n")]
    width = len(layout.columns)
    # Some devices end each row, or only the header, with a delimiter.
    if first_line.endswith(layout.delimiter) and first_line.count(layout.delimiter) == width:
        width += 1
    elif not layout.columns[-1].text and first_line.count(layout.delimiter) == width - 2:
        width -= 1
    names = [str(at) for at in range(width)]
    kept = [str(at) for at in sorted({*wanted, *range(len(layout.columns), width)})]
    content = block.encode(errors="replace")
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=len(content) + 1, column_names=names
            ),
            pyarrow.csv.ParseOptions(delimiter=layout.delimiter, newlines_in_values='"' in block),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(kept, pa.string()),
                include_columns=kept,
                null_values=["NaN", *_NULLS],
                strings_can_be_null=True,
            ),
        )
    except (pa.ArrowInvalid, pa.ArrowKeyError):
        return None
    if width > len(layout.columns) and table[kept[-1]].null_count < len(table):
        return None
    if '"' in block and block.count('"') % 2:
        return None
    return [table[str(at)].combine_chunks() for at in wanted] if len(table) else None


def _starts_a_line(block: str, text: str) -> bool:
    # One character is found much faster than several, and most blocks lack it.
    return text[0] in block and (block.startswith(text) or f"\n{text}" in block)


def _tidy_rows(
    name: str, block: str, first_line: int, layout: Layout, notes: Notes
) -> Iterator[tuple[int, list[str]]]:
    """The slow way, for a block with ragged rows, comments or a repeated header."""
    width, header = len(layout.columns), [column.text for column in layout.columns]
    for line, row in split_rows(block, layout.delimiter, first_line):
        if row == header or (row[0].startswith("#") and len(row) != width):
            continue
        if len(row) == 1 and width > 1 and row[0][0] not in "0123456789+-.":
            notes.add("Lines of text among the rows were left out: {}")
        elif any(row[width:]):
            raise too_many_cells(name, line, len(row), width)
        else:
            yield line, row + [""] * (width - len(row))


def _line_of(block: str, first_line: int, row: int) -> str:
    filled, quotes = [], 0
    for at, text in enumerate(block.split("\n")):
        if text and quotes % 2 == 0:
            filled.append(at)
        quotes += text.count('"')
    return f"line {first_line + filled[min(row, len(filled) - 1)]}"


def _listed_line(lines: list[int], row: int) -> str:
    return f"line {lines[row]}"
